"""Searches one model's likelihood on many short histories at once, as a backtest needs to.

The histories are padded to one length, so that a model's formulas run on them all in one call. Each
sum leaves the padding out and adds in the order that `Model.terms` does. So every search takes just
the steps that it would take alone, and none starts from another's answer.

One rounding can differ: NumPy takes a short cut to the power -1 only for some shapes of array. That
moves a fit of `log-logistic` to counts in about its tenth digit.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import gammaln

from faultbed.analysis.data import CONDENSE_ABOVE, FailureData
from faultbed.analysis.models.base import Model, Moment
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.optimization.newton import Indices
from faultbed.analysis.optimization.search import Peak, Shape, maximise_each
from faultbed.support.arrays import Floats, Values

# Arrays of about this many numbers stay in the processor's cache.
AT_ONCE = 40_000


def can_stack(model: Model, data: FailureData) -> bool:
    """Whether the data is short and of one form, and the model as it stands would climb on it."""
    if len(data.cumulative[0]) > CONDENSE_ABOVE or model.for_data(data) is not model:
        return False
    if data.grouped:
        return not len(data.times)
    return not model.solves_times and bool(data.times.any())


def search_each(model: Model, histories: Sequence[FailureData]) -> list[Peak | None]:
    """As `Model.search` does, with None for no estimate. All have times, or all have counts."""
    if not histories:
        return []
    stack = _Counts(model, histories) if histories[0].grouped else _Times(model, histories)
    axes = [model.axes(data) for data in histories]
    units = np.array([[axis.unit for axis in own] for own in axes], dtype=np.float64)

    def objectives(rows: Indices, points: Floats) -> Floats:
        shape = [
            units[rows, place, None, None] * axis.in_units(points[..., place, None])
            for place, axis in enumerate(axes[0])
        ]
        heights = stack.profile(shape, rows)
        heights[~np.isfinite(heights)] = -np.inf
        return heights

    return maximise_each(objectives, axes, [model.is_spiky(data) for data in histories])


class _Times:
    """Scaled histories of failure times. A shape has a row of points for each of some `rows`."""

    def __init__(self, model: Model, histories: Sequence[FailureData]) -> None:
        self._model = model
        self._failures = np.array([data.failures for data in histories])
        self._edges = _padded([np.concatenate([[0], data.times, [1]]) for data in histories])

    def profile(self, shape: Shape, rows: Indices) -> Floats:
        model, failures = self._model, self._failures[rows]

        def log_intensity(shape: Shape, at: Moment) -> Values:
            assert isinstance(model, Nhpp)
            return model.log_intensity(shape, at.time)

        def hazard(shape: Shape, at: Moment) -> Values:
            return model.hazard(shape, at._replace(time=at.last), at.time)

        if isinstance(model, Nhpp):
            total = self._sum(log_intensity, shape, rows, failures)
            return np.asarray(total - failures[:, None] * model.log_mean(shape, 1.0)[..., 0])
        log_rates = self._sum(model.log_rate, shape, rows, failures)
        exposure = self._sum(hazard, shape, rows, failures + 1)
        return np.asarray(log_rates - failures[:, None] * np.log(exposure))

    def _sum(
        self, term: Callable[[Shape, Moment], Values], shape: Shape, rows: Indices, lengths: Indices
    ) -> Floats:
        """Over so many of each history's moments: one before each failure, and then the end."""
        sums = np.empty(shape[0].shape[:-1])
        for part, longest in _parts(lengths, sums.shape[1]):
            edges, failures = self._edges[rows[part], None, : longest + 1], np.arange(longest)
            at = Moment(failures, edges[..., :-1], edges[..., 1:])
            terms = term([values[part] for values in shape], at)
            sums[part] = terms.sum(axis=-1, where=failures < lengths[part, None, None])
        return sums


class _Counts:
    """Scaled histories of counts, of which only the intervals with failures matter."""

    def __init__(self, model: Model, histories: Sequence[FailureData]) -> None:
        self._model = model
        busy = [np.array(data.intervals)[:, data.intervals.counts > 0] for data in histories]
        starts, ends, counts = zip(*busy, strict=True)
        self._starts, self._ends = _padded(starts), _padded(ends)
        self._counts = [np.ascontiguousarray(own) for own in counts]
        self._lengths = np.array([len(own) for own in counts])
        self._log_factorials = np.array([gammaln(own + 1).sum() for own in counts])

    def profile(self, shape: Shape, rows: Indices) -> Floats:
        sums = []
        for part, longest in _parts(self._lengths[rows], shape[0].shape[1]):
            starts, ends = (each[rows[part], None, :longest] for each in (self._starts, self._ends))
            some = [values[part] for values in shape]
            log_masses = np.log(self._model.hazard(some, Moment(0, 0, starts), ends))
            for row, logs in zip(rows[part].tolist(), log_masses, strict=True):
                counts = self._counts[row]
                sums.append(logs[:, : len(counts)].copy() @ counts)
        return np.asarray(np.array(sums) - self._log_factorials[rows, None])


def _padded(rows: Sequence[Floats]) -> Floats:
    """Scaled times, as a table in which each row is filled up with the end of its test."""
    table = np.ones((len(rows), max(map(len, rows))))
    for place, row in enumerate(rows):
        table[place, : len(row)] = row
    return table


def _parts(lengths: Indices, points: int) -> Iterator[tuple[slice, int]]:
    """Runs of rows to work on at once, each with the greatest length in it."""
    size = max(1, AT_ONCE // (points * int(lengths.max())))
    for first in range(0, len(lengths), size):
        part = slice(first, first + size)
        yield part, int(lengths[part].max())
