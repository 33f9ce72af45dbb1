"""Leaves out old failures, by Schneidewind's data aging (Hoppa, §2.5.3)."""

import datetime as dt
import math
from dataclasses import replace
from typing import Literal

import numpy as np

from faultbed.analysis.covariates import Covariates
from faultbed.analysis.data import FailureData, Intervals, require_failure_data
from faultbed.analysis.fitting.diagnostics import SIGNIFICANCE, goodness_of_fit
from faultbed.analysis.fitting.fit import fit
from faultbed.support.errors import InputError, warn

Aging = Literal["drop", "merge"]
MOST_CANDIDATES = 100


def age(data: FailureData, start: int | Literal["auto"], how: Aging = "drop") -> FailureData:
    """Leave out early failures, which may say little about the software as it is today.

    This is Schneidewind's data aging.

    Parameters
    ----------
    data : FailureData
        The failures that were seen.
    start : int or "auto"
        The number of the first failure to keep, counted from 1. If the data is counts, it is the
        number of the first interval. "auto" takes the earliest start, in the first half of the
        data, from which the model `musa` passes the goodness-of-fit test.
    how : {"drop", "merge"}, default "drop"
        What becomes of the earlier failures. "drop" forgets them, and restarts the clock after
        them. "merge" keeps their total as one count, and forgets only when they came.

    Returns
    -------
    FailureData
        The aged data. The last of its `notes` says what was done.

    Raises
    ------
    InputError
        If `data` is not `FailureData`, `start` is outside it, or `how` is unknown. Also if
        intervals with covariates are to be merged.

    Warns
    -----
    FaultbedWarning
        If "auto" finds no start that passes the test. It then takes the one that came nearest.

    Examples
    --------
    >>> import faultbed
    >>> data = faultbed.FailureData.from_times([1, 2, 3, 13, 43])
    >>> faultbed.age(data, 4).times.tolist()
    [10.0, 40.0]
    >>> merged = faultbed.age(data, 4, "merge")
    >>> merged.intervals.counts.tolist(), merged.times.tolist()
    ([3.0], [13.0, 43.0])
    """
    require_failure_data(data)
    steps = len(data.intervals.counts) or data.failures
    if how not in ("drop", "merge"):
        raise InputError(f"aging: must be drop or merge, not {how}.")
    warnings = data.warnings
    if how == "merge" and data.covariates:
        raise InputError("aging: intervals with covariates cannot be merged. Use drop.")
    if start == "auto":
        start, p_value = _earliest_that_fits(data, steps, how)
        if not p_value > SIGNIFICANCE:
            warnings += (_no_start_warning(start, p_value),)
            warn(warnings[-1])
    if not isinstance(start, int | np.integer) or not 1 <= start <= steps:
        raise InputError(f"keep-from: must be auto or a number from 1 to {steps}, not {start}.")
    unit = "interval" if data.grouped else "failure"
    fate = "dropped, and time counts from its end" if how == "drop" else "merged into one count"
    note = f"Data aging: what came before {unit} {start} was {fate}."
    if start == 1:
        note = f"Data aging kept every {unit}."
    return replace(_aged(data, start, how), notes=(*data.notes, note), warnings=warnings)


def _aged(data: FailureData, start: int, how: Aging) -> FailureData:
    if start == 1:
        return data
    data, old = replace(data, unspread=None), data.first(start - 1)
    times = data.times[len(old.times) :]
    starts, ends, counts = (column[start - 1 :] for column in data.intervals)
    if how == "drop" or not old.end:
        intervals = Intervals(starts - old.end, ends - old.end, counts)
        dropped = dt.timedelta(days=old.end) if isinstance(data.origin, dt.datetime) else old.end
        origin = data.origin + dropped  # type: ignore[operator]
        aged = replace(data, times=times - old.end, end=data.end - old.end, intervals=intervals)
        if data.covariates:
            names, ends, values = data.covariates
            kept = Covariates(names, ends[start - 1 :] - old.end, values[start - 1 :])
            aged = replace(aged, covariates=kept)
        return replace(aged, origin=origin)
    merged = map(np.append, (0.0, old.end, float(old.failures)), (starts, ends, counts))
    return replace(data, times=times, intervals=Intervals(*merged))


def _earliest_that_fits(data: FailureData, steps: int, how: Aging) -> tuple[int, float]:
    """Return the earliest start from which `musa` fits, or else the nearest, and its p-value.

    Schneidewind's least mean squared error would favour short data, whose errors are small.
    """
    p_values = {}
    starts = np.linspace(1, max(steps // 2, 1), MOST_CANDIDATES).astype(int)
    for start in np.unique(starts).tolist():
        curve = fit(_aged(data, start, how), "musa").curve
        p_values[start] = goodness_of_fit(curve).p_value if curve else math.nan
        if p_values[start] > SIGNIFICANCE:
            break
    best = max(p_values, key=lambda start: np.nan_to_num(p_values[start], nan=-1))
    return int(best), float(p_values[best])


def _no_start_warning(start: int, p_value: float) -> str:
    if math.isnan(p_value):
        return (
            "--keep-from auto found no starting point that passes, because there are too few "
            "failures for the goodness-of-fit test. All were kept. Pass --keep-from N to choose."
        )
    return (
        "--keep-from auto found no starting point from which musa passes the goodness-of-fit "
        f"test. It took the nearest to passing, {start} (p = {p_value:.2g}), so aging has not made "
        "the model fit. Pass --keep-from N to choose the start yourself, or try other models."
    )
