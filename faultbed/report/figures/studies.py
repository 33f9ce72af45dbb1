"""Figures of a study."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from rich.cells import cell_len

from faultbed.analysis.backtest.combined import BASELINE
from faultbed.report.document.wording import number
from faultbed.report.figures import style
from faultbed.report.figures.fonts import drawable
from faultbed.report.figures.style import BLUE, COLOURS, GREY, INK, line_style, panels
from faultbed.results.studies import ModelComparison, Standing
from faultbed.support.arrays import Floats

MARKERS = "osD^vP"
MAX_POINTS = 3000
LABEL_COLUMNS = 30
MEASURES = {
    "error": "Error",
    "bias": "Bias",
    "field_bias": "Bias in the field",
    "forecast_error": "Error in further failures",
    "error_change": "Change in error",
    "bias_change": "Change in bias",
}


def _wrapped(label: str) -> str:
    shown = drawable(label)
    # A Japanese character takes two columns, and textwrap would count it as one.
    width = LABEL_COLUMNS * len(shown) // cell_len(shown) if cell_len(shown) else LABEL_COLUMNS
    return "\n".join(textwrap.wrap(shown, width, max_lines=2, placeholder=" ..."))


def league(axes: Axes, standings: Sequence[Standing]) -> None:
    """Draw each model's typical error as a factor, the best at the top."""
    style.request_height(axes, 1 + 0.26 * len(standings))
    factors = np.array([10**row.typical_error for row in standings])
    is_finite = np.isfinite(factors)
    ends = np.where(is_finite, factors, 1)
    colours = [GREY if row.model == BASELINE else BLUE for row in standings]
    bars = axes.barh(range(len(standings)), ends - 1, 0.6, left=1, color=colours)
    labels = [
        f"×{number(float(each))}" if np.isfinite(each) else "mostly no estimate" for each in factors
    ]
    axes.bar_label(bars, labels, padding=4)
    style.logarithmic(axes, "x")
    axes.set_yticks(range(len(standings)), [_wrapped(row.model) for row in standings])
    axes.set(xlabel="Typical factor between the estimated and the true MTTF")
    axes.set(xlim=(1, max(ends.max() ** 1.2, 2)), ylim=(len(standings) - 0.5, -0.5))
    axes.yaxis.grid(False)


def effect(figure: Figure, rows: pd.DataFrame, names: Sequence[str] = ("error", "bias")) -> None:
    levels, models = list(rows["level"].unique()), sorted(rows["model"].unique())
    grid = panels(figure, len(names), columns=3, height=min(1.4 + 0.55 * len(levels), 14))
    for axes, name in zip(grid, names, strict=True):
        for index, (model, look) in enumerate(style.style_indices(models).items()):
            mine = rows[rows["model"] == model]
            offset = 0.7 * ((index + 0.5) / len(models) - 0.5)
            places = mine["level"].map(levels.index).astype(float) + offset
            dots: dict[str, Any] = {"fmt": MARKERS[look], "color": COLOURS[look], "markersize": 4}
            margins = mine[f"{name}_margin"].fillna(0)
            axes.errorbar(mine[name], places, xerr=margins, linewidth=1, label=model, **dots)
        axes.axvline(0, color=INK, linewidth=0.7)
        labels = [_wrapped(level) if axes is grid[0] else "" for level in levels]
        axes.set_yticks(range(len(levels)), labels)
        axes.set(title=MEASURES[name], ylim=(len(levels) - 0.5, -0.5))
        axes.set_yticks(np.arange(len(levels)) + 0.5, minor=True)
        axes.tick_params(axis="y", which="both", length=0)
        axes.yaxis.grid(False)
        axes.yaxis.grid(True, which="minor")
    grid[0].set_ylabel(rows["factor"].iloc[0])
    truth = "true" if "forecast_error" in names else "true MTTF"
    figure.supxlabel(f"log10(estimated / {truth}). A bias above 0 is optimistic.")


def drawn_effect(figure: Figure, rows: pd.DataFrame) -> None:
    grid = panels(figure, 2, height=3.4)
    bands = np.unique(rows["value"])
    # Whichever scale spaces the bands more evenly.
    is_logarithmic = bands[0] > 0 and _unevenness(np.log(bands)) < _unevenness(bands)
    for axes, name in zip(grid, ("error", "bias"), strict=True):
        if is_logarithmic:
            style.logarithmic(axes, "x")
        for model, look in style.style_indices(sorted(rows["model"].unique())).items():
            mine = rows[rows["model"] == model]
            values, means, margins = mine["value"], mine[name], mine[f"{name}_margin"].fillna(0)
            axes.plot(values, means, marker=MARKERS[look], ms=4, label=model, **line_style(look))
            band = means - margins, means + margins
            axes.fill_between(values, *band, color=COLOURS[look], alpha=0.1, linewidth=0)
        axes.axhline(0, color=INK, linewidth=0.7)
        axes.set(title=MEASURES[name], xlabel=rows["factor"].iloc[0])
    grid[0].set(ylabel="log10(estimated / true MTTF)", ylim=(0, None))


def _unevenness(places: Floats) -> float:
    steps = np.diff(places)
    return float(steps.std() / steps.mean()) if len(steps) else 0


