"""Figures of rate-based scenarios and plans."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from faultbed.report.figures import style
from faultbed.report.figures.style import BLUE, INK, ORANGE, line_style
from faultbed.simulation.release import BestRelease


def profiles(
    axes: Axes,
    table: pd.DataFrame,
    quantities: Sequence[str],
    unit: str,
    counted: str,
    observed: pd.DataFrame,
) -> None:
    _bands(axes, table, quantities)
    if "exact" in table:
        exact = table[table["quantity"].isin(quantities)].iloc[::10]
        axes.plot(exact["time"], exact["exact"], ".", color=INK, markersize=4, label="exact mean")
    if len(observed):
        for name, marker in (("opened", "."), ("closed", "x")):
            axes.plot(observed["time"], observed[name], marker, color=INK, markersize=4, label=name)
    axes.set(xlabel=f"Time ({unit})", ylabel=counted)


def failure_rates(axes: Axes, release: pd.DataFrame, unit: str) -> None:
    for place, name in enumerate(("perceived", "adjusted")):
        axes.plot(release["time"], release[f"{name}_rate"], label=name, **line_style(place))
    axes.set(xlabel=f"Time ({unit})", ylabel="Failures in a unit of time", ylim=(0, None))


def costs(axes: Axes, release: pd.DataFrame, best: Mapping[str, BestRelease], unit: str) -> None:
    for place, (name, point) in enumerate(best.items()):
        look = line_style(place)
        axes.plot(release["time"], release[f"cost_{name}"], label=f"{name} repair", **look)
        axes.plot(point.time, point.cost, "o", color=look["color"])
    axes.set(xlabel=f"Time of release ({unit})", ylabel="Expected cost", ylim=(0, None))
    axes.yaxis.set_major_formatter("{x:,.10g}")


def component_bars(axes: Axes, table: pd.DataFrame, columns: Mapping[str, str], label: str) -> None:
    """Draw two columns side by side, for the components where the first is greatest."""
    shown = table.nlargest(25, next(iter(columns)))
    style.request_height(axes, 1.3 + 0.28 * len(shown))
    places = np.arange(len(shown))
    for (column, name), shift, colour in zip(
        columns.items(), (-0.2, 0.2), (BLUE, ORANGE), strict=True
    ):
        axes.barh(places + shift, shown[column], 0.38, color=colour, label=name)
    names = [style.short_label(name) for name in shown["component"]]
    axes.set_yticks(places, names)
    axes.set(xlabel=label, ylabel="Component")
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")


def side_by_side(
    axes: Axes, table: pd.DataFrame, campaign: pd.DataFrame, p_values: Mapping[str, float]
) -> None:
    named = {name: f"{name} (p = {p_value:.2g})" for name, p_value in p_values.items()}
    _bands(axes, table.replace({"quantity": named}), list(named.values()))
    axes.step(campaign["run"], campaign["failures"], where="post", color=INK, label="the program")
    axes.set(xlabel="Runs", ylabel="Failures so far")
    style.logarithmic(axes, "x")


def plan(axes: Axes, curves: pd.DataFrame, label: str, target: float | None) -> None:
    """Draw the `mean` of each `case` over time, with any band and target."""
    _bands(axes, curves.rename(columns={"case": "quantity"}), list(curves["case"].unique()))
    if target:
        axes.axhline(target, color=INK, linewidth=0.9, linestyle=":", label="target")
    axes.set(xlabel="Testing (CPU seconds)", ylabel=label, ylim=(0, None))


def _bands(axes: Axes, table: pd.DataFrame, quantities: Sequence[str]) -> None:
    for place, name in enumerate(quantities):
        rows, look = table[table["quantity"] == name], line_style(place)
        axes.plot(rows["time"], rows["mean"], label=name, **look)
        for low, high, alpha in (("low", "high", 0.13), ("mean_low", "mean_high", 0.35)):
            if low in rows:
                band = rows["time"], rows[low], rows[high]
                axes.fill_between(*band, color=look["color"], alpha=alpha, linewidth=0)
