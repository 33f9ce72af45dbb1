"""Figures of a campaign."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultbed.analysis.failure_probability import IMPOSSIBLE, VAGUEST
from faultbed.analysis.models import MODELS
from faultbed.report.figures import style
from faultbed.report.figures.style import BLUE, COLOURS, GREY, INK, ORANGE, line_style, panels
from faultbed.results.programs import RunResult

CURVE_POINTS = 300
# The scale reaches so many times below the least true failure probability.
ROOM_BELOW = 30


def failures_over_time(axes: Axes, result: RunResult) -> None:
    data = result.data
    times = np.geomspace(1, data.end, CURVE_POINTS)
    steps = np.r_[0, data.times, data.end], np.r_[: data.failures + 1, data.failures]
    axes.step(*steps, where="post", color=INK, linewidth=1.8, label="observed")
    for index, fit in enumerate(result.fits.values()):
        if fit.curve:
            axes.plot(
                times, fit.curve.expected_failures(times), label=fit.model, **line_style(index)
            )
    axes.set(xlabel="Time (runs)", ylabel="Failures so far", ylim=(0, 1.15 * data.failures))


def failures_on_two_scales(figure: Figure, result: RunResult) -> None:
    plain, stretched = panels(figure, 2, height=3.6)
    for axes in (plain, stretched):
        failures_over_time(axes, result)
    style.logarithmic(stretched, "x")
    stretched.set(xlabel="Time (runs, log scale)", xlim=(1, 1.2 * result.data.end), ylabel="")


def truth(axes: Axes, result: RunResult) -> None:
    """Draw the true failure probability, with a line for each model's predictions of it."""
    floor = _true_steps(axes, result)
    for index, (model, stages) in enumerate(result.predictions.groupby("model", sort=False)):
        if stages["intensity"].notna().any():
            heights = stages["intensity"].clip(lower=floor)
            look: dict[str, Any] = {"where": "post", "linewidth": 1.2, "marker": "o", "ms": 2}
            axes.step(stages["run"], heights, label=model, **look, **line_style(index))
    axes.set(xlabel="Time (runs)", ylabel="Failures per run")


def predictions_and_truth(figure: Figure, result: RunResult) -> None:
    models = result.predictions.groupby("model", sort=False)
    grid = panels(figure, len(models), height=2.9, share=True)
    for index, (axes, (model, stages)) in enumerate(zip(grid, models, strict=True)):
        floor = _true_steps(axes, result)
        below = stages["intensity"] < floor
        inside, under = stages[~below], stages[below]
        colour = COLOURS[index]
        axes.plot(inside["run"], inside["intensity"], "o", markersize=3.5, color=colour)
        floors = np.full(len(under), floor)
        axes.plot(under["run"], floors, "v", markersize=4.5, color=colour, zorder=3)
        axes.set(title=f"{model}: {MODELS[str(model)].title}")
    grid[0].plot([], [], "o", markersize=3.5, color=INK, label="prediction")
    figure.supxlabel("Time (runs)")
    figure.supylabel("Failures per run")


def _true_steps(axes: Axes, result: RunResult) -> float:
    """Draw the truth on logarithmic axes, and return the height at which lower values are drawn."""
    values = result.truth["failure_probability"].to_numpy()
    upper = result.truth["failure_probability_upper"].to_numpy()
    floor = float(values[values > IMPOSSIBLE.value].min(initial=1)) / ROOM_BELOW
    style.logarithmic(axes, "xy")
    times = np.r_[result.truth["run"], result.campaign.runs].clip(min=1)
    levels = np.maximum(np.r_[values, values[-1]], floor)
    name = "truth" if "gold" in result.graph.oracles else "surrogate"
    axes.step(times, levels, where="post", color=INK, label=name, zorder=3)
    if np.any(upper > VAGUEST * values):
        bounds = np.maximum(np.r_[upper, upper[-1]], floor)
        axes.step(times, bounds, where="post", color=GREY, linestyle=":", label="upper bound")
    style.off_scale(axes, floor, "0, or below the scale")
    axes.set_ylim(floor / 2, 2)
    return floor


def coverage_over_time(axes: Axes, result: RunResult) -> None:
    style.logarithmic(axes, "x")
    for index, criterion in enumerate(("statement", "branch")):
        shares = 100 * result.coverage[f"{criterion}_coverage"]
        axes.plot(
            result.coverage["run"], shares, label=f"{criterion} coverage", **line_style(index)
        )
    found = np.sort(result.faults["found_run"].dropna().to_numpy(np.int64))
    shares_found = 100 * np.arange(1, len(found) + 1) / len(result.faults)
    axes.step(found, shares_found, where="post", color=INK, label="faults found")
    axes.set(xlabel="Time (runs)", ylabel="Percent", ylim=(0, 103))


def days_of_testing(figure: Figure, days: pd.DataFrame, deliveries: Sequence[int]) -> None:
    """Draw each day's failures and effort, and a line at the run when each delivery came."""
    failures, effort = panels(figure, 2, columns=1, height=1.9)
    numbers = np.arange(1, len(days) + 1)
    failures.bar(numbers, days["failures"], color=BLUE)
    effort.bar(numbers, days["effort"], color=GREY)
    for day in np.searchsorted(days["effort"].cumsum(), deliveries):
        failures.axvline(day + 1.5, color=ORANGE, linestyle="--", label="new code arrives")
    for axes in (failures, effort):
        axes.set_xlim(0.3, len(days) + 0.7)
        axes.locator_params(integer=True)
    failures.set(ylabel="Failures")
    effort.set(xlabel=f"Working day, from {days['date'].iloc[0]}", ylabel="Effort (runs)")
