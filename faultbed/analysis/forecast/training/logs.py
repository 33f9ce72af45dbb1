"""Makes a campaign look like a real project's log, seen from a random moment.

A campaign's clock counts runs, and misses none. A project's counts days or hours, in which the pace
of testing changes. Each kind of untidiness is drawn apart from the others.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from faultbed.analysis.data import FailureData, Intervals
from faultbed.analysis.forecast.training.draws import LogDraws
from faultbed.analysis.forecast.training.paces import (
    CLOCK,
    STEPS_IN_THE_PAST,
    pace_of_a_phase,
    pace_of_a_release,
    pace_of_testing,
)
from faultbed.support.arrays import Floats

# The share of the logs that have each kind of untidiness.
UNTIDY, NEW_CODE, HELD_UP, RESIZED = 0.72, 0.25, 0.25, 0.75
# And each form. The others have failure times, and end at a moment of no interest.
FORMS = {
    "even counts": 0.35,
    "uneven counts": 0.1,
    "counted by failures": 0.04,
    "ends at a failure": 0.2,
    "rounded": 0.07,
}
# A tracker's history has no start but its first report.
STARTS_AT_A_FAILURE, FIRST_REPORT = 0.7, 1e-4

# The ranges that sizes are drawn from. Times are on the log's clock.
SHARE_SEEN = 0.04, 0.8
TIMES_AS_LARGE = 0.5, 10
PARTS, LAST_ARRIVAL, PART_SIZE = (1, 6), (0.3, 6), (0.1, 1)
TIME_HELD_UP = 0.3, 0.95
INTERVALS, WIDTH_SHAPE, TICKS = (3, 200), (1, 10), (20, 500)


class LifeCycles(NamedTuple):
    """The shares of the logs that follow a release's whole life, and a whole test phase."""

    releases: float = 0
    phases: float = 0


NO_LIFE_CYCLES = LifeCycles()
# `benchmarks/forecast_projects.py` chooses these shares, on real projects.
LIFE_CYCLES = LifeCycles(releases=0.2, phases=0.1)


class TrainingLog(NamedTuple):
    """A log so far, and its `future`: later failures, timed from its end in its own lengths.

    It is whole up to `known`. `kinds` names the untidiness that was added. `intensity` is the true
    one at its end, if that is known.
    """

    data: FailureData
    future: Floats
    known: float
    kinds: frozenset[str]
    intensity: float = math.nan


