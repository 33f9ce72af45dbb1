"""Sizes and rankings of faults, which depend on the variant (Hoppa, chapters 4 and 5)."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from faultbed.debugging_graph.full import DebuggingGraph
from faultbed.debugging_graph.graph import Graph, Oracle
from faultbed.support.errors import InputError


def delta_reliabilities(
    graph: Graph, repaired: Iterable[int] = (), oracle: Oracle | None = None
) -> "pd.Series[float]":
    """Measure how much each repair adds to the reliability of one variant.

    For a repair that the variant has already, it gives what the variant would lose without it.

    Parameters
    ----------
    graph : DebuggingGraph or PartialGraph
        The `graph` of a result.
    repaired : iterable of int, optional
        The faults that are repaired in the variant. By default, none is.
    oracle : {"gold", "surrogate"}, optional
        The version that is taken to be right. By default it is the gold one, if the graph has it.

    Returns
    -------
    pandas.Series of float
        The change in the share of inputs that pass, by the number of the fault. It is negative for
        a repair that does harm.

    Raises
    ------
    InputError
        If the graph has no such fault or oracle, or is partial and lacks a variant that is needed.

    Examples
    --------
    Repairing fault 1 is worth more once fault 2 is gone, since some inputs fail through both.

    >>> import faultbed
    >>> experiment = {
    ...     "program": {"statements": 50},
    ...     "faults": {"exposure": [0.1, 0.3, 0.02]},
    ...     "graph": {"inputs": 1000},
    ... }
    >>> graph = faultbed.measure_graph(experiment).graph
    >>> faultbed.delta_reliabilities(graph).to_dict()
    {1: 0.016, 2: 0.286, 3: 0.012}
    >>> faultbed.delta_reliabilities(graph, repaired=[2]).to_dict()
    {1: 0.026, 2: 0.286, 3: 0.013}
    """
    node = graph.node(repaired)
    bits = [1 << bit for bit in range(len(graph.faults))]
    counts = graph.counts_at([node & ~bit for bit in bits] + [node | bit for bit in bits], oracle)
    deltas = (counts[: len(bits)] - counts[len(bits) :]) / graph.inputs
    return pd.Series(deltas, index=pd.Index(graph.faults, name="fault"), name="delta")


def static_ranking(
    graph: Graph, level: int = 1, oracle: Oracle | None = None, ties: Sequence[int] = ()
) -> list[int]:
    """Rank the faults from largest to smallest, as they look at one level of the graph.

    A variant's level is its number of repairs. Each fault is ranked by the mean reliability of the
    variants at that level that have its repair.

    Parameters
    ----------
    graph : DebuggingGraph or PartialGraph
        The `graph` of a result.
    level : int, default 1
        From 1 to one less than the number of faults. A partial graph has only those two ends.
    oracle : {"gold", "surrogate"}, optional
        The version that is taken to be right. By default it is the gold one, if the graph has it.
    ties : sequence of int, optional
        The order for faults of equal size. Those that it leaves out follow by their numbers.

    Returns
    -------
    list of int
        The numbers of all the graph's faults, the largest first.

    Raises
    ------
    InputError
        If the graph has no such level, oracle or fault.

    Examples
    --------
    >>> import faultbed
    >>> experiment = {
    ...     "program": {"statements": 50},
    ...     "faults": {"exposure": [0.1, 0.3, 0.02]},
    ...     "graph": {"inputs": 1000},
    ... }
    >>> graph = faultbed.measure_graph(experiment).graph
    >>> faultbed.static_ranking(graph)
    [2, 1, 3]
    """
    last = max(len(graph.faults) - 1, 1)
    if not 1 <= level <= last:
        raise InputError(f"level: faults can be ranked at levels 1 to {last}, not {level}.")
    if level in (1, last):
        sizes = delta_reliabilities(graph, () if level == 1 else graph.faults, oracle).tolist()
    elif isinstance(graph, DebuggingGraph):
        nodes = np.flatnonzero(graph.levels == level)
        counts = graph.counts(oracle)[nodes]
        sizes = [-int(counts @ (nodes >> bit & 1)) for bit in range(len(graph.faults))]
    else:
        raise InputError(f"level: a partial graph ranks faults only at levels 1 and {last}.")
    size_of = dict(zip(graph.faults, sizes, strict=True))
    graph.node(ties)  # It refuses a fault that the graph lacks.
    return sorted(dict.fromkeys([*ties, *graph.faults]), key=lambda fault: -size_of[fault])


def next_repairs(graph: Graph, node: int, oracle: Oracle | None = None) -> list[tuple[int, int]]:
    """Return each repair that a variant lacks, with the failures that it would cure, most first."""
    bits = [bit for bit in range(len(graph.faults)) if not node >> bit & 1]
    here, *after = graph.counts_at([node, *(node | 1 << bit for bit in bits)], oracle).tolist()
    cures = [(graph.faults[bit], here - count) for bit, count in zip(bits, after, strict=True)]
    return sorted(cures, key=lambda cure: -cure[1])


def dynamic_ranking(graph: Graph, oracle: Oracle | None = None) -> list[int]:
    """Rank the faults by repairing the largest, then the largest of the rest, and so on.

    This is the greedy path. It can differ from `static_ranking`, because each repair changes how
    large the other faults look.

    Parameters
    ----------
    graph : DebuggingGraph or PartialGraph
        The `graph` of a result.
    oracle : {"gold", "surrogate"}, optional
        The version that is taken to be right. By default it is the gold one, if the graph has it.

    Returns
    -------
    list of int
        The numbers of all the graph's faults, in their order of repair.

    Raises
    ------
    InputError
        If the graph has no such oracle, or is partial and was measured without the greedy path.

    Examples
    --------
    >>> import faultbed
    >>> experiment = {
    ...     "program": {"statements": 50},
    ...     "faults": {"exposure": [0.1, 0.3, 0.02]},
    ...     "graph": {"inputs": 1000},
    ... }
    >>> graph = faultbed.measure_graph(experiment).graph
    >>> faultbed.dynamic_ranking(graph)
    [2, 1, 3]
    """
    order: list[int] = []
    while repairs := next_repairs(graph, graph.node(order), oracle):
        order.append(repairs[0][0])
    return order


def size_table(
    graph: Graph, oracle: Oracle | None = None, level: int | None = None
) -> pd.DataFrame:
    """Tabulate each fault's delta and rank when repaired first and last (Hoppa's tables 1, 2)."""
    table = pd.DataFrame(index=pd.Index(graph.faults, name="fault"))
    last = max(len(graph.faults) - 1, 1)
    rankings = {
        "first": static_ranking(graph, 1, oracle),
        "last": static_ranking(graph, last, oracle),
    }
    if level is not None:
        rankings[f"level_{level}"] = static_ranking(graph, level, oracle)
    if isinstance(graph, DebuggingGraph):
        rankings["dynamic"] = dynamic_ranking(graph, oracle)
    table["delta_first"] = delta_reliabilities(graph, (), oracle)
    table["delta_last"] = delta_reliabilities(graph, graph.faults, oracle)
    for name, ranking in rankings.items():
        table[f"rank_{name}"] = pd.Series(range(1, len(ranking) + 1), index=ranking, dtype=np.int64)
    return table.sort_values("rank_first").reset_index()


def delta_graph(graph: DebuggingGraph, oracle: Oracle = "surrogate") -> pd.DataFrame:
    """List the change in reliability that each repair makes to each variant that lacks it.

    Parameters
    ----------
    graph : DebuggingGraph
        The `graph` of a result. It must be a full one.
    oracle : {"gold", "surrogate"}, default "surrogate"
        The version that is taken to be right. The default needs no correct version of the program.

    Returns
    -------
    pandas.DataFrame
        A row for each edge of the graph. `repaired` has the faults that were repaired before,
        separated by spaces. `repair` is the next, and `delta` is the change that it makes in the
        share of inputs that pass.

    Raises
    ------
    InputError
        If the graph is partial, or has no such oracle.

    Examples
    --------
    >>> import faultbed
    >>> experiment = {
    ...     "program": {"statements": 50},
    ...     "faults": {"exposure": [0.1, 0.3, 0.02]},
    ...     "graph": {"inputs": 1000},
    ... }
    >>> graph = faultbed.measure_graph(experiment).graph
    >>> edges = faultbed.delta_graph(graph)
    >>> edges.query("repair == 1")[["repaired", "delta"]].to_numpy().tolist()
    [['', 0.016], ['2', 0.026], ['3', 0.017], ['2 3', 0.027]]
    """
    if not isinstance(graph, DebuggingGraph):
        raise InputError("delta_graph needs the full graph, and this one is partial.")
    (before, after), counts = graph.edges.T, graph.counts(oracle)
    labels = graph.to_frame()["repaired"].to_numpy()[before]
    bits = np.bitwise_count((before ^ after) - 1)
    repairs = np.array(graph.faults, dtype=np.int64)[bits]
    deltas = (counts[before] - counts[after]) / graph.inputs
    return pd.DataFrame({"repaired": labels, "repair": repairs, "delta": deltas})
