"""Schneidewind's data aging: old failures may no longer speak for the program (Hoppa, §2.5.3)."""

from dataclasses import replace
from typing import Literal

import numpy as np

from faultbed.analysis.data import FailureData, Intervals
from faultbed.analysis.diagnostics import goodness_of_fit
from faultbed.analysis.fitting import fit
from faultbed.errors import InputError

Aging = Literal["drop", "merge"]
MOST_CANDIDATES, LEVEL = 100, 0.05


def age(data: FailureData, start: int | Literal["auto"], how: Aging = "drop") -> FailureData:
    """Keep the failures, or the intervals, from number `start` on.

    "drop" forgets the earlier ones and restarts the clock after them. "merge" keeps just their
    total. "auto" picks the earliest start, in the first half, from which `musa` passes the
    goodness-of-fit test, or else the one from which it does best.
    """
    steps = len(data.intervals.counts) or data.failures
    if how not in ("drop", "merge"):
        raise InputError(f"aging: must be drop or merge, not {how}.")
    if start == "auto":
        start = _earliest_that_fits(data, steps, how)
    if not isinstance(start, int) or not 1 <= start <= steps:
        raise InputError(f"keep-from: must be auto or a number from 1 to {steps}, not {start}.")
    unit = "interval" if data.grouped else "failure"
    fate = "dropped, and time counts from their end" if how == "drop" else "merged into one count"
    note = f"Data aging: the {start - 1} before {unit} {start} were {fate}."
    return replace(_aged(data, start, how), notes=(*data.notes, note), warnings=data.warnings)


def _aged(data: FailureData, start: int, how: Aging) -> FailureData:
    if start == 1:
        return data
    old = data.first(start - 1)
    times = data.times[len(old.times) :]
    starts, ends, counts = (column[start - 1 :] for column in data.intervals)
    if how == "drop" or not old.end:
        intervals = Intervals(starts - old.end, ends - old.end, counts)
        return FailureData(times - old.end, data.end - old.end, intervals)
    merged = map(np.append, (0.0, old.end, float(old.failures)), (starts, ends, counts))
    return FailureData(times, data.end, Intervals(*merged))


def _earliest_that_fits(data: FailureData, steps: int, how: Aging) -> int:
    """Schneidewind's least mean squared error would favour short data, whose errors are small."""
    p_values = {}
    starts = np.linspace(1, max(steps // 2, 1), MOST_CANDIDATES).astype(int)
    for start in np.unique(starts).tolist():
        curve = fit(_aged(data, start, how), "musa").curve
        p_values[start] = np.nan_to_num(goodness_of_fit(curve).p_value) if curve else 0
        if p_values[start] > LEVEL:
            break
    return int(max(p_values, key=p_values.__getitem__))
