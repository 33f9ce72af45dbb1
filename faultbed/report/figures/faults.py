"""Figures of single faults: the tests that they fail, their sizes and their failure regions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from faultbed.report.figures import style
from faultbed.report.figures.style import BLUE, panels
from faultbed.results.matrices import MatrixResult

MAX_COLUMNS, MAX_ROWS = 600, 250
MAX_NAMED, MAX_NUMBERED, MAX_BITS = 45, 20, 60
OTHERS = "#d3d7dc"
MAX_OTHERS = 400
MARGIN = 0.03


def matrix(axes: Axes, result: MatrixResult) -> None:
    """Draw the matrix, with the largest fault first and tests grouped by what fails them."""
    faults = _largest_first(result.faults)
    row_of = np.zeros(faults.max() + 1, np.int64)
    row_of[faults] = np.arange(len(faults))
    rows = row_of[result.matrix["fault"].to_numpy()]
    numbers, tests = np.unique(result.matrix["test"].to_numpy(), return_inverse=True)
    first = np.full(tests.max() + 1, len(faults))
    np.minimum.at(first, tests, rows)
    # Read from its first failure down, a test's column is a binary number.
    as_a_number = np.bincount(tests, 0.5 ** np.minimum(rows - first[tests], MAX_BITS))
    order = np.lexsort((-as_a_number, first))
    columns = order.argsort()[tests]

    # Each cell covers a whole number of faults and of tests.
    edges = [
        np.linspace(0, count, min(count, most) + 1).round()
        for count, most in ((len(faults), MAX_ROWS), (len(first), MAX_COLUMNS))
    ]
    counts = np.histogram2d(rows, columns, edges)[0]
    shares = counts / np.outer(*map(np.diff, edges))
    style.request_height(axes, float(np.clip(1.2 + 0.14 * len(faults), 2, 6.5)))
    shades = LinearSegmentedColormap.from_list("failures", ["white", BLUE])
    image = axes.pcolormesh(
        edges[1] + 0.5, edges[0] + 0.5, shares, cmap=shades, norm=PowerNorm(0.5, 0, 1),
        rasterized=True,
    )  # fmt: skip
    if shares.shape != (len(faults), len(first)):
        axes.figure.colorbar(
            image, ax=axes, format=PercentFormatter(1), label="Failing share of a cell"
        )
    axes.invert_yaxis()
    axes.grid(False)
    style.whole_ticks(axes.xaxis)
    axes.set(xlabel="Tests that some fault fails, in groups", ylabel="Faults, the largest first")
    if len(numbers) <= MAX_NUMBERED:
        axes.set_xticks(
            np.arange(len(numbers)) + 1, list(map(str, numbers[order])), fontsize="small"
        )
        axes.set(xlabel="Test")
    if len(faults) <= MAX_NAMED:
        axes.set_yticks(np.arange(len(faults)) + 1, list(map(str, faults)), fontsize="small")
        axes.set(ylabel="Fault")


def sizes(axes: Axes, table: pd.DataFrame) -> None:
    """Draw each `fault` of a table at its `size`, the largest first."""
    faults = _largest_first(table)
    shares = table.set_index("fault")["size"][faults].to_numpy(float)
    ranks = np.arange(len(faults)) + 1
    axes.plot(ranks, shares, "o", color=BLUE, markersize=4 if len(faults) <= MAX_ROWS else 1.5)
    style.logarithmic(axes, "y")
    axes.set(ylim=(shares.min() / 2, min(shares.max() * 2, 1.2)))
    axes.set(xlabel="Faults, the largest first", ylabel="Share of the tests that it fails")
    if len(faults) <= MAX_NAMED:
        axes.set_xticks(ranks, list(map(str, faults)), fontsize="x-small")
        axes.set(xlabel="Fault")


def _largest_first(faults: pd.DataFrame) -> np.ndarray:
    exposed = faults[faults["size"] > 0]
    return exposed.sort_values("size", ascending=False, kind="stable")["fault"].to_numpy(np.int64)


def failure_regions(
    figure: Figure, failing: pd.DataFrame, titles: Mapping[int, str], low: int, high: int
) -> None:
    grid = panels(figure, len(titles), columns=3, height=2.7)
    shown = failing[failing["fault"].isin(titles)]
    margin = MARGIN * (high - low)
    limits = low - margin, high + margin
    for axes, (fault, title) in zip(grid, titles.items(), strict=True):
        own, others = shown[shown["fault"] == fault], shown[shown["fault"] != fault]
        others = others.iloc[:: 1 + len(others) // MAX_OTHERS]
        across, up = _most_uneven_inputs(own.drop(columns=["fault", "input"]), low, high)
        axes.plot(others[across], others[up], "o", markersize=2, color=OTHERS)
        axes.plot(own[across], own[up], "o", markersize=2.2, color=BLUE)
        axes.set(xlabel=across, ylabel=up, xlim=limits, ylim=limits if up != "input" else None)
        axes.set_title(title, fontsize="medium")
        axes.set_box_aspect(1)
        axes.grid(False)


def _most_uneven_inputs(points: pd.DataFrame, low: int, high: int) -> list[str]:
    """Return the two input variables that are spread least evenly, or the only one and `input`."""
    places = (np.sort(points.to_numpy(), axis=0) - low) / (high - low + 1)
    evenly = (np.arange(len(points))[:, None] + 0.5) / len(points)
    unevenness = pd.Series(np.abs(places - evenly).mean(axis=0), points.columns)
    return [*unevenness.sort_values(ascending=False, kind="stable").index, "input"][:2]
