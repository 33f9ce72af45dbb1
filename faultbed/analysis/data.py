"""Failure data: the part of a failure history that can be observed."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from faultbed.analysis.argument_checks import checked_numbers
from faultbed.analysis.covariates import Covariates, checked_covariates
from faultbed.analysis.numerics import ABOVE_ZERO
from faultbed.support.arrays import Floats
from faultbed.support.display import Displayable
from faultbed.support.errors import InputError
from faultbed.support.text import counted

MAX_FAILURES = 1_000_000
CONDENSE_ABOVE = 2_000
# A cell of condensed data spans at most this share of its own times, and this share of the test.
CELL_RATIO, CELL_WIDTH = 0.04, 0.005
# Two times that differ by less than this share are the same time.
ROUNDING = 1e-12
DAYS = "days"


class Intervals(NamedTuple):
    """Stretches of time in which failures were counted but not timed.

    Attributes
    ----------
    starts, ends : numpy.ndarray
        When each interval began and ended.
    counts : numpy.ndarray
        The number of failures in each interval.
    """

    starts: Floats
    ends: Floats
    counts: Floats


UNGROUPED = Intervals(np.zeros(0), np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class FailureData(Displayable):
    """The failures that were seen in one test, which ran from time 0 to `end`.

    The data holds either the time of each failure, or the number of failures in each of some
    intervals. It may also hold some of both. Time can be in any unit, and every answer about the
    data is in the same unit.

    Make it with `from_times`, `from_gaps`, `from_counts` or `read_failures`, which check the
    numbers. It never changes, so its methods return new data.

    Attributes
    ----------
    times : numpy.ndarray
        The times of the failures that were timed, in order. It is empty if all were only counted.
    end : float
        When testing stopped.
    intervals : Intervals
        The `starts`, `ends` and `counts` of the intervals in which failures were only counted.
    notes : tuple of str
        Sentences that say how the data was read, and what has been done to it since.
    weights : numpy.ndarray or None
        How many failures each time stands for. It is None except in `condensed` data.
    warnings : tuple of str
        Sentences that say what is in doubt about the data, and what would settle it.
    origin : float or datetime.datetime
        What time 0 is on the clock of the table that was read. If it is a date, time is in days.
    later : FailureData or None
        The part that `hold_out` kept from the models. Its time counts from `end`.
    covariates : Covariates or None
        The measures of each interval that `with_covariates` added.
    effort : str or None
        The name of the column of effort, if time is measured in that effort.
    unspread : FailureData or None
        The counts from which `spread` made up the times.

    Examples
    --------
    >>> import faultbed
    >>> data = faultbed.FailureData.from_gaps([3, 30, 113], end=200)
    >>> data.failures, data.times.tolist(), data.end
    (3, [3.0, 33.0, 146.0], 200.0)
    """

    times: Floats
    end: float
    intervals: Intervals = UNGROUPED
    notes: tuple[str, ...] = ()
    weights: Floats | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()
    origin: float | dt.datetime = 0
    later: FailureData | None = field(default=None, repr=False)
    covariates: Covariates | None = field(default=None, repr=False)
    effort: str | None = None
    unspread: FailureData | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        intervals = len(self.intervals.counts)
        grouping = f" in {counted(intervals, 'interval')}" if intervals else ""
        held_out = f", and {self.later.failures:,} held out" if self.later else ""
        failures = counted(self.failures, "failure")
        return f"<FailureData: {failures}{grouping} by time {self.end:,.7g}{held_out}>"

    @classmethod
    def from_times(cls, times: ArrayLike, *, end: float | None = None) -> Self:
        """Make the data from the time of each failure.

        Parameters
        ----------
        times : array_like
            The failure times in order, counted from the start of testing. Two may be equal.
        end : float, optional
            When testing stopped, counted from its start. By default, it stopped at the last
            failure.

        Returns
        -------
        FailureData
            The failures at those times.

        Raises
        ------
        InputError
            If a time is negative, not finite or out of order, if `end` is before the last failure,
            or if there are more than a million failures.

        Examples
        --------
        >>> import faultbed
        >>> faultbed.FailureData.from_times([3, 33, 146]).end
        146.0
        """
        values = checked_numbers(times, "times")
        if (is_backwards := values[1:] < values[:-1]).any():
            item = is_backwards.argmax() + 1
            raise InputError(
                f"times, item {item + 1}: {values[item]:g} is earlier than {values[item - 1]:g} "
                "before it. If these are times between failures, use FailureData.from_gaps."
            )
        return cls(values, float(values[-1]) if values.size else 0.0).until(end)

    @classmethod
    def from_gaps(cls, gaps: ArrayLike, *, end: float | None = None) -> Self:
        """Make the data from the times between failures.

        Parameters
        ----------
        gaps : array_like
            The time until the first failure, and then the time from each failure to the next.
        end : float, optional
            When testing stopped, counted from its start. By default, it stopped at the last
            failure.

        Returns
        -------
        FailureData
            The failures at the running sums of the gaps.

        Raises
        ------
        InputError
            If a gap is negative or not finite, if `end` is before the last failure, or if there are
            more than a million failures.
        """
        return cls.from_times(checked_numbers(gaps, "gaps").cumsum(), end=end)

    @classmethod
    def from_counts(
        cls, counts: ArrayLike, ends: ArrayLike | None = None, *, end: float | None = None
    ) -> Self:
        """Make the data from the number of failures in each interval.

        Parameters
        ----------
        counts : array_like
            The number of failures in each interval, in order. These are not running totals.
        ends : array_like, optional
            When each interval ended. The first starts at 0, and each of the others starts where the
            one before it ended. By default, they end at 1, 2, 3 and so on.
        end : float, optional
            When testing stopped, if it went on after the last interval with no failure.

        Returns
        -------
        FailureData
            The counts in those intervals.

        Raises
        ------
        InputError
            If there is no count, a count is not a whole number of 0 or more, or the counts add up
            to more than a million. Also if the ends do not rise or do not match the counts in
            number, or if `end` is before the last of them.

        Examples
        --------
        >>> import faultbed
        >>> hours = faultbed.FailureData.from_counts([14, 11, 7], ends=[40, 80, 120])
        >>> hours.failures, hours.end
        (32, 120.0)
        """
        numbers = checked_numbers(counts, "counts")
        edges = np.arange(1.0, len(numbers) + 1) if ends is None else checked_numbers(ends, "ends")
        if not 0 < len(numbers) == len(edges):
            intervals = counted(len(edges), "interval")
            raise InputError(f"counts: {counted(len(numbers), 'count')} for {intervals}.")
        starts = np.append(0.0, edges[:-1])
        for name, wrong, cause in (
            ("counts", numbers % 1 > 0, "is not a whole number"),
            ("ends", edges <= starts, "is not later than the one before"),
        ):
            if wrong.any():
                raise InputError(f"{name}, item {wrong.argmax() + 1}: it {cause}.")
        return cls(np.zeros(0), float(edges[-1]), Intervals(starts, edges, numbers)).until(end)

    @cached_property
    def failures(self) -> int:
        """The number of failures, whether timed or counted, without any that are held out."""
        timed = len(self.times) if self.weights is None else self.weights.sum()
        return round(timed + (self.intervals.counts.sum() if self.grouped else 0))

    @property
    def grouped(self) -> bool:
        """Whether the data has intervals, in which failures were counted but not timed."""
        return len(self.intervals.counts) > 0

    @property
    def unit(self) -> str | None:
        """The unit of time if it is known: "days", or the name of the column of effort."""
        return self.effort or (DAYS if isinstance(self.origin, dt.datetime) else None)

    @cached_property
    def spans(self) -> Floats:
        """The gaps between the timed failures, followed by the time from the last to the end."""
        edges = np.concatenate(([0], self.times, [self.end]))
        return edges[1:] - edges[:-1]

    @cached_property
    def cumulative(self) -> tuple[Floats, Floats]:
        """Two arrays: each moment at which the total of failures is known, and that total."""
        moments = np.concatenate([self.intervals.ends, self.times])
        order = np.argsort(moments, kind="stable")
        counts = np.concatenate([self.intervals.counts, np.ones(len(self.times))])
        return moments[order], np.cumsum(counts[order])

    @cached_property
    def scaled(self) -> FailureData:
        """The same failures in a test of length 1, so that no fit depends on the unit of time."""
        starts, ends, counts = intervals = self.intervals
        if self.grouped:
            intervals = Intervals(starts / self.end, ends / self.end, counts)
        return FailureData(self.times / self.end, 1.0, intervals)

    @cached_property
    def condensed(self) -> FailureData:
        """A short stand-in for long `scaled` data, which makes a fit quicker.

        Each narrow cell of times becomes two weighted points with the same mean and variance. That
        serves for sums of a smooth function of the times.
        """
        if len(self.times) <= CONDENSE_ABOVE:
            return self
        position = np.log(self.times + ABOVE_ZERO) / CELL_RATIO + self.times / CELL_WIDTH
        _, first, sizes = np.unique(np.floor(position), return_index=True, return_counts=True)
        means = np.add.reduceat(self.times, first) / sizes
        squares = (self.times - np.repeat(means, sizes)) ** 2
        spreads = np.sqrt(np.add.reduceat(squares, first) / sizes)
        points = np.column_stack([means - spreads, means + spreads]).ravel()
        return replace(self, times=points, weights=np.repeat(sizes / 2, 2))

    def until(self, end: float | None) -> Self:
        """Add a stretch of testing in which there was no failure.

        To cut the data short instead, use `hold_out`.

        Parameters
        ----------
        end : float or None
            When testing stopped, counted from its start. None leaves the data as it is.

        Returns
        -------
        FailureData
            The same failures, in a test that runs until `end`.

        Raises
        ------
        InputError
            If `end` is infinite, or is before the present end of the data.
        """
        if self.failures > MAX_FAILURES:
            raise InputError(f"{self.failures:,} failures are past the limit of {MAX_FAILURES:,}.")
        if end is None or math.isclose(end, self.end, rel_tol=ROUNDING):
            return self
        if not self.end < end < math.inf:
            raise InputError(
                f"end: testing cannot end at {end:g} when the data runs to {self.end:g}."
            )
        intervals = self.intervals
        if self.grouped:
            intervals = Intervals(*map(np.append, intervals, (self.end, end, 0)))
        return replace(self, end=float(end), intervals=intervals)

    def with_covariates(self, covariates: Mapping[str, ArrayLike]) -> Self:
        """Add measures of each interval, such as its hours of testing.

        `assess` then adds the models that estimate how each measure affects the number of failures.

        Parameters
        ----------
        covariates : mapping of str to array_like
            From one to six names, each with a number for every interval.

        Returns
        -------
        FailureData
            The same counts, with those `covariates`.

        Raises
        ------
        InputError
            If the data has failure times or a part that is held out, or if there are too few or too
            many covariates. Also if one has the wrong length, never changes, or follows from the
            others.

        Examples
        --------
        >>> import faultbed
        >>> weeks = faultbed.FailureData.from_counts([9, 4, 6])
        >>> weeks.with_covariates({"hours": [8, 5, 20]}).covariates.names
        ('hours',)
        """
        if len(self.times) or self.later or not self.grouped:
            raise InputError("covariates: they need counts alone, with none held out yet.")
        return replace(self, covariates=checked_covariates(covariates, self.intervals.ends))

    def hold_out(self, until: float) -> Self:
        """Hide the end of the data from the models, so that `assess` can score them on it.

        Parameters
        ----------
        until : float
            The time up to which the models see the data. An interval cannot be cut, so one that
            runs past this time is held out whole.

        Returns
        -------
        FailureData
            The data up to that time, with the rest in its `later`.

        Raises
        ------
        InputError
            If that would leave no time on one side, or if some of the data is held out already.

        Examples
        --------
        >>> import faultbed
        >>> early = faultbed.FailureData.from_times([1, 4, 9, 16]).hold_out(10)
        >>> early.failures, early.end, early.later.times.tolist()
        (3, 10.0, [6.0])
        """
        if self.later is not None:
            raise InputError("until: some of this data is held out already.")
        starts, ends, counts = self.intervals
        reach = until * (1 + ROUNDING)
        cut = float(starts[(starts < reach) & (ends > reach)].min(initial=until))
        if not 0 < cut < self.end * (1 - ROUNDING):
            first = float(ends[0]) if self.grouped else 0
            raise InputError(
                f"until: must lie between {first:g} and the end of the data, {self.end:.10g}, "
                f"and not at {until:.10g}."
            )
        timed, is_over = self.times <= reach, ends <= reach
        rest = Intervals(starts[~is_over] - cut, ends[~is_over] - cut, counts[~is_over])
        later = FailureData(self.times[~timed] - cut, self.end - cut, rest)
        early = Intervals(starts[is_over], ends[is_over], counts[is_over])
        notes = (*self.notes, f"What came after time {cut:.10g} was held out.")
        return replace(
            self, times=self.times[timed], end=cut, intervals=early, notes=notes, later=later
        )

    def first(self, steps: int) -> FailureData:
        """Take what was known after the first few failures, or the first few intervals.

        Parameters
        ----------
        steps : int
            How many intervals to keep if the data is `grouped`, and otherwise how many failures. It
            runs from 1 to the number that the data has.

        Returns
        -------
        FailureData
            A test that stops at the last of those steps.

        Raises
        ------
        InputError
            If `steps` is 0.

        Examples
        --------
        >>> import faultbed
        >>> faultbed.FailureData.from_times([3, 33, 146], end=200).first(2).end
        33.0
        """
        if not steps:
            raise InputError("steps: must be 1 or more, not 0.")
        if not self.grouped:
            return FailureData(self.times[:steps], float(self.times[steps - 1]))
        intervals = Intervals(*(column[:steps] for column in self.intervals))
        end = float(intervals.ends[-1])
        return FailureData(
            self.times[self.times <= end], end, intervals, covariates=self.covariates
        )

    def spread(self) -> FailureData:
        """Turn counts into failure times, for the models that cannot use counts.

        Each interval's failures are spaced evenly over it, as the tool SFRAT does. The times are
        made up, and are more regular than real ones.

        Returns
        -------
        FailureData
            Data with a time for each failure. Data that has no counts is returned as it is.

        Raises
        ------
        InputError
            If the data has covariates, which belong to its intervals.

        Examples
        --------
        >>> import faultbed
        >>> faultbed.FailureData.from_counts([2, 1]).spread().times.tolist()
        [0.25, 0.75, 1.5]
        """
        if not self.grouped:
            return self
        if self.covariates:
            raise InputError("spread: covariates belong to intervals, so the counts must stay.")
        placed = [
            start + (np.arange(count) + 0.5) * (end - start) / count
            for start, end, count in zip(*self.intervals, strict=True)
            if count
        ]
        times = np.sort(np.concatenate([self.times, *placed]))
        note = "Each interval's failures were spread evenly over it, so their times are made up."
        later = self.later and self.later.spread()
        timed = replace(self, times=times, intervals=UNGROUPED, later=later, unspread=self)
        return replace(timed, notes=(*self.notes, note))


def units_of(unit: str | None) -> str:
    """Return the words that follow a length of time, for a `FailureData.unit`."""
    return DAYS if unit == DAYS else f"units of {unit or 'time'}"


def require_failure_data(data: object) -> None:
    if not isinstance(data, FailureData):
        raise InputError(
            "data: expected FailureData. Make it with read_failures or FailureData.from_gaps."
        )