class LogMaker:
    """Draws logs. With `tidy`, a campaign is only cut, and perhaps counted in intervals."""

    def __init__(
        self, generator: np.random.Generator, tidy: bool, life_cycles: LifeCycles = NO_LIFE_CYCLES
    ) -> None:
        self._draws, self._tidy, self._life_cycles = LogDraws(generator), tidy, life_cycles

    def make(self, campaigns: Sequence[Floats]) -> TrainingLog:
        """Draw a log from one program's campaigns, whose times are shares of their runs."""
        self._draws.kinds.clear()
        is_resized = not self._tidy and self._draws.chance(RESIZED)
        size = self._draws.size(TIMES_AS_LARGE) if is_resized else 1
        seen = self._draws.size(SHARE_SEEN)
        times, end = self._resized(campaigns, size) / seen, 1 / seen
        if (pace := self._life_cycle()) is not None:
            times, end = self._over_a_life(times, pace), CLOCK[-1]
        elif not self._tidy and self._draws.chance(UNTIDY):
            if self._draws.has(NEW_CODE, "new code"):
                times = self._with_new_code(times, campaigns, size, end)
            if self._draws.has(HELD_UP, "held up"):
                times, end = self._held_up(times, end)
            times, end = self._on_the_calendar(times, end)
        return self.logged(times, end)

    def _life_cycle(self) -> Floats | None:
        """Return the pace of a release or of a phase, if this log is to be one."""
        # With no shares nothing is drawn, so that a seed gives the logs that it always has.
        releases, phases = self._life_cycles
        if releases and self._draws.has(releases, "release"):
            return pace_of_a_release(self._draws)
        if phases and self._draws.has(phases / (1 - releases), "phase"):
            return pace_of_a_phase(self._draws)
        return None

    def _over_a_life(self, times: Floats, pace: Floats) -> Floats:
        """Spread the times up to 1 over the whole clock, so that no surge outruns the campaign."""
        work = np.append(0, np.cumsum(pace))
        times = np.interp(times[times <= 1], work / work[-1], CLOCK)
        if self._draws.chance(STARTS_AT_A_FAILURE):
            return np.sort(np.append(FIRST_REPORT, times))
        return times

    def _with_new_code(
        self, times: Floats, campaigns: Sequence[Floats], size: float, end: float
    ) -> Floats:
        """Add parts that come under test later, each with a campaign of its own."""
        parts, last = [times], self._draws.size(LAST_ARRIVAL)
        for arrival in self._draws.random.uniform(0, last, round(self._draws.size(PARTS))):
            parts.append(
                arrival + end * self._resized(campaigns, size * self._draws.size(PART_SIZE))
            )
        joined = np.sort(np.concatenate(parts))
        return np.asarray(joined[joined <= end])

    def _held_up(self, times: Floats, end: float) -> tuple[Floats, float]:
        """Pause testing after each failure, as in Musa's model of calendar time."""
        share = self._draws.size(TIME_HELD_UP)
        wait = share / (times.searchsorted(1) + 1)
        waits = np.append(0, np.cumsum(self._draws.random.exponential(wait, len(times))))
        return (1 - share) * times + waits[:-1], (1 - share) * end + waits[-1]

    def _on_the_calendar(self, times: Floats, end: float) -> tuple[Floats, float]:
        work = np.append(0, np.cumsum(pace_of_testing(self._draws)))
        work /= work[STEPS_IN_THE_PAST]
        times = np.interp(times[times <= work[-1]], work, CLOCK)
        return times, float(np.interp(end, work, CLOCK))

    def logged(self, times: Floats, end: float) -> TrainingLog:
        """Record the failures up to time 1, in a form that is drawn at random."""
        past, form = times[times <= 1], self._form()
        data, count = FailureData(past, 1.0), round(self._draws.size(INTERVALS))
        if form == "even counts":
            data = _counted(past, np.arange(1, count + 1) / count)
        elif form == "uneven counts":
            edges = np.cumsum(self._draws.random.gamma(self._draws.size(WIDTH_SHAPE), size=count))
            data = _counted(past, edges / edges[-1])
        elif form == "rounded":
            ticks = round(self._draws.size(TICKS))
            data = FailureData(np.ceil(past * ticks) / ticks, 1.0)
        elif form in ("counted by failures", "ends at a failure") and len(past) < len(times):
            # It runs on to the next failure. To go back to the last would tell of the future.
            past = times[: len(past) + 1]
            data = FailureData(past, float(past[-1]))
            if form == "counted by failures":
                in_each = math.ceil(len(past) / count)
                data = _counted(past, np.unique(past[::-in_each]))
        future = times[data.failures :] / data.end - 1
        return TrainingLog(data, future, end / data.end - 1, frozenset(self._draws.kinds))

    def _form(self) -> str | None:
        place = np.cumsum(list(FORMS.values())).searchsorted(self._draws.random.random())
        return list(FORMS)[place] if place < len(FORMS) else None

    def _resized(self, campaigns: Sequence[Floats], size: float) -> Floats:
        """Merge and thin campaigns, to give the times of a program so many times as large."""
        count = math.ceil(size)
        chosen = self._draws.random.permutation(len(campaigns))[:count]
        times = np.sort(np.concatenate([campaigns[place] for place in chosen]))
        return np.asarray(times[self._draws.random.random(len(times)) < size / count])


def _counted(times: Floats, ends: Floats) -> FailureData:
    counts = np.diff(times.searchsorted(ends, "right"), prepend=0).astype(np.float64)
    return FailureData(
        np.zeros(0), float(ends[-1]), Intervals(np.append(0, ends[:-1]), ends, counts)
    )
