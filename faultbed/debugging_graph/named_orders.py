"""The named orders of repair (Hoppa, table 9 and chapter 5)."""

import itertools
import re
from collections.abc import Callable, Sequence

from faultbed.debugging_graph.full import DebuggingGraph
from faultbed.debugging_graph.graph import Graph, Oracle
from faultbed.debugging_graph.random_testing import RandomTesting
from faultbed.debugging_graph.sizes import dynamic_ranking, next_repairs, static_ranking
from faultbed.support.errors import InputError, suggest

Order = list[int]
MAX_DEAD_ENDS = 100_000


def alternate(ranking: Order) -> Order:
    """Take faults from each end of a ranking in turn.

    >>> alternate([1, 2, 3, 4, 5])
    [1, 5, 2, 4, 3]
    """
    in_turn = itertools.chain.from_iterable(zip(ranking, reversed(ranking), strict=True))
    return list(itertools.islice(in_turn, len(ranking)))


def mixed(ranking: Order) -> Order:
    """Take faults from the middle outwards: medium ones first, and the extremes last."""
    middle = (len(ranking) - 1) / 2
    return [ranking[place] for place in sorted(range(len(ranking)), key=lambda p: abs(p - middle))]


def half_and_half(early: Order, late: Order) -> Order:
    """Take the first half of one order, and the rest in the other."""
    return list(dict.fromkeys(early[: (len(early) + 1) // 2] + late))


# From the static ranking at level 1 or, with @last after the name, at level n - 1.
BY_RANKING: dict[str, Callable[[Order], Order]] = {
    "largest-first": list,
    "smallest-first": lambda ranking: ranking[::-1],
    "alternate-largest": alternate,
    "alternate-smallest": lambda ranking: alternate(ranking[::-1]),
    "mixed": mixed,
}
TABLE_9 = (
    "largest-first", "smallest-first", "largest-first@last", "smallest-first@last", "half-largest",
    "half-smallest", "alternate-largest", "alternate-smallest", "alternate-largest@last",
    "alternate-smallest@last", "mixed", "mixed@last", "found",
)  # fmt: skip
NAMES = (*TABLE_9, "greedy", "non-decreasing", "most-probable")


def check_path_name(name: str) -> str:
    if name not in NAMES and not re.fullmatch(r"\d+([, ]+\d+)*", name):
        raise InputError(
            f"there is no path {name}. {suggest(name, NAMES)} An order such as 3,1,2 will do too."
        )
    return name


def named_order(
    graph: Graph, name: str, found: Sequence[int] = (), oracle: Oracle | None = None
) -> Order | None:
    """Find the order of repair that a name stands for.

    Parameters
    ----------
    graph : DebuggingGraph or PartialGraph
        The `graph` of a result.
    name : str
        `"largest-first"`, `"smallest-first"`, `"alternate-largest"`, `"alternate-smallest"` and
        `"mixed"` rearrange the `static_ranking` at level 1. With `@last` after the name, they use
        the level before the last. `"half-largest"` and `"half-smallest"` use each level for half of
        the way. `"greedy"` is the `dynamic_ranking`, and `"non-decreasing"` keeps as close to that
        as it can without lowering reliability. `"most-probable"` is the order that random testing
        is most likely to find, and `"found"` is the order that it did find. A list such as
        `"3,1,2"` stands for itself.
    found : sequence of int, optional
        The order in which testing found the faults, which is a result's `order`. It also settles
        ties in a ranking. By default it is the order of their numbers.
    oracle : {"gold", "surrogate"}, optional
        The version that is taken to be right. By default it is the gold one, if the graph has it.

    Returns
    -------
    list of int or None
        The faults in their order of repair. It is None if no order is non-decreasing, or if a
        partial graph is asked for the most probable one.

    Raises
    ------
    InputError
        If there is no such name, fault or oracle, if a partial graph lacks a variant that is
        needed, or if the search for a non-decreasing order gives up.

    Examples
    --------
    >>> import faultbed
    >>> experiment = {
    ...     "program": {"statements": 50},
    ...     "faults": {"exposure": [0.1, 0.3, 0.02]},
    ...     "graph": {"inputs": 1000},
    ... }
    >>> graph = faultbed.measure_graph(experiment).graph
    >>> faultbed.named_order(graph, "smallest-first")
    [3, 1, 2]
    """
    base, _, last = check_path_name(name).partition("@")

    def ranking(late: bool) -> Order:
        return static_ranking(graph, max(len(graph.faults) - 1, 1) if late else 1, oracle, found)

    if base in BY_RANKING:
        return BY_RANKING[base](ranking(bool(last)))
    match name:
        case "found":
            return list(found or graph.faults)
        case "half-largest":
            return half_and_half(ranking(False), ranking(True))
        case "half-smallest":
            return half_and_half(ranking(False)[::-1], ranking(True)[::-1])
        case "greedy":
            return dynamic_ranking(graph, oracle)
        case "non-decreasing":
            return non_decreasing_order(graph, oracle)
        case "most-probable":
            return (
                RandomTesting(graph).most_probable() if isinstance(graph, DebuggingGraph) else None
            )
    order = [int(word) for word in name.replace(",", " ").split()]
    if len(set(order)) < len(order):
        raise InputError(f"path {name}: a fault is repaired twice.")
    graph.node(order)
    return order


def non_decreasing_order(graph: Graph, oracle: Oracle | None = None) -> Order | None:
    """Find by backtracking Hoppa's not-so-greedy path, on which no repair lowers reliability."""
    floor = graph.failures(graph.faults, oracle)
    dead_ends: set[int] = set()
    order: Order = []
    while len(order) < len(graph.faults):
        node = graph.node(order)
        slack = graph.failures(order, oracle) - floor
        open_repairs = (
            fault
            for fault, cured in next_repairs(graph, node, oracle)
            if 0 <= cured <= slack and graph.node([*order, fault]) not in dead_ends
        )
        if (fault := next(open_repairs, None)) is not None:
            order.append(fault)
        elif not order:
            return None
        elif len(dead_ends) == MAX_DEAD_ENDS:
            raise InputError(f"path non-decreasing: gave up after {MAX_DEAD_ENDS:,} dead ends.")
        else:
            dead_ends.add(node)
            order.pop()
    return order
