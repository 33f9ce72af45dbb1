"""Figures of models fitted to failure data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from faultbed.analysis.combined import BASELINE, COMBINED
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
    observed = fitted.observed.iloc[list(thinned(range(len(fitted.observed)), MOST_STEPS))]
    end = fitted.summary.data.end or 0
    times = np.r_[0, observed["time"], end]
    totals = np.r_[0, observed["failures"], observed["failures"].max()]
    counts.step(times, totals, where="post", color=INK, linewidth=1.8, label="observed")
    stretches = min(1 + int(totals[-1]) // FAILURES_IN_A_STRETCH, MOST_STRETCHES)
    cuts = np.searchsorted(totals, np.linspace(0, totals[-1], stretches + 1)[:-1])
    edges = np.unique(np.r_[0, times[cuts], end])
    by_each_edge = totals[np.searchsorted(times, edges[1:], "right") - 1]
    seen = np.diff(by_each_edge, prepend=0) / np.diff(edges)
    style.logarithmic(rates, "y")
    rates.stairs(np.where(seen > 0, seen, np.nan), edges, baseline=None, color=INK, linewidth=1.8)
    floor = seen[seen > 0].min() / 100
    for model, index in style.model_places(models).items():
        curve, look = fitted.curves[fitted.curves["model"] == model], series(index)
        counts.plot(np.r_[0, curve["time"]], np.r_[0, curve["failures"]], label=model, **look)
        rates.plot(curve["time"], curve["intensity"].where(curve["intensity"] > floor), **look)
    counts.axvline(end, color=GREY, linewidth=0.8)
    top = min(counts.get_ylim()[1], 3 * totals[-1])
    counts.set(xlabel=TIME, ylabel="Failures so far", ylim=(0, top))
    rates.set(xlabel=TIME, ylabel="Failures per unit of time")
    for axes in (counts, rates):
        axes.locator_params(axis="x", nbins=5)
    style.legend(figure, 3)
    return figure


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
