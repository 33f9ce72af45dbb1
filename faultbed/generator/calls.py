"""The call graph, shaped so that a run's length grows in step with the program's size.

Each large function has one caller, placed where it runs about once. All other calls go to small
helpers. Calls chosen freely would make the number of steps exponential in the number of functions.
"""

import math

from faultbed.generator.outline import Outline, OutlineNode, frequencies
from faultbed.generator.spec import MAX_MEAN_STEPS
from faultbed.support.errors import InputError
from faultbed.support.random_streams import Draws

CANDIDATES = 4


def function_name(function: int) -> str:
    return f"f{function + 1}"


def link_calls(
    outline: Outline, loop_length: float, operations: int, draws: Draws, usual_calls: float = 1
) -> list[int]:
    """Give every call its callee, and return the roots: the functions that nothing calls.

    A large function is called about `usual_calls` times in a run.
    """
    first_helper = len(outline.blocks) - outline.helpers
    roots = []
    free: list[tuple[OutlineNode, float]] = []
    for function, block in enumerate(outline.blocks):
        times = 1.0
        if free and function >= operations:
            candidates = [draws.integer(0, len(free) - 1) for _ in range(CANDIDATES)]
            best = min(candidates, key=lambda i: abs(math.log(free[i][1] / usual_calls)))
            slot, times = free[best]
            free[best] = free[-1]
            free.pop()
            slot.callee = function
        else:
            roots.append(function)
        places = frequencies(block, loop_length, times)
        free += [place for place in places if place[0].type == "call"]
    for slot, _ in free:
        slot.callee = draws.integer(first_helper, len(outline.blocks) - 1)
    return roots


def mean_steps(outline: Outline, roots: list[int], loop_length: float) -> float:
    """The number of statements that a run executes on average."""
    cost: dict[int, float] = {}
    for function, block in reversed(list(enumerate(outline.blocks))):
        places = frequencies(block, loop_length)
        cost[function] = sum(times * (1 + cost.get(slot.callee, 0)) for slot, times in places)
    return sum(cost[root] for root in roots)


def check_run_length(outline: Outline, roots: list[int], loop_length: float) -> None:
    steps = mean_steps(outline, roots, loop_length)
    if steps > MAX_MEAN_STEPS:
        raise InputError(
            f"program.loop_length: a run would execute about {steps:.1e} statements, past the "
            f"limit of {MAX_MEAN_STEPS:,}. Lower it, program.depth or the share of loops."
        )


def max_steps(outline: Outline, roots: list[int], loop_length: int) -> int:
    """The number of statements in the longest conceivable run."""
    cost: dict[int, int] = {}

    def longest(block: list[OutlineNode]) -> int:
        total = 0
        for slot in block:
            repeats = loop_length if slot.type == "loop" else 1
            inside = max(longest(slot.body), longest(slot.otherwise))
            total += 1 + cost.get(slot.callee, 0) + repeats * inside
        return total

    for function, block in reversed(list(enumerate(outline.blocks))):
        cost[function] = longest(block)
    return sum(cost[root] for root in roots)
