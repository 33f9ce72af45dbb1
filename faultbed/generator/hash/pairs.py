"""Pairs of faults that interact by construction, so that a finder can be tested against the truth.

A pair has lines of its own at the top of the first function, which are reached on a set share of
the inputs and always fire there. In compensation, the first fault adds an error and the second
takes it off again: on the same inputs if it is full, and on half of them if it is partial. In
masking, the first fault is harmless but skips the second.
"""

from dataclasses import dataclass

from faultbed.generator.fault_spec import FaultSpec, PairKind
from faultbed.generator.hash.program import draw_multiplier
from faultbed.generator.tree import VARIABLES, WORD, Binary, Expression, ProgramTree, Statement
from faultbed.support.random_streams import Draws

OWN_LINES = 0
"""The statement number of faults that stand apart from the program's statements."""
DEFAULT_SHARE = 0.02


@dataclass(frozen=True, slots=True)
class Pair:
    """Two interacting faults, by number. Each is reached where its guard holds."""

    kind: PairKind
    faults: tuple[int, int]
    statement: Statement
    guards: tuple[Expression, Expression]
    error: int


def draw_pairs(program: ProgramTree, spec: FaultSpec, seed: int) -> list[Pair]:
    pairs = []
    *sources, target = VARIABLES
    statement = Statement(OWN_LINES, "assignment", program.roots[0], 0, 0, target, "+")
    width = int((spec.pair_share or DEFAULT_SHARE) * WORD)
    for index, kind in enumerate(spec.pairs or ()):
        draws = Draws(seed, "pair", index)
        scrambled = Binary("*", draws.choice(sources), draw_multiplier(draws))
        half_shifted = Binary("+", scrambled, width // 2)
        shifted = half_shifted if kind == "partial-compensation" else scrambled
        guards = Binary("<", scrambled, width), Binary("<", shifted, width)
        faults = 2 * index + 1, 2 * index + 2
        pairs.append(Pair(kind, faults, statement, guards, draws.integer(1, WORD // 2)))
    return pairs
