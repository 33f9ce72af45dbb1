"""The picture of the inputs on which faults fail."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from faultbed.report.figures.style import BLUE, panels, styled

OTHERS = "#d3d7dc"
MOST_OTHERS = 400
MARGIN = 0.03


@styled
def failure_regions(
    failing: pd.DataFrame, titles: Mapping[int, str], low: int, high: int
) -> Figure:
    figure, grid = panels(len(titles), columns=3, height=2.7)
    shown = failing[failing["fault"].isin(titles)]
    margin = MARGIN * (high - low)
    limits = low - margin, high + margin
    for axes, (fault, title) in zip(grid, titles.items(), strict=True):
        own, others = shown[shown["fault"] == fault], shown[shown["fault"] != fault]
        others = others.iloc[:: 1 + len(others) // MOST_OTHERS]
        across, up = _telling_inputs(own.drop(columns=["fault", "input"]), low, high)
        axes.plot(others[across], others[up], "o", markersize=2, color=OTHERS)
        axes.plot(own[across], own[up], "o", markersize=2.2, color=BLUE)
        axes.set(xlabel=across, ylabel=up, xlim=limits, ylim=limits if up != "input" else None)
        axes.set_title(title, fontsize="medium")
        axes.set_box_aspect(1)
        axes.grid(False)
    return figure


def _telling_inputs(points: pd.DataFrame, low: int, high: int) -> list[str]:
    """The two that are spread least evenly. With one input, the other axis is the input's index."""
    places = (np.sort(points.to_numpy(), axis=0) - low) / (high - low + 1)
    evenly = (np.arange(len(points))[:, None] + 0.5) / len(points)
    unevenness = pd.Series(np.abs(places - evenly).mean(axis=0), points.columns)
    return [*unevenness.sort_values(ascending=False, kind="stable").index, "input"][:2]
