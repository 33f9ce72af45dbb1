"""Turns a history into the network's inputs. Time is in shares of the test, so it has no unit.

A stored forecaster depends on every number here. Any change needs a new `forecaster.FORMAT`.
"""

import math
from typing import NamedTuple

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.support.arrays import Floats

CELLS = 768
GRID = np.arange(CELLS + 1) / CELLS
EVEN_PARTS = 12
# The first and the last so many cells.
EARLY, LATE = np.array([3, 12, 36]), np.array([3, 8, 16, 32, 96, 160, 384])
RECENT = CELLS // 3
LAST_FAILURES = np.array([1, 2, 3, 5, 10, 20])
SHARES_FOUND = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
# Bursts are looked for in so many equal parts of the test.
BURST_PARTS = (6, 12, 24, 48, 96, 384)
# The root of Pearson's statistic has this mean where there are no bursts.
BY_CHANCE = math.sqrt(2 / math.pi)
# Added before a logarithm is taken of a count, of a statistic, and of a share of the test.
SOME_FAILURES, SOME_SCATTER, SOME_TIME = 0.5, 0.05, 0.005
# A change of unit moves a share in its last digits, which must not move a failure to another cell.
DIGITS = 9


class Traits(NamedTuple):
    """Ways in which a history can be extreme, each measured so that more is rarer."""

    failures: float
    coarseness: float
    regularity: float
    burstiness: float
    rise: float
    fall: float


class HistoryFeatures(NamedTuple):
    """A history's features. Rates are relative to `rate`, the recent failures per test length."""

    rate: float
    features: Floats
    traits: Traits


def describe(data: FailureData) -> HistoryFeatures:
    history, failures = _History(data), data.failures
    so_far = history.failures_by(GRID)
    rate = (failures - so_far[CELLS - RECENT] + SOME_FAILURES) * CELLS / RECENT

    def log_rates(counts: Floats, shares: Floats | float) -> Floats:
        return np.asarray(np.log((counts + SOME_FAILURES) / shares / rate))

    def time_of(numbers: Floats) -> Floats:
        cells = so_far.searchsorted(np.maximum(numbers, SOME_FAILURES) - 10**-DIGITS)
        return np.asarray(cells / CELLS)

    even = np.diff(so_far[:: CELLS // EVEN_PARTS])
    last = np.minimum(LAST_FAILURES, failures) - SOME_FAILURES
    found_by = np.log(time_of(SHARES_FOUND * failures) + SOME_TIME)
    scatters = [history.scatter(parts) for parts in BURST_PARTS]
    features: list[Floats | list[float]] = [
        [math.log(failures), math.log(rate / failures), 1 / math.sqrt(rate)],
        log_rates(even, 1 / EVEN_PARTS),
        np.cumsum(even)[:-1] / failures,
        log_rates(so_far[EARLY], GRID[EARLY]),
        log_rates(failures - so_far[CELLS - LATE], GRID[LATE]),
        log_rates(last, 1 - time_of(failures - last) + SOME_TIME),
        found_by,
        [size for size, _ in scatters],
        np.log(np.array(history.widths()) + SOME_TIME),
    ]
    traits = Traits(
        failures=failures,
        coarseness=max(history.widths()),
        regularity=-min(size * math.sqrt(places) for size, places in scatters),
        burstiness=max(size for size, _ in scatters),
        rise=(even[-1] - even[:-1].sum()) / math.sqrt(failures),
        fall=-found_by[-1],
    )
    return HistoryFeatures(rate, np.concatenate(features), traits)


class _History:
    def __init__(self, data: FailureData) -> None:
        starts, ends, counts = data.intervals
        self._times, self._starts, self._ends = (
            np.round(each / data.end, DIGITS) for each in (data.times, starts, ends)
        )
        totals = np.cumsum(counts)
        self._edges = np.column_stack([self._starts, self._ends]).ravel()
        self._totals = np.column_stack([totals - counts, totals]).ravel()

    def failures_by(self, shares: Floats) -> Floats:
        """Return the total by each share, of which the first must be 0. Counts are interpolated."""
        shares = np.round(shares, DIGITS)
        totals = self._times.searchsorted(shares, "right").astype(np.float64)
        if len(self._ends):
            totals += np.interp(shares, self._edges, self._totals)
        totals[0] = 0
        return totals

    def widths(self) -> tuple[float, float]:
        """Return the width of the interval around a random moment, and of the last. 0 for times."""
        widths = self._ends - self._starts
        is_last_counted = len(widths) and self._ends[-1] == 1
        return float(widths @ widths), float(widths[-1]) if is_last_counted else 0.0

    def scatter(self, parts: int) -> tuple[float, int]:
        """Return how far each part's count is from its neighbours', and how many parts could tell.

        It is the logarithm of a ratio to what chance gives. No interval is cut in two.
        """
        edges = np.round(GRID[:: CELLS // parts], DIGITS)
        if len(self._ends):
            around = np.minimum(self._ends.searchsorted(edges), len(self._ends) - 1)
            is_inside = (self._starts[around] < edges) & (edges < self._ends[around])
            edges = np.unique(np.where(is_inside, self._ends[around], edges))
        counts, widths = np.diff(self.failures_by(edges)), np.diff(edges)
        near = counts[:-2] + counts[1:-1] + counts[2:]
        shares = widths[1:-1] / (widths[:-2] + widths[1:-1] + widths[2:])
        can_tell = near > 1
        if not can_tell.any():
            return 0.0, 0
        counts, near, shares = counts[1:-1][can_tell], near[can_tell], shares[can_tell]
        scores = abs(counts - near * shares) / np.sqrt(near * shares * (1 - shares))
        return math.log((scores.mean() + SOME_SCATTER) / (BY_CHANCE + SOME_SCATTER)), len(scores)
