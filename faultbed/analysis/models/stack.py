"""Failure histories as arrays, so that a model's formulas run on one or on many in one call.

Sums leave the padding out, so they add the same numbers in the same order whatever else is in the
stack. One rounding can differ: NumPy takes a short cut to the power -1 only for some shapes of
array. That moves a fit of `log-logistic` to counts in about its tenth digit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from faultbed.analysis.data import UNGROUPED, FailureData, Intervals
from faultbed.support.arrays import Floats, Values


@dataclass
class Stack:
    """Histories that are scaled to end at 1.

    With many, each array has a row for each history, and `failures` is a column. Times are padded
    with 1, and counts with 0. With one, the arrays are flat and `failures` is a number.
    """

    failures: Values
    times: Floats
    intervals: Intervals = UNGROUPED
    weights: Floats | None = None

    @classmethod
    def of_one(cls, scaled: FailureData) -> Self:
        return cls(scaled.failures, scaled.times, scaled.intervals, scaled.weights)

    @classmethod
    def of_many(cls, histories: Sequence[FailureData]) -> Self:
        """Stack scaled histories, which must all have only times or all have only counts."""
        failures = np.array([[data.failures] for data in histories])
        times = _padded([data.times for data in histories], 1)
        if not histories[0].grouped:
            return cls(failures, times)
        starts, ends, counts = zip(*(cls.of_one(data).busy for data in histories), strict=True)
        intervals = Intervals(_padded(starts, 1), _padded(ends, 1), _padded(counts, 0))
        return cls(failures, times, intervals)

    def take(self, rows: Values) -> "Stack":
        """Return those rows, with no more padding than they need. One history serves for any."""
        if self.is_single:
            return self
        failures = self.failures[rows]
        if not self.grouped:
            return Stack(failures, self.times[rows, : failures.max()])
        longest = np.count_nonzero(self.intervals.counts[rows], axis=-1).max()
        intervals = Intervals(*(column[rows, :longest] for column in self.intervals))
        return Stack(failures, self.times[rows], intervals)

    @property
    def is_single(self) -> bool:
        return self.times.ndim == 1

    @property
    def grouped(self) -> bool:
        return self.intervals.counts.size > 0

    @cached_property
    def busy(self) -> Intervals:
        """The intervals that have failures. A stack of many holds no others but its padding."""
        if not self.is_single:
            return self.intervals
        return Intervals(*(column[self.intervals.counts > 0] for column in self.intervals))

    @cached_property
    def edges(self) -> Floats:
        """The failure times, with the start of the test before them and its end after them."""
        start = np.zeros((*self.times.shape[:-1], 1))
        return np.concatenate([start, self.times, start + 1], axis=-1)

    @property
    def mean_time(self) -> Values:
        return self.sum_over_times(self.times) / self.failures

    def sum_over_times(self, terms: Floats) -> Values:
        """Add up a term for each timed failure."""
        weighted = terms if self.weights is None else terms * self.weights
        return row_sums(weighted, self.failures)

    def sum_over_counts(self, terms: Floats) -> Values:
        """Add up a term for each of the `busy` intervals."""
        counts = self.busy.counts
        return row_sums(terms, None if self.is_single else (counts > 0).sum(axis=-1, keepdims=True))


def row_sums(terms: Floats, lengths: Values) -> Values:
    """Return the sum of each row as a column, or that of a flat array as a number.

    If `lengths` is a column, as in a stack of many, the terms past them are padding.
    """
    if terms.ndim == 1:
        return np.add.reduce(terms)
    is_term = np.arange(terms.shape[-1]) < lengths if isinstance(lengths, np.ndarray) else True
    return np.add.reduce(terms, axis=-1, keepdims=True, where=is_term)


def _padded(rows: Sequence[Floats], padding: float) -> Floats:
    table = np.full((len(rows), max(map(len, rows))), padding, np.float64)
    for place, row in enumerate(rows):
        table[place, : len(row)] = row
    return table
