"""Figures of models fitted to failure data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from faultbed.analysis.combined import BASELINE, COMBINED
from faultbed.report.style import (
    GREY,
    INK,
    legend,
    logarithmic,
    model_places,
    panels,
    series,
    styled,
)

TIME = "Time (in the data's unit)"


@styled
def curves(tables: Mapping[str, pd.DataFrame], models: Sequence[str], end: float) -> Figure:
    figure, (counts, rates) = panels(2)
    observed = tables["observed"].iloc[:: -(1 + len(tables["observed"]) // 2000)][::-1]
    times, totals = (
        np.r_[0, observed["time"], end],
        np.r_[0, observed["failures"], observed["failures"].max()],
    )
    counts.step(times, totals, where="post", color=INK, linewidth=1.8, label="observed")
    # The observed rate, over stretches that each hold about the same number of failures.
    cuts = np.searchsorted(
        totals, np.linspace(0, totals[-1], 2 + min(int(totals[-1]) // 6, 14))[:-1]
    )
    edges = np.unique(np.r_[0, times[cuts], end])
    seen = np.diff(np.r_[0, totals[np.searchsorted(times, edges[1:], "right") - 1]]) / np.diff(
        edges
    )
    logarithmic(rates, "y")
    rates.stairs(np.where(seen > 0, seen, np.nan), edges, baseline=None, color=INK, linewidth=1.8)
    for model, index in model_places(models).items():
        curve = tables["curves"][tables["curves"]["model"] == model]
        counts.plot(
            np.r_[0, curve["time"]], np.r_[0, curve["failures"]], label=model, **series(index)
        )
        rates.plot(
            curve["time"],
            curve["intensity"].where(curve["intensity"] > seen[seen > 0].min() / 100),
            **series(index),
        )
    counts.axvline(end, color=GREY, linewidth=0.8)
    counts.set(
        xlabel=TIME, ylabel="Failures so far", ylim=(0, min(counts.get_ylim()[1], 3 * totals[-1]))
    )
    rates.set(xlabel=TIME, ylabel="Failures per unit of time")
    for axes in (counts, rates):
        axes.locator_params(axis="x", nbins=5)
    legend(figure, 3)
    return figure


@styled
def scores(steps: pd.DataFrame, models: Sequence[str], unit: str) -> Figure:
    figure, (axes,) = panels(height=3.4)
    table = steps.pivot_table(index="step", columns="model", values="log_score")
    axes.axhline(0, color=GREY, linewidth=1)
    for model, look in _looks(models).items():
        axes.plot((table[model] - table[BASELINE]).cumsum(), label=model, **look)
    axes.set(xlabel=f"{unit.capitalize()} predicted", ylabel="Log score above the recent rate's")
    legend(figure)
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
    legend(figure)
    return figure


def _looks(models: Sequence[str]) -> dict[str, dict[str, Any]]:
    places = model_places(model for model in models if model != COMBINED)
    bold = {"color": INK, "linewidth": 2}
    return {model: bold if model == COMBINED else series(places[model]) for model in models}
