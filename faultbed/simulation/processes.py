"""Draws replications of an event process, and summarises them.

Their times are an array with a row for each replication, padded with infinity.
"""

import math

import numpy as np
from numpy.random import Generator

from faultbed.analysis.models.base import Moment
from faultbed.simulation.rates import Rate
from faultbed.support.arrays import Values
from faultbed.support.errors import InputError
from faultbed.support.text import counted

MAX_EVENTS = 20_000_000
MAX_EVENTS_EACH = 100_000
# A typical path goes an event at a time at first, and then grows by an eighth in each stride.
SINGLE_STEPS, STRIDE_DIVISOR = 64, 8
# A simulated mean is tabulated at even times, and at times that share the events out evenly.
EVEN_POINTS, QUANTILES = 201, 801


def event_times(
    rate: Rate, replications: int, random: Generator, limit: int | None = None
) -> Values:
    """Draw the times of events, up to the rate's end or to `limit` events."""
    most = require_bounded(rate, replications, limit)
    if rate.poisson:
        return _poisson_times(rate, replications, random, limit)
    columns: list[Values] = []
    live, last = np.arange(replications), np.zeros(replications)
    while len(live) and len(columns) < (limit or math.inf):
        if len(columns) > 2 * most:
            raise _too_many_events(rate, replications, most)
        times = rate.next_event(len(columns), last, random.exponential(size=len(live)))
        live, last = live[times <= rate.end], times[times <= rate.end]
        columns.append(np.full(replications, np.inf))
        columns[-1][live] = last
    return np.column_stack(columns)


def require_bounded(rate: Rate, replications: int, limit: int | None = None) -> int:
    """Refuse a process that explodes on a typical path, and return the most events allowed."""
    most = min(MAX_EVENTS_EACH, MAX_EVENTS // replications)
    count, time = 0, np.zeros(1)
    while time[0] <= rate.end and count < (limit or math.inf):
        if count > most:
            raise _too_many_events(rate, replications, most)
        # A long stride could step past the count at which a falling rate stops.
        stride = 1 if count < SINGLE_STEPS else count // STRIDE_DIVISOR
        try:
            time = rate.next_event(count, time, np.full(1, float(stride)))
        except InputError:
            if count > SINGLE_STEPS:
                break
            raise
        count += stride
    return most


def counts_by(times: Values, grid: Values) -> Values:
    """Return each replication's count at each time of the grid."""
    cells = np.searchsorted(grid, times) + (len(grid) + 1) * np.arange(len(times))[:, None]
    tally = np.bincount(cells.ravel(), minlength=len(times) * (len(grid) + 1))
    return tally.reshape(len(times), -1).cumsum(axis=1)[:, :-1]


def quantiles(times: Values, count: int) -> Values:
    """Return times that share the events evenly. A regular grid may have them all in one cell."""
    happened = times[np.isfinite(times)]
    return np.quantile(happened, np.linspace(0, 1, count)) if len(happened) else np.zeros(1)


def removed_share(removed: Values, detected: Values) -> Values:
    """Divide two simulated means. Scaling the exact mean detected by it cuts the noise."""
    return np.divide(removed, detected, out=np.ones(np.shape(detected)), where=detected > 0)


class Growth:
    """The expected count and intensity as time goes on: exact for a Poisson process."""

    def __init__(self, rate: Rate, times: Values) -> None:
        self._rate = rate
        if rate.poisson:
            return
        self._grid = np.union1d(np.linspace(0, rate.end, EVEN_POINTS), quantiles(times, QUANTILES))
        counts = counts_by(times, self._grid)
        last = np.take_along_axis(np.insert(times, 0, 0, axis=1), counts, axis=1)
        self._means = counts.mean(axis=0)
        self._rates = rate.intensity(Moment(counts, last, self._grid)).mean(axis=0)

    def mean(self, t: Values) -> Values:
        if self._rate.poisson:
            return self._rate.cumulative(0, t)
        return np.interp(t, self._grid, self._means)

    def intensity(self, t: Values) -> Values:
        if self._rate.poisson:
            return self._rate.intensity(Moment(0, 0.0, t)) + np.zeros(np.shape(t))
        return np.interp(t, self._grid, self._rates)

    def roll_back(self, removed: Values) -> Values:
        """Return when instant repair would have removed as many (Gokhale et al. 1998, §3.3)."""
        removed = np.maximum(np.asarray(removed, dtype=float), 0)
        if self._rate.poisson:
            times = np.minimum(self._rate.inverse(0, removed), self._rate.end)
            return np.where(removed > 0, times, 0)
        levels, first = np.unique(self._means, return_index=True)
        return np.interp(removed, levels, self._grid[first])


def _poisson_times(rate: Rate, replications: int, random: Generator, limit: int | None) -> Values:
    """Draw by inversion. The first draws cover three standard deviations; more come if needed."""
    expected = float(rate.cumulative(0, np.float64(rate.end)))
    width = int(min(limit or math.inf, expected + 3 * math.sqrt(expected) + 3))
    levels = random.exponential(size=(replications, width)).cumsum(axis=1)
    while levels[:, -1].min() < expected and levels.shape[1] < (limit or math.inf):
        more = random.exponential(size=(replications, width // 8 + 2)).cumsum(axis=1)
        levels = np.hstack([levels, levels[:, -1:] + more])
    return rate.inverse(0, levels[:, :limit])


def _too_many_events(rate: Rate, replications: int, most: int) -> InputError:
    return InputError(
        f"{rate.key}: the rate explodes, or is too high: it gives over {most:,} events, the limit "
        f"for {counted(replications, 'replication')}. Lower the rate, the end or the "
        "replications."
    )
