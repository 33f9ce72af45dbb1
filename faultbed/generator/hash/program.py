"""Draws a hash program: its outline, its calls, then an expression for each statement.

A statement changes its target by a function of the *other* variables, with +, - or ^. Such a step
can be undone, so it loses nothing: no variable decays to a constant and no statement is dead.
"""

import itertools
from statistics import fmean

from faultbed.generator.outline import OutlineNode, draw_outline, link_calls, max_steps
from faultbed.generator.spec import ProgramSpec
from faultbed.generator.tree import (
    VARIABLES,
    WORD,
    Binary,
    Call,
    Expression,
    Function,
    ProgramTree,
    Statement,
)
from faultbed.support.random_streams import Draws

INVERTIBLE = ("+", "-", "^")
SCRAMBLERS = ("*", "*", ">>", ">>", "&", "|")
SHIFTS, LOOP_SHIFTS = (3, 17), (1, 12)


def draw_program(spec: ProgramSpec, seed: int) -> ProgramTree:
    draws = Draws(seed, "program")
    outline = draw_outline(spec, draws)
    roots = link_calls(outline, spec, draws, fmean(spec.loop_length))
    writer = _HashWriter(spec, draws)
    functions = []
    for name, nodes in outline.items():
        body = writer.block(nodes, name, 0)
        masks = draws.chance(spec.masking) and name not in roots
        functions.append(Function(name, body, masks))
    # A wrong loop bound adds at most one iteration.
    longest = max_steps(outline, roots, spec.loop_length[1] + 1)
    return ProgramTree(tuple(functions), roots, spec.operations, longest)


class _HashWriter:
    def __init__(self, spec: ProgramSpec, draws: Draws) -> None:
        self._spec = spec
        self._draws = draws
        self._numbers = itertools.count(1)

    def block(self, nodes: list[OutlineNode], function: str, depth: int) -> tuple[Statement, ...]:
        return tuple(self._statement(node, function, depth) for node in nodes)

    def _statement(self, node: OutlineNode, function: str, depth: int) -> Statement:
        target, *others = self._draws.shuffled(VARIABLES)
        place = next(self._numbers), node.type, function, depth
        expression = self._expression(node, others)
        if node.type in ("assignment", "call"):
            return Statement(*place, expression, target, self._draws.choice(INVERTIBLE))
        body = self.block(node.body, function, depth + 1)
        otherwise = self.block(node.otherwise, function, depth + 1)
        return Statement(*place, expression, body=body, otherwise=otherwise)

    def _expression(self, node: OutlineNode, variables: list[str]) -> Expression:
        x, y, _ = variables
        draws = self._draws
        match node.type:
            case "call":
                return Call(node.callee, tuple(variables))
            case "branch":
                # Its own multiplier makes each test independent of those around it, so that
                # nested branches never contradict each other.
                multiplier = draw_multiplier(draws)
                return Binary("<", Binary("*", x, multiplier), int(node.taken * WORD))
            case "loop":
                low, high = self._spec.loop_length
                shifted = Binary(">>", x, draws.integer(*LOOP_SHIFTS))
                varying = Binary("+", Binary("%", shifted, high - low + 1), low)
                return low if low == high else varying
            case "assignment":
                operator = draws.choice(SCRAMBLERS)
                constant = draws.integer(*SHIFTS) if operator == ">>" else draw_multiplier(draws)
                return Binary(draws.choice(INVERTIBLE), Binary(operator, x, constant), y)


def draw_multiplier(draws: Draws) -> int:
    """Draw a large odd number. Multiplying a word by one loses no information."""
    return draws.integer(WORD // 16, WORD - 1) | 1
