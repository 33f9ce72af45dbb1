"""A failure history and its forecast, ready to plot or to sketch in a terminal."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from faultbed.analysis.data import DAYS, FailureData
from faultbed.report.document.tables import thin_out
from faultbed.report.document.wording import number
from faultbed.results.fits import DataSetFit, held_out_table, observed_table
from faultbed.support.arrays import Floats
from faultbed.support.text import counted, percent

MAX_STEPS = 2000
ROWS, COLUMNS = 10, 60
BAND, MEDIAN, OBSERVED, HELD_OUT = ":", "-", "*", "o"


class Steps(NamedTuple):
    """The failures so far, which change only at the `times`."""

    times: Floats
    failures: Floats

    @classmethod
    def from_table(cls, table: pd.DataFrame, start: tuple[float, int], end: float) -> Self:
        """Make steps from a table of times and counts. `start` is the first time and count."""
        shown = table.iloc[list(thin_out(range(len(table)), MAX_STEPS))]
        times, failures = np.vstack([start, shown[["time", "failures"]].to_numpy(np.float64)]).T
        return cls(np.append(times, end), np.append(failures, failures[-1]))

    def at(self, times: Floats) -> Floats:
        """Return the failures by each time, or NaN outside the steps' span."""
        failures = self.failures[self.times.searchsorted(times, "right") - 1]
        return np.where((self.times[0] <= times) & (times <= self.times[-1]), failures, np.nan)


class PlottedHistory(NamedTuple):
    """The failures that the models saw, and any that were held out from them."""

    observed: Steps
    held_out: Steps | None
    unit: str | None

    @classmethod
    def from_fit(cls, fitted: DataSetFit) -> Self:
        summary = fitted.summary
        end, unit = summary.data.end or 0, summary.forecast.unit if summary.forecast else None
        observed, held_out = Steps.from_table(fitted.observed, (0, 0), end), None
        if summary.holdout:
            start = end, summary.data.failures
            held_out = Steps.from_table(fitted.held_out, start, summary.holdout.end)
        return cls(observed, held_out, unit)

    @classmethod
    def from_data(cls, data: FailureData) -> Self:
        observed, held_out = Steps.from_table(observed_table(data), (0, 0), data.end), None
        if data.later:
            start, end = (data.end, data.failures), data.end + data.later.end
            held_out = Steps.from_table(held_out_table(data, data.later), start, end)
        return cls(observed, held_out, data.unit)

    @property
    def clock(self) -> str:
        """The label of an axis of time."""
        if self.unit is None:
            return "Time (in the data's unit)"
        return "Days" if self.unit == DAYS else f"{self.unit} so far"


class Fan(NamedTuple):
    """A fan chart's data. `bands` is `forecast.csv`, whose outer interval is at the `level`."""

    history: PlottedHistory
    bands: pd.DataFrame
    level: float


def sketch_fan(fan: Fan) -> str:
    observed, held_out, _ = fan.history
    times = np.linspace(0, fan.bands["time"].max(), COLUMNS)
    low, median, high = (
        np.interp(times, fan.bands["time"], fan.bands[column], left=np.nan)
        for column in ("low", "median", "high")
    )
    marks = [(BAND, low, high), (MEDIAN, median, median)]
    key = f"{OBSERVED} observed   {MEDIAN} forecast   {BAND} {percent(fan.level)} interval"
    if held_out:
        marks.append((HELD_OUT, held_out.at(times), held_out.at(times)))
        key += f"   {HELD_OUT} held out"
    marks.append((OBSERVED, observed.at(times), observed.at(times)))
    top = np.nanmax([observed.failures[-1], *np.concatenate([upper for *_, upper in marks])])
    grid, rows = np.full((ROWS, COLUMNS), " "), np.arange(ROWS)[::-1, None]
    for mark, lower, upper in marks:
        first, last = (np.round(each / top * (ROWS - 1)) for each in (lower, upper))
        grid[(first <= rows) & (rows <= last)] = mark
    labels = [counted(round(top), "failure"), *[""] * (ROWS - 2), "0"]
    indent = " " * len(labels[0])
    lines = [
        f"{label:>{len(indent)}} |{''.join(row)}" for label, row in zip(labels, grid, strict=True)
    ]
    lines += [f"{indent} +{'-' * COLUMNS}", f"{indent} 0{number(times[-1]):>{COLUMNS}}"]
    return "\n".join(line.rstrip() for line in [*lines, f"{indent}  {key}"])
