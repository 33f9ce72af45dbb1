"""Figures of models fitted to failure data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultbed.analysis.combined import BASELINE, COMBINED
from faultbed.analysis.data import Floats
from faultbed.report import style
from faultbed.report.document import thinned
from faultbed.report.style import GREY, INK, panels, series, styled
from faultbed.results.fits import DataSetFit

TIME = "Time (in the data's unit)"
MOST_STEPS = 2000
# The observed rate is drawn over stretches that each hold about the same number of failures.
FAILURES_IN_A_STRETCH, MOST_STRETCHES = 6, 15


@styled
def curves(fitted: DataSetFit, models: Sequence[str]) -> Figure:
    figure, (counts, rates) = panels(2)
    end, holdout = fitted.summary.data.end or 0, fitted.summary.holdout
    style.logarithmic(rates, "y")
    seen = _observed(
        counts, rates, fitted.observed, (0, end), 0, {"color": INK, "label": "observed"}
    )
    total = fitted.summary.data.failures
    if holdout:
        grey = {"color": GREY, "label": "held out"}
        _observed(counts, rates, fitted.held_out, (end, holdout.end), total, grey)
        rates.axvline(end, color=GREY, linewidth=0.8)
        total += holdout.failures
    floor = seen[seen > 0].min() / 100
    for model, index in style.model_places(models).items():
        curve, look = fitted.curves[fitted.curves["model"] == model], series(index)
        counts.plot(np.r_[0, curve["time"]], np.r_[0, curve["failures"]], label=model, **look)
        rates.plot(curve["time"], curve["intensity"].where(curve["intensity"] > floor), **look)
    counts.axvline(end, color=GREY, linewidth=0.8)
    top = min(counts.get_ylim()[1], 3 * total)
    counts.set(xlabel=TIME, ylabel="Failures so far", ylim=(0, top))
    rates.set(xlabel=TIME, ylabel="Failures per unit of time")
    for axes in (counts, rates):
        axes.locator_params(axis="x", nbins=5)
    style.legend(figure, 3)
    return figure


def _observed(
    counts: Axes,
    rates: Axes,
    table: pd.DataFrame,
    span: tuple[float, float],
    before: int,
    look: dict[str, Any],
) -> Floats:
    """Draw the failures in a span of time, which follow `before` others. Returns their rates."""
    shown = table.iloc[list(thinned(range(len(table)), MOST_STEPS))]
    times = np.r_[span[0], shown["time"], span[1]]
    totals = np.r_[before, shown["failures"], np.max(shown["failures"].to_numpy(), initial=before)]
    counts.step(times, totals, where="post", linewidth=1.8, **look)
    stretches = min(1 + int(totals[-1] - before) // FAILURES_IN_A_STRETCH, MOST_STRETCHES)
    cuts = np.searchsorted(totals, np.linspace(before, totals[-1], stretches + 1)[:-1])
    edges = np.unique(np.r_[span[0], times[cuts], span[1]])
    by_each_edge = totals[np.searchsorted(times, edges[1:], "right") - 1]
    seen: Floats = np.diff(by_each_edge, prepend=before) / np.diff(edges)
    heights = np.where(seen > 0, seen, np.nan)
    rates.stairs(heights, edges, baseline=None, color=look["color"], linewidth=1.8)
    return seen


@styled
def scores(steps: pd.DataFrame, models: Sequence[str], unit: str) -> Figure:
    figure, (axes,) = panels(height=3.4)
    table = steps.pivot_table(index="step", columns="model", values="log_score")
    axes.axhline(0, color=GREY, linewidth=1)
    for model, look in _looks(models).items():
        axes.plot((table[model] - table[BASELINE]).cumsum(), label=model, **look)
    axes.set(xlabel=f"{unit.capitalize()} predicted", ylabel="Log score above the recent rate's")
    style.legend(figure)
    return figure


@styled
def calibration(steps: pd.DataFrame, models: Sequence[str]) -> Figure:
    figure, grid = panels(2, height=4)
    for axes, column in zip(grid, "uy", strict=True):
        axes.plot([0, 1], [0, 1], color=GREY, linewidth=1)
        for model, look in _looks(models).items():
            values = np.sort(steps[steps["model"] == model][column])
            shares = np.arange(1, len(values) + 1) / len(values)
            axes.step(np.r_[0, values], np.r_[0, shares], where="post", label=model, **look)
        axes.set(title=f"{column}-plot", xlabel=column, ylabel="Share of predictions at or below")
    style.legend(figure)
    return figure


def _looks(models: Sequence[str]) -> dict[str, dict[str, Any]]:
    places = style.model_places(model for model in models if model != COMBINED)
    bold = {"color": INK, "linewidth": 2}
    return {model: bold if model == COMBINED else series(places[model]) for model in models}
