"""Measures how far some failure histories are from one data set, in what can be observed.

Each history is counted in the same shares of its own length, so the unit of time plays no part. A
difference is given in tolerances: up to 1, it is small, or about what chance alone makes.
"""

import math

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.support.arrays import Counts, Floats

FEATURES = ("failures", "shape", "late failures", "burstiness")
# Many histories do most of their failing at once, so the start gets finer intervals.
EARLY, EVEN = (0.01, 0.025), 20
LATE = 2 / 3
# Shares such as 0.1 are not exact in binary.
SAME_SHARE = 1e-9
MOST_FAILURES_RATIO, FEW_FAILURES = 1.5, 5
# Two samples of n failures from one curve are usually closer than this over √n.
SHAPE_BY_CHANCE, LEAST_SHAPE = 1.2, 0.08
# The square root of a count has a standard deviation of a half.
LATE_BY_CHANCE, LATE_SHARE = 1, 0.15
MOST_BURSTINESS_RATIO, STEEP_INTERVALS = 2, 2


def grid_for(data: FailureData) -> Floats:
    """Return the ends of the intervals, as shares of the test. Counts are never cut."""
    wanted = np.append(EARLY, np.arange(1, EVEN + 1) / EVEN)
    if not data.grouped:
        return wanted
    ends = np.append(data.intervals.ends / data.end, 1)
    return np.unique(ends[np.minimum(ends.searchsorted(wanted - SAME_SHARE), len(ends) - 1)])


def counts_of(data: FailureData, grid: Floats) -> Counts:
    moments, totals = data.cumulative
    so_far = np.append(0, totals)[(moments / data.end).searchsorted(grid + SAME_SHARE, "right")]
    return np.diff(so_far, prepend=0).astype(np.int64)


def features(counts: Counts, grid: Floats) -> Floats:
    """Return each history's failures, their shares by half time and late, and its burstiness."""
    totals = np.maximum(counts.sum(axis=1), 1)
    early = counts[:, : max(int(grid.searchsorted(0.5, "right")), 1)].sum(axis=1)
    shares = early / totals, _late(counts, grid) / totals
    return np.column_stack([counts.sum(axis=1), *shares, _burstiness(counts, grid)])


def differences(counts: Counts, own: Counts, grid: Floats) -> Floats:
    """Return each history's distance from the data's `own` counts, in a column per feature."""
    both = np.vstack([own, counts])
    totals = both.sum(axis=1)
    failures = totals[0]
    sizes = np.log(totals + FEW_FAILURES) / math.log(MOST_FAILURES_RATIO)
    curves = both.cumsum(axis=1) / np.maximum(totals, 1)[:, None]
    shape_tolerance = max(SHAPE_BY_CHANCE / math.sqrt(failures), LEAST_SHAPE)
    late = np.sqrt(_late(both, grid) * failures / np.maximum(totals, 1))
    late /= max(LATE_BY_CHANCE, LATE_SHARE * late[0])
    bursts = np.log(_burstiness(both, grid) + 0.5) / math.log(MOST_BURSTINESS_RATIO)
    shapes = abs(curves - curves[0]).max(axis=1) / shape_tolerance
    gaps = np.column_stack([sizes - sizes[0], shapes, late - late[0], bursts - bursts[0]])
    return np.asarray(abs(gaps[1:]))


def _late(counts: Counts, grid: Floats) -> Counts:
    return np.asarray(counts[:, grid > LATE].sum(axis=1))


def _burstiness(counts: Counts, grid: Floats) -> Floats:
    """Return the mean Pearson statistic of each count against its neighbours'. 1 is no bursts."""
    counts, widths = counts[:, STEEP_INTERVALS:], np.diff(grid, prepend=0)[STEEP_INTERVALS:]
    around = counts[:, :-2] + counts[:, 1:-1] + counts[:, 2:]
    shares = widths[1:-1] / (widths[:-2] + widths[1:-1] + widths[2:])
    squares = (counts[:, 1:-1] - around * shares) ** 2
    statistics = squares / (np.maximum(around, 1) * shares * (1 - shares))
    used = np.count_nonzero(around, axis=1)
    return np.where(used > 0, statistics.sum(axis=1) / np.maximum(used, 1), 1)
