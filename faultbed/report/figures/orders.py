"""Figures of the models' predictions along different orders of repair."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultbed.report.figures import style
from faultbed.report.figures.style import BLUE, INK, line_style, panels

RATIO = "log10(predicted / measured MTTF)"
MAX_RATIO = 3
MAX_BARS = 20


def by_stage(axes: Axes, predictions: pd.DataFrame) -> None:
    for model, place in style.style_indices(predictions["model"]).items():
        rows = predictions[predictions["model"] == model]
        errors = rows["log10_ratio"].abs().groupby(rows["stage"]).mean()
        axes.plot(10**errors, marker="o", markersize=3, label=model, **line_style(place))
    style.logarithmic(axes, "y")
    style.whole_ticks(axes.xaxis)
    axes.set(xlabel="Stage predicted", ylabel="Factor by which the MTTF is out")


def ratio_bars(figure: Figure, predictions: pd.DataFrame) -> None:
    """Draw a panel for each path, as in Hoppa's figures 12 and 13."""
    paths = predictions.groupby("path", sort=False)
    grid = panels(figure, len(paths), height=2.3 if len(paths) > 2 else 3.4, share=True)
    looks = style.style_indices(predictions["model"])
    width = 0.8 / len(looks)
    for axes, (path, rows) in zip(grid, paths, strict=True):
        for index, (model, stages) in enumerate(rows.groupby("model", sort=False)):
            look = line_style(looks[str(model)])
            ratios, colour = stages["log10_ratio"].clip(-MAX_RATIO, MAX_RATIO), look["color"]
            if predictions["stage"].max() > MAX_BARS:
                axes.plot(stages["stage"], ratios, label=model, **look)
                continue
            places = stages["stage"] - 0.4 + (index + 0.5) * width
            axes.bar(places, ratios.fillna(0), width, color=colour, label=model)
            marks = {"x": ratios.isna(), "^": ratios == MAX_RATIO, "v": ratios == -MAX_RATIO}
            for marker, chosen in marks.items():
                if chosen.any():
                    heights = ratios[chosen].fillna(0)
                    axes.plot(places[chosen], heights, marker, color=colour, markersize=4)
        axes.axhline(0, color=INK, linewidth=0.7)
        style.whole_ticks(axes.xaxis)
        axes.set_title(f"Path {path}")
    figure.supxlabel("Stage predicted")
    figure.supylabel(RATIO)


def spread(figure: Figure, table: pd.DataFrame) -> None:
    models = table.groupby("model", sort=False)
    grid = panels(figure, len(models), height=2.3 if len(models) > 2 else 3.2, share=True)
    looks = style.style_indices(table["model"])
    for axes, (model, rows) in zip(grid, models, strict=True):
        colour = line_style(looks[str(model)])["color"]
        for low, high, width in (("least", "most", 1), ("low", "high", 6)):
            axes.vlines(rows["stage"], rows[low], rows[high], color=colour, linewidth=width)
        axes.plot(rows["stage"], rows["median"], "o", color=INK, markersize=3)
        axes.axhline(0, color=INK, linewidth=0.7)
        style.whole_ticks(axes.xaxis)
        axes.set_title(str(model))
    grid[0].set_ylim(*np.clip(grid[0].get_ylim(), -2 * MAX_RATIO, 2 * MAX_RATIO))
    figure.supxlabel("Stage predicted")
    figure.supylabel(RATIO)


def replicated(axes: Axes, times: pd.DataFrame) -> None:
    style.logarithmic(axes, "y")
    band = times["stage"], times["single_low"], times["single_high"]
    axes.fill_between(*band, color=BLUE, alpha=0.2, linewidth=0, label="90% of single sessions")
    axes.plot(times["stage"], times["mttf"], color=INK, label="true mean")
    label = "average of the replications"
    axes.plot(times["stage"], times["average"], "o", color=BLUE, label=label)
    style.whole_ticks(axes.xaxis)
    axes.set(xlabel="Stage (faults repaired)", ylabel="Time to failure (runs)")
