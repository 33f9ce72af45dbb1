"""The debugging graph, drawn by level."""

from collections.abc import Collection, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from faultbed.debugging_graph.full import DebuggingGraph
from faultbed.debugging_graph.graph import Graph, Oracle
from faultbed.report.document.wording import number
from faultbed.report.figures import style
from faultbed.report.figures.style import BLUE, GREY, INK, RED
from faultbed.support.arrays import Counts, Floats

MAX_WITH_EDGES = 10
MAX_NAMED = 20


def lattice(
    axes: Axes, graph: DebuggingGraph, order: Sequence[int], unbuilt: Collection[int] = ()
) -> None:
    """Draw every variant by name, as in Hoppa's figure 4."""
    style.request_height(axes, 1 + 0.85 * len(graph.faults))
    levels, path = graph.levels, graph.path(order)
    across = np.zeros(len(levels))
    for level in range(len(graph.faults) + 1):
        count = np.sum(levels == level)
        across[levels == level] = np.arange(count) - (count - 1) / 2
    points = np.column_stack([across, levels])
    axes.add_collection(LineCollection(list(points[graph.edges]), color=GREY, linewidth=0.7))
    axes.plot(*points[path].T, color=RED, linewidth=2.5)
    for node, repaired in enumerate(graph.to_frame()["repaired"]):
        share = _share(int(graph.counts()[node]), graph.inputs)
        share = "not built" if node in unbuilt else share
        box = {"boxstyle": "round,pad=0.35", "fc": "white", "ec": RED if node in path else GREY}
        label = f"{repaired or 'none'}\n{share}"
        axes.text(across[node], levels[node], label, ha="center", va="center", bbox=box)
    axes.set(xticks=[], yticks=range(len(graph.faults) + 1), ylabel="Level (faults repaired)")
    axes.set(xlim=(across.min() - 0.6, across.max() + 0.6), ylim=(len(graph.faults) + 0.5, -0.5))
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.grid(False)


def by_level(
    axes: Axes,
    graph: Graph,
    oracle: Oracle,
    order: Sequence[int],
    order_name: str,
    unbuilt: Collection[int] = (),
) -> None:
    """Draw each variant at its level and failure rate, with the path of one order of repair."""
    nodes = graph.nodes
    full = graph if isinstance(graph, DebuggingGraph) else None
    levels = full.levels if full else np.array([node.bit_count() for node in nodes])
    style.logarithmic(axes, "y")
    rates = graph.counts_at(nodes, oracle) / graph.inputs
    rates[np.isin(nodes, list(unbuilt))] = np.nan
    floor = rates[rates > 0].min(initial=1) / 4
    rates = np.maximum(rates, floor)
    if not full:
        axes.plot(levels, rates, "o", markersize=2, color=BLUE, label="a variant")
    elif len(graph.faults) <= MAX_WITH_EDGES:
        _nodes_and_edges(axes, full, rates)
    else:
        _densities(axes, levels, rates)
    path = [nodes.index(node) for node in graph.path(order)]
    _path(axes, rates[path], order, order_name)
    if np.nanmin(rates) == floor:
        style.off_scale(axes, floor, f"off the scale: no failure seen, so below 1/{graph.inputs:,}")
    axes.set(title=f"Against the {oracle} oracle", ylabel="Failures per input")
    style.whole_ticks(axes.xaxis, MAX_NAMED + 1)
    axes.set(xlabel="Level (faults repaired)", xlim=(-0.5, len(graph.faults) + 0.6))


def _path(axes: Axes, rates: Floats, order: Sequence[int], name: str) -> None:
    is_short = len(order) <= MAX_NAMED
    axes.plot(rates, "o-", color=RED, markersize=4.5 if is_short else 0, label=name, zorder=4)
    halo = [withStroke(linewidth=3, foreground="white")]
    for level, fault in enumerate(order if is_short else (), start=1):
        axes.annotate(
            str(fault), (level, rates[level]), (6, 4), textcoords="offset points",
            color=INK, weight="bold", path_effects=halo, zorder=5,
        )  # fmt: skip


def _nodes_and_edges(axes: Axes, graph: DebuggingGraph, rates: Floats) -> None:
    points, crowded = np.column_stack([graph.levels, rates]), len(rates) > 128
    # matplotlib would take the logarithms one edge at a time, so it is given them ready.
    scaled = np.column_stack([graph.levels, np.log10(rates)])
    # Thousands of edges make a smaller file, and a faster page, as pixels.
    edges = LineCollection(
        list(scaled[graph.edges]), color=GREY, linewidth=0.5, alpha=0.14 if crowded else 0.5,
        rasterized=crowded, transform=axes.transLimits + axes.transAxes,
    )  # fmt: skip
    axes.add_collection(edges, autolim=False)
    axes.plot(*points.T, "o", markersize=2.5, color=BLUE, rasterized=crowded, label="a variant")


def _densities(axes: Axes, levels: Counts, rates: Floats) -> None:
    edges = np.geomspace(np.nanmin(rates) / 1.05, np.nanmax(rates) * 1.05, 61)
    for level in range(levels.max() + 1):
        counts, _ = np.histogram(rates[levels == level], edges)
        seen = counts > 0
        widths = 0.1 + 0.7 * counts[seen] / counts.max(initial=1)
        axes.barh(
            edges[:-1][seen], widths, np.diff(edges)[seen], level - widths / 2, align="edge",
            color=BLUE, alpha=0.6, linewidth=0, label="variants (wider where there are more)",
        )  # fmt: skip
    axes.use_sticky_edges = False


def _share(failures: int, inputs: int) -> str:
    return number(failures / inputs) if failures else f"< 1/{inputs:,}"
