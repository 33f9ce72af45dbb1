"""The call graph, shaped so that a run's length grows in step with the program's size.

Each large function has one caller, placed where it runs about once. All other calls go to small
helpers. Calls chosen freely would make the number of steps exponential in the number of functions.
"""

import math
from statistics import fmean

from faultbed.generator.outline import Outline, OutlineNode, frequencies
from faultbed.generator.spec import ProgramSpec
from faultbed.support.errors import InputError
from faultbed.support.random_streams import Draws

MAX_MEAN_STEPS = 10_000_000
# A function's caller is the best of this many calls, drawn at random.
CANDIDATES = 4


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
