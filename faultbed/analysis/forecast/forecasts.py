"""Forecasts how many more failures will come, if testing goes on for so much longer."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from faultbed.analysis.argument_checks import above_zero, checked_level
from faultbed.analysis.data import ROUNDING, FailureData, require_failure_data, units_of
from faultbed.analysis.forecast.features import CELLS, describe
from faultbed.analysis.forecast.forecaster import (
    Forecaster,
    Future,
    forecaster_from,
    predict_future,
    scenarios_of,
)
from faultbed.analysis.forecast.mixtures import HALF
from faultbed.analysis.forecast.scenarios import Scenarios, central_quantiles
from faultbed.support.display import Displayable
from faultbed.support.errors import InputError, warn
from faultbed.support.text import counted, percent

LEVEL = 0.9
BUILT_IN, OWN = "built-in", "own"
FEW_FAILURES = 10
# With fewer, a forecaster's network never settles.
ENOUGH_HISTORIES = 20_000


class Prediction(NamedTuple):
    """One answer of a `Forecast`, with its interval.

    Attributes
    ----------
    median : float
        The outcome is as likely to be below this value as above it.
    low, high : float
        The ends of the interval that holds the outcome with the chance of the forecast's `level`.
    """

    median: float
    low: float
    high: float


class Forecast(Displayable):
    """What further testing will bring, as `forecast` returns it.

    Every answer is read from one probability distribution over the future, so the answers agree
    with each other. All are in the data's own unit of time.

    Parameters
    ----------
    data : FailureData
        The failures so far. It is kept as the attribute of the same name, as the next two are.
    period : float
        The length of further testing that is asked about.
    level : float
        The chance that an interval holds the outcome, such as 0.9.
    future : Future
        The distribution, which a forecaster makes. Call `forecast`, and it is made for you.

    Examples
    --------
    >>> import faultbed
    >>> weeks = faultbed.FailureData.from_counts([14, 11, 12, 7, 8, 4, 6, 3, 4, 2])
    >>> month = faultbed.forecast(weeks, period=4)
    >>> month.chance_of_no_failure < 0.05 < 0.95 < month.chance_of_at_most(30)
    True
    >>> month.further_failures.median < month.over(12).further_failures.median
    True
    """

    def __init__(self, data: FailureData, period: float, level: float, future: Future) -> None:
        self.data, self.period, self.level, self._future = data, period, level, future
        self._scenarios = future.scenarios

    def __repr__(self) -> str:
        median, low, high = self.further_failures
        unit = units_of(self.data.unit)
        failures = "1 further failure" if median == 1 else f"{median:,} further failures"
        return (
            f"<Forecast: {failures} in {self.period:,g} {unit}, with a "
            f"{percent(self.level)} interval of {low:,} to {high:,}>"
        )

    @property
    def horizon(self) -> float:
        """The longest period that the forecaster has learnt about, for data of this length."""
        return self._future.lengths_ahead * self.data.end

    @property
    def source(self) -> str:
        """Which forecaster made it: "built-in" or "own"."""
        return BUILT_IN if self._future.is_built_in else OWN

    @property
    def further_failures(self) -> Prediction:
        """The number of failures that will come in the period, as a `Prediction`."""
        interval = self._scenarios.count_interval(self.level, self.period)
        return Prediction(self._scenarios.count(HALF, self.period), *interval)

    @property
    def chance_of_no_failure(self) -> float:
        """The chance that the period passes with no failure."""
        return self.chance_of_at_most(0)

    @property
    def intensity(self) -> Prediction:
        """The failures for each unit of time at the end of the data, as a `Prediction`."""
        return Prediction(*map(self._scenarios.intensity, (HALF, *central_quantiles(self.level))))

    @property
    def warnings(self) -> list[str]:
        """A sentence for each way in which the question is outside the forecaster's range."""
        warnings = []
        if self.data.failures < FEW_FAILURES:
            warnings.append(
                f"With only {counted(self.data.failures, 'failure')}, the forecast says more about "
                f"the simulated histories than about this one. It needs {FEW_FAILURES} or more."
            )
        if self._future.histories < ENOUGH_HISTORIES:
            warnings.append(roughly_trained(self._future.histories))
        if self._future.differences:
            warnings.append(
                "This data is unlike nearly all the histories that the forecast was trained on: "
                f"{', and '.join(self._future.differences)}. Its intervals may not hold."
            )
        if self.period > self.horizon * (1 + ROUNDING):
            warnings.append(
                f"The forecast was trained to look ahead by up to {self._future.lengths_ahead:g} "
                f"times the data's length, which is {self.horizon:.6g} here. Beyond that it takes "
                "the failure rate to change no more, and its intervals may not hold."
            )
        return warnings

    def chance_of_at_most(self, failures: int) -> float:
        """Return the chance that the period brings no more than some number of failures.

        Parameters
        ----------
        failures : int
            That number.

        Returns
        -------
        float
            The chance, from 0 to 1.
        """
        return self._scenarios.chance_of_at_most(math.floor(failures), self.period)

    def time_to_target(self, intensity: float) -> Prediction:
        """Return the further testing needed until the failure intensity stays at or below a target.

        Parameters
        ----------
        intensity : float
            The target, in failures for each unit of time.

        Returns
        -------
        Prediction
            The time from the end of the data. Each value is 0 if the intensity is that low already,
            and infinite if it lies beyond the `horizon`.

        Raises
        ------
        InputError
            If the target is not a finite number above 0.
        """
        target, shares = above_zero("intensity", intensity), (HALF, *central_quantiles(self.level))
        return Prediction(*(self._scenarios.time_to_reach(share, target) for share in shares))

    def over(self, period: float, level: float | None = None) -> "Forecast":
        """Ask the same distribution about another period, or at another level.

        Parameters
        ----------
        period : float
            The length of further testing, from the end of the data.
        level : float, optional
            The level of the intervals, between 0 and 1. By default, it stays the same.

        Returns
        -------
        Forecast
            The new forecast. Its `warnings` are listed, but are not issued as Python warnings.

        Raises
        ------
        InputError
            If the period or the level is out of range.
        """
        level = self.level if level is None else checked_level(level)
        return Forecast(self.data, above_zero("period", period), level, self._future)


