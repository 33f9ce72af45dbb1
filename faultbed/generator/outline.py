"""Draws the control flow and the call graph of a program, before any of its expressions.

Each large function has one caller, placed where it runs about once. All other calls go to small
helpers. Calls chosen freely would make the number of steps exponential in the number of functions.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import NormalDist, fmean

from faultbed.generator.spec import ProgramSpec, apportion
from faultbed.generator.tree import StatementType
from faultbed.support.errors import InputError
from faultbed.support.random_streams import Draws, rounded

HELPER_SIZE = (2, 6)
# A function's size is in proportion to a weight, which is uniform or a truncated lognormal.
LEAST_WEIGHT, CUT_TAIL = 0.4, 0.001
# The chance that the body of a branch or loop takes one more statement.
BODY_GROWS = 0.55
ELSE_SHARE = 0.5
# A function's caller is the best of this many calls, drawn at random.
CANDIDATES = 4
MAX_MEAN_STEPS = 10_000_000


@dataclass(slots=True)
class OutlineNode:
    """A statement without its expression. `taken` is a branch's probability."""

    type: StatementType
    body: list[OutlineNode] = field(default_factory=list)
    otherwise: list[OutlineNode] = field(default_factory=list)
    taken: float = 1
    callee: str = ""


Outline = dict[str, list[OutlineNode]]
"""The body of each function, by name. The last ones are helpers: small, and with no calls."""


def draw_outline(spec: ProgramSpec, draws: Draws) -> Outline:
    """Draw an outline, dealing the statements out like cards so that the mix is met exactly."""
    counts = spec.counts
    simple = _function_sizes(spec, draws)
    compound = apportion(counts["branch"] + counts["loop"], simple)
    in_helpers = sum(simple[len(simple) - spec.helper_count :])
    simple_deck = _cards("assignment", counts["assignment"] - in_helpers)
    simple_deck = draws.shuffled(simple_deck + _cards("call", counts["call"]))
    simple_deck += _cards("assignment", in_helpers)
    compound_deck = _cards("branch", counts["branch"]) + _cards("loop", counts["loop"])
    dealer = _Dealer(spec, draws, iter(simple_deck), iter(draws.shuffled(compound_deck)))
    sizes = enumerate(zip(simple, compound, strict=True), start=1)
    return {f"f{number}": dealer.block(*size, spec.depth) for number, size in sizes}


def frequencies(
    block: list[OutlineNode], loop_length: float, times: float = 1
) -> Iterator[tuple[OutlineNode, float]]:
    """Yield each node with the mean number of times that it runs, if the block runs `times`."""
    for node in block:
        yield node, times
        repeats = loop_length if node.type == "loop" else node.taken
        yield from frequencies(node.body, loop_length, times * repeats)
        yield from frequencies(node.otherwise, loop_length, times * (1 - node.taken))


def link_calls(
    outline: Outline, spec: ProgramSpec, draws: Draws, loop_length: float, usual_calls: float = 1
) -> tuple[str, ...]:
    """Give every call its callee, and return the roots: the functions that nothing calls.

    A large function is called about `usual_calls` times in a run, if loops are that long.
    """
    roots = []
    free: list[tuple[OutlineNode, float]] = []
    for index, (function, block) in enumerate(outline.items()):
        times = 1.0
        if free and index >= spec.operations:
            candidates = [draws.integer(0, len(free) - 1) for _ in range(CANDIDATES)]
            best = min(candidates, key=lambda i: abs(math.log(free[i][1] / usual_calls)))
            node, times = free[best]
            free[best] = free[-1]
            free.pop()
            node.callee = function
        else:
            roots.append(function)
        places = frequencies(block, loop_length, times)
        free += [place for place in places if place[0].type == "call"]
    helpers = list(outline)[len(outline) - spec.helper_count :]
    for node, _ in free:
        node.callee = draws.choice(helpers)
    _check_mean_steps(outline, roots, spec)
    return tuple(roots)


def _check_mean_steps(outline: Outline, roots: list[str], spec: ProgramSpec) -> None:
    cost: dict[str, float] = {}
    for function, block in reversed(outline.items()):
        places = frequencies(block, fmean(spec.loop_length))
        cost[function] = sum(times * (1 + cost.get(node.callee, 0)) for node, times in places)
    steps = sum(cost[root] for root in roots)
    if steps > MAX_MEAN_STEPS:
        raise InputError(
            f"program.loop_length: a run would execute about {steps:.1e} statements, past the "
            f"limit of {MAX_MEAN_STEPS:,}. Lower it, program.depth or the share of loops."
        )


def max_steps(outline: Outline, roots: tuple[str, ...], iterations: int) -> int:
    """Return the number of statements in the longest conceivable run."""
    cost: dict[str, int] = {}

    def longest(block: list[OutlineNode]) -> int:
        total = 0
        for node in block:
            repeats = iterations if node.type == "loop" else 1
            inside = max(longest(node.body), longest(node.otherwise))
            total += 1 + cost.get(node.callee, 0) + repeats * inside
        return total

    for function, block in reversed(outline.items()):
        cost[function] = longest(block)
    return sum(cost[root] for root in roots)


def _cards(kind: StatementType, count: int) -> list[StatementType]:
    return [kind] * count


def _function_sizes(spec: ProgramSpec, draws: Draws) -> list[int]:
    """Draw the number of assignments and calls in each function."""
    functions, assignments = spec.function_count, spec.counts["assignment"]
    total = assignments + spec.counts["call"]
    helpers = spec.helper_count
    largest = min(total // functions, assignments // max(helpers, 1))
    small = [min(draws.integer(*HELPER_SIZE), largest) for _ in range(helpers)]
    weights = [LEAST_WEIGHT + draws.uniform() for _ in range(functions - helpers)]
    if spec.size_spread is not None:
        scores = (
            NormalDist().inv_cdf(CUT_TAIL + (1 - 2 * CUT_TAIL) * draws.uniform()) for _ in weights
        )
        weights = [rounded(math.exp(spec.size_spread * score)) for score in scores]
    spare = apportion(total - sum(small) - len(weights), weights)
    return [1 + size for size in spare] + small


@dataclass(frozen=True, slots=True)
class _Dealer:
    spec: ProgramSpec
    draws: Draws
    simple_deck: Iterator[StatementType]
    compound_deck: Iterator[StatementType]

    def block(self, simple: int, compound: int, depth: int) -> list[OutlineNode]:
        """Deal a block. Each step keeps `compound <= simple * depth`, so no body is left empty."""
        block = []
        while simple:
            crowded = compound > (simple - 1) * depth
            if not crowded and not self.draws.chance(compound / (simple + compound)):
                block.append(OutlineNode(next(self.simple_deck)))
                simple -= 1
                continue
            size, largest = 1, min(simple, simple * depth - compound + 1)
            while size < largest and self.draws.chance(BODY_GROWS):
                size += 1
            compound -= 1
            nested = int(size * compound / simple + self.draws.uniform())
            nested = max(nested, compound - (simple - size) * depth)
            nested = min(nested, compound, size * (depth - 1))
            block.append(self._compound(self.block(size, nested, depth - 1)))
            simple, compound = simple - size, compound - nested
        return block

    def _compound(self, body: list[OutlineNode]) -> OutlineNode:
        if next(self.compound_deck) == "loop":
            return OutlineNode("loop", body)
        taken = 0.5 + self.spec.branch_skew * (self.draws.uniform() - 0.5)
        cut = len(body)
        if cut > 1 and self.draws.chance(ELSE_SHARE):
            cut = self.draws.integer(1, cut - 1)
        return OutlineNode("branch", body[:cut], body[cut:], taken)
