"""The fan chart: the failures so far, and where their count may go."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from faultbed.analysis.data import DAYS, Floats
from faultbed.analysis.forecasting.summary import ForecastSummary
from faultbed.report import style
from faultbed.report.document import number, thinned
from faultbed.report.figures.fits import MOST_STEPS, TIME
from faultbed.report.style import BLUE, GREY, INK, RED, panels, styled
from faultbed.results.fits import INNER_LEVEL, DataSetFit
from faultbed.text import percent

# It is small enough to be read whole on a phone.
INCHES = 6.6, 3.2
SHADES = "#9cc6e0", "#dbeaf4"
ROWS, COLUMNS = 10, 60
BAND, MEDIAN, OBSERVED, HELD_OUT = ":", "-", "*", "o"


class _Steps(NamedTuple):
    times: Floats
    failures: Floats

    def at(self, times: Floats) -> Floats:
        """NaN outside their span."""
        failures = self.failures[self.times.searchsorted(times, "right") - 1]
        return np.where((self.times[0] <= times) & (times <= self.times[-1]), failures, np.nan)


@styled
def figure(fitted: DataSetFit, forecast: ForecastSummary) -> Figure:
    drawn, (axes,) = panels()
    drawn.set_size_inches(INCHES)
    fan, (observed, held_out) = _fan(fitted), _histories(fitted)
    axes.step(*observed, where="post", color=INK, linewidth=1.8, label="observed", zorder=3)
    axes.plot(fan["time"], fan["median"], "--", color=BLUE, linewidth=1.8, label="forecast")
    bands = {forecast.level: ("low", "high"), INNER_LEVEL: ("inner_low", "inner_high")}
    for level, shade in zip(sorted(bands), SHADES, strict=False):
        low, high = (fan[column] for column in bands[level])
        look: dict[str, Any] = {"color": shade, "linewidth": 0, "zorder": 2 - level}
        axes.fill_between(fan["time"], low, high, label=f"{percent(level)} interval", **look)
    if held_out:
        axes.step(*held_out, where="post", color=RED, linewidth=1.8, label="held out")
    axes.axvline(observed.times[-1], color=GREY, linewidth=0.8)
    axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    clock = {None: TIME, DAYS: "Days"}.get(forecast.unit, f"{forecast.unit} so far")
    axes.set(xlabel=clock, ylabel="Failures so far", xlim=(0, None), ylim=(0, None))
    style.legend(drawn)
    return drawn


def sketch(fitted: DataSetFit, forecast: ForecastSummary) -> str:
    """The same in characters, for a terminal."""
    fan, (observed, held_out) = _fan(fitted), _histories(fitted)
    times = np.linspace(0, fan["time"].max(), COLUMNS)
    low, median, high = (
        np.interp(times, fan["time"], fan[column], left=np.nan)
        for column in ("low", "median", "high")
    )
    marks = [(BAND, low, high), (MEDIAN, median, median)]
    key = f"{OBSERVED} observed   {MEDIAN} forecast   {BAND} {percent(forecast.level)} interval"
    if held_out:
        marks.append((HELD_OUT, held_out.at(times), held_out.at(times)))
        key += f"   {HELD_OUT} held out"
    marks.append((OBSERVED, observed.at(times), observed.at(times)))
    top = np.nanmax([observed.failures[-1], *np.concatenate([upper for *_, upper in marks])])
    grid, rows = np.full((ROWS, COLUMNS), " "), np.arange(ROWS)[::-1, None]
    for mark, lower, upper in marks:
        first, last = (np.round(each / top * (ROWS - 1)) for each in (lower, upper))
        grid[(first <= rows) & (rows <= last)] = mark
    labels = [f"{number(round(top))} failures", *[""] * (ROWS - 2), "0"]
    indent = " " * len(labels[0])
    lines = [
        f"{label:>{len(indent)}} |{''.join(row)}" for label, row in zip(labels, grid, strict=True)
    ]
    lines += [f"{indent} +{'-' * COLUMNS}", f"{indent} 0{number(times[-1]):>{COLUMNS}}"]
    return "\n".join(line.rstrip() for line in [*lines, f"{indent}  {key}"])


def _fan(fitted: DataSetFit) -> pd.DataFrame:
    return fitted.forecast.replace(np.inf, np.nan)


def _histories(fitted: DataSetFit) -> tuple[_Steps, _Steps | None]:
    """What was observed, and what was held out."""
    data, holdout = fitted.summary.data, fitted.summary.holdout
    end = data.end or 0
    observed = _steps(fitted.observed, (0, 0), (end, data.failures))
    if not holdout:
        return observed, None
    last = holdout.end, data.failures + holdout.failures
    return observed, _steps(fitted.held_out, (end, data.failures), last)


def _steps(table: pd.DataFrame, first: tuple[float, int], last: tuple[float, int]) -> _Steps:
    shown = table.iloc[list(thinned(range(len(table)), MOST_STEPS))]
    points = np.vstack([first, shown[["time", "failures"]].to_numpy(np.float64), last])
    return _Steps(*points.T)