def comparisons(figure: Figure, by_title: Mapping[str, Sequence[ModelComparison]]) -> None:
    """Draw one model against the others in each panel."""
    rows = max(map(len, by_title.values()))
    grid = panels(figure, len(by_title), height=1.3 + 0.3 * rows)
    for axes, (title, unsorted) in zip(grid, by_title.items(), strict=True):
        pairs = sorted(unsorted, key=lambda pair: -pair.difference)
        for place, pair in enumerate(pairs):
            axes.plot([pair.low, pair.high], [place, place], color=BLUE, linewidth=1.4)
            inside = BLUE if pair.differs else "white"
            axes.plot(pair.difference, place, "o", color=BLUE, mfc=inside, markersize=5)
        axes.axvline(0, color=INK, linewidth=0.7)
        axes.set_yticks(range(len(pairs)), [_wrapped(pair.other) for pair in pairs])
        axes.set(title=textwrap.fill(title, 42), ylim=(rows - 0.5, -0.5))
        axes.yaxis.grid(False)
    label = "Its error less the other's. Below 0, it is the better of the two."
    figure.supxlabel(label)


def alarms(figure: Figure, table: pd.DataFrame, labels: Mapping[int, str]) -> None:
    cells, names = list(table["cell"].unique()), list(table["assumption"].unique())
    (axes,) = panels(figure, 1, height=1.1 + 0.38 * len(cells))
    # Not every cell has every check.
    every_pair = pd.MultiIndex.from_product([cells, names])
    grid = table.set_index(["cell", "assumption"]).reindex(every_pair)
    rates = grid["rate"].to_numpy(np.float64).reshape(len(cells), len(names))
    flags = grid["flagged"].isin([True]).to_numpy().reshape(rates.shape)
    axes.pcolormesh(rates, cmap="Blues", vmin=0, vmax=1.15, edgecolors="white")
    for (row, column), flagged in np.ndenumerate(flags):
        rate = rates[row, column]
        text = "–" if np.isnan(rate) else f"{100 * rate:.0f}"
        colour, weight = "white" if rate > 0.6 else INK, "bold" if flagged else "normal"
        middle = column + 0.5, row + 0.5
        axes.text(*middle, text, ha="center", va="center", color=colour, weight=weight)
    headings = [textwrap.fill(name, 12) for name in names]
    axes.set_xticks(np.arange(len(names)) + 0.5, headings, fontsize=7.5)
    axes.set_yticks(np.arange(len(cells)) + 0.5, [_wrapped(labels[c]) for c in cells], fontsize=8)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    axes.invert_yaxis()
    axes.grid(False)


def over_time(
    figure: Figure,
    league: pd.DataFrame,
    models: Sequence[str],
    truths: pd.DataFrame,
    labels: Mapping[int, str],
) -> None:
    """Draw the models' errors over time, and the exposure ratio K if there are any `truths`."""
    grid = panels(figure, 2 if len(truths) else 1, height=4.2)

    def line(axes: Axes, values: "pd.Series[float]", index: int, label: str) -> None:
        look, marker = line_style(index), MARKERS[index]
        axes.plot(100 * values.index, values, marker=marker, markersize=4, label=label, **look)

    for model, index in style.style_indices(models).items():
        means = league[league["model"] == model].groupby("checkpoint")["error"].mean()
        line(grid[0], means, index, model)
    grid[0].set(ylabel="Mean |log10(estimated / true MTTF)|", ylim=(0, None))
    for index, cell in enumerate(truths["cell"].unique()[: len(COLOURS)] if len(truths) else ()):
        medians = truths[truths["cell"] == cell].groupby("checkpoint")["exposure_ratio"].median()
        line(grid[1], medians, index, _wrapped(labels[cell]))
    if len(truths):
        style.logarithmic(grid[1], "y")
        # With room around it, a K that hardly moves looks as flat as it is.
        low, high = grid[1].get_ylim()
        grid[1].set(ylim=(low / 2.3, high * 2.3), ylabel="Fault exposure ratio K")
    for axes in grid:
        axes.set_xlabel("Testing done (%)")
        if axes.lines:
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, fontsize=7.5)


def similar(axes: Axes, curves: pd.DataFrame, name: str) -> None:
    """Draw a user's data, which is campaign 0, among the histories most like it."""
    for campaign, curve in curves.groupby("campaign"):
        look: dict[str, Any] = {"color": GREY, "linewidth": 0.7, "alpha": 0.5}
        if campaign == 0:
            look = {"color": style.RED, "linewidth": 2, "zorder": 3}
        label = "The study's histories" if campaign else _wrapped(name)
        axes.plot(100 * curve["share"], curve["failures"], label=label, **look)
    axes.set(xlabel="Time (% of the test so far)", ylabel="Failures", xlim=(0, 100), ylim=(0, None))


def histories(axes: Axes, examples: pd.DataFrame) -> None:
    for _, failures in examples.groupby("campaign"):
        runs = [0, *failures["run"], failures["runs"].iloc[0]]
        counts = [0, *failures["failure"], len(failures)]
        axes.step(runs, counts, where="post", color=BLUE, linewidth=0.8, alpha=0.5)
    axes.set(xlabel="Runs", ylabel="Failures", xlim=(0, None), ylim=(0, None))


def cells(axes: Axes, table: pd.DataFrame) -> None:
    points = table["mean_faults_found"], table["mean_faults_remaining"]
    axes.plot(*points, "o", color=BLUE, markersize=4, alpha=0.5, mew=0, rasterized=True)
    axes.set(xlabel="Faults found", ylabel="Faults left", xlim=(0, None), ylim=(0, None))


def order_of_failure(axes: Axes, faults: pd.DataFrame) -> None:
    shown = faults.iloc[:: 1 + len(faults) // MAX_POINTS]
    style.logarithmic(axes, "xy")
    points = shown["encounters"], shown["found_run"].astype(float)
    axes.plot(*points, "o", color=BLUE, markersize=2.5, alpha=0.3, mew=0, rasterized=True)
    axes.set(xlabel="Executions of the statement in a run", ylabel="Time found (runs)")