def forecast(
    data: FailureData,
    *,
    period: float,
    level: float = LEVEL,
    forecaster: Forecaster | str | Path | None = None,
) -> Forecast:
    """Forecast how many more failures will come, if testing goes on for some time.

    The forecast relies on no single model. It comes from a neural network that learnt from
    simulated failure histories and their futures. The manual's page on forecasts says how often its
    intervals hold.

    Parameters
    ----------
    data : FailureData
        The failures so far.
    period : float
        The length of the further testing, in the data's unit of time.
    level : float, default 0.9
        The chance that an interval holds the outcome, between 0 and 1.
    forecaster : Forecaster, str or pathlib.Path, optional
        A forecaster from `train_forecaster`, or its file. By default, the built-in one is used.

    Returns
    -------
    Forecast
        The further failures, the present intensity and other answers, each with an interval.

    Raises
    ------
    InputError
        If `data` is not `FailureData`, has no failure or covers no time. Also if the period or the
        level is out of range, or if the forecaster cannot be read.

    Warns
    -----
    FaultbedWarning
        If there are fewer than ten failures, or the period is beyond the forecaster's horizon. Also
        if a forecaster of your own learnt from too few histories, or from none like this data.

    Examples
    --------
    >>> import faultbed
    >>> weeks = faultbed.FailureData.from_counts([14, 11, 12, 7, 8, 4, 6, 3, 4, 2])
    >>> month = faultbed.forecast(weeks, period=4).further_failures
    >>> month.low < month.median < month.high < 30
    True
    """
    made = forecast_quietly(data, period, level, forecaster_from(forecaster))
    for warning in made.warnings:
        warn(warning)
    return made


def forecast_quietly(
    data: FailureData, period: float, level: float, forecaster: Forecaster
) -> Forecast:
    require_failure_data(data)
    period, level = above_zero("period", period), checked_level(level)
    if not can_be_forecast(data):
        raise InputError("data: a forecast needs at least one failure, and some time of testing.")
    return Forecast(data, period, level, predict_future(forecaster, _with_zeros(_as_logged(data))))


def built_in_scenarios(data: FailureData) -> Scenarios:
    """Return the built-in forecaster's distribution, without the checks behind its warnings."""
    logged = _with_zeros(_as_logged(data))
    return scenarios_of(forecaster_from(None), describe(logged), logged.end)


def _as_logged(data: FailureData) -> FailureData:
    """Return the counts behind spread times, which are too regular, if they cover the same test."""
    if not (logged := data.unspread):
        return data
    logged = logged.until(max(data.end, logged.end))
    steps = int(logged.intervals.ends.searchsorted(data.end * (1 + ROUNDING)))
    early = logged.first(max(steps, 1))
    is_the_same = early.failures == data.failures and math.isclose(early.end, data.end)
    return early if is_the_same else data


def _with_zeros(data: FailureData) -> FailureData:
    """Split a long last interval with no failure into short ones, which say just as much."""
    starts, ends, counts = data.intervals
    if len(data.times) or len(counts) < 2 or counts[-1]:
        return data
    widths = ends - starts
    parts = min(math.floor(widths[-1] / widths[:-1].max() * (1 + ROUNDING)), CELLS)
    if parts < 2:
        return data
    edges = np.append(ends[:-1], np.linspace(starts[-1], ends[-1], parts + 1)[1:])
    return FailureData.from_counts(np.append(counts[:-1], np.zeros(parts)), edges)


def roughly_trained(histories: int) -> str:
    return (
        f"With {histories:,} histories, the forecaster is only roughly trained. "
        f"It needs {ENOUGH_HISTORIES:,} or more."
    )


def can_be_forecast(data: FailureData) -> bool:
    return data.failures > 0 and data.end > 0
