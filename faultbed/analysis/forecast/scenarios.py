"""One distribution over the future of a test, from which every answer about it is read.

A scenario is a curve of the failure intensity, times a factor that has a gamma distribution of mean
1. Given the curve and the factor, failures come as a Poisson process. So the failures of any period
are a mixture of negative binomials, and a longer period can only add to them.
"""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from scipy.special import betainc, gammainc, gammaincinv

from faultbed.analysis.numerics import ABOVE_ZERO
from faultbed.analysis.optimization.roots import brent
from faultbed.support.arrays import Floats

HALF = 0.5
# A count past this is as good as infinite, and a float could not tell it from the next.
MOST_FAILURES = 2**50
PRECISION = 1e-12


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Weighted curves of intensity. `intensities` has a row for each, at `times` that start at 0.

    A curve is straight between two times, and level after the last. `shapes` are those of the
    factors. Wherever a method takes a `share`, it gives that quantile: 0.5 is the median.
    """

    weights: Floats
    shapes: Floats
    times: Floats
    intensities: Floats

    def means(self, period: float) -> Floats:
        """Return the failures that each scenario expects in that much more testing."""
        last = int(self.times.searchsorted(period, "right")) - 1
        height = (self.intensities[:, last] + self._at(self.intensities, period)) / 2
        return np.asarray(self._areas[:, last] + height * (period - self.times[last]))

    def chance_of_at_most(self, count: int, period: float) -> float:
        return self._chance_of_at_most(count, self.means(period))

    def count(self, share: float, period: float) -> float:
        """Return a quantile of the number of failures in the period."""
        means = self.means(period)
        return _least_count(lambda count: self._chance_of_at_most(count, means) >= share)

    def count_interval(self, level: float, period: float) -> tuple[float, float]:
        """Return the counts whose own probability is at least half inside the central `level`.

        Plain quantiles of whole numbers hold too often where those are small. This is Lancaster's
        mid-p rule, which comes nearer to the level on average. The median is always inside.
        """
        means, tail = self.means(period), (1 - level) / 2

        def middle(count: int) -> float:
            below, up_to = (self._chance_of_at_most(n, means) for n in (count - 1, count))
            return (below + up_to) / 2

        low = _least_count(lambda count: middle(count) >= tail)
        high = _least_count(lambda count: middle(count) > 1 - tail) - 1
        median = self.count(HALF, period)
        return min(low, median), max(high, median)

    def scaled(self, share: float, values: Floats) -> float:
        """Return a quantile of each scenario's value times its factor."""
        is_finite = values < math.inf
        if self.weights[values == 0].sum() >= share:
            return 0.0
        if self.weights[is_finite].sum() <= share:
            return math.inf
        weights, shapes = self.weights[is_finite], self.shapes[is_finite]
        logs = np.log(np.maximum(values[is_finite], ABOVE_ZERO))

        def excess(log_value: float) -> float:
            factors = np.exp(np.minimum(log_value - logs, -math.log(ABOVE_ZERO) / 2))
            return float(weights @ gammainc(shapes, shapes * factors)) - share

        # The answer lies among the scenarios' own quantiles.
        own = logs + np.log(gammaincinv(shapes, share / weights.sum()) / shapes + ABOVE_ZERO)
        low, high = own.min() - 1, own.max() + 1
        if excess(low) >= 0 or excess(high) <= 0:
            return 0.0 if excess(low) >= 0 else math.inf
        return math.exp(brent(excess, low, high, PRECISION))

    def intensity(self, share: float) -> float:
        """Return a quantile of the intensity at the start."""
        return self.scaled(share, self.intensities[:, 0])

    def time_to_reach(self, share: float, target: float) -> float:
        """Return a quantile of the time after which the intensity stays at or below the target.

        That is 0 if it is there already, and infinite if it is not there by the last of the times.
        """

        def excess(time: float) -> float:
            peaks = np.maximum(self._peaks_from(time), target * math.sqrt(ABOVE_ZERO))
            return float(self.weights @ gammainc(self.shapes, self.shapes * target / peaks)) - share

        if self.intensity(share) <= target:
            return 0.0
        place = bisect.bisect_left(self.times.tolist(), True, lo=1, key=lambda t: excess(t) >= 0)
        if place == len(self.times):
            return math.inf
        early, late = self.times[place - 1 : place + 1]
        if excess(early) >= 0:
            return float(early + PRECISION * late)
        return brent(excess, early, late, PRECISION * late)

    def _chance_of_at_most(self, count: int, means: Floats) -> float:
        if count < 0:
            return 0.0
        # From the other tail, so that a tiny mean is not lost beside its shape.
        with np.errstate(divide="ignore"):
            more = betainc(count + 1, self.shapes, 1 / (1 + self.shapes / means))
        return max(1 - float(self.weights @ more), 0.0)

    def _at(self, curves: Floats, time: float) -> Floats:
        place = float(np.interp(time, self.times, np.arange(len(self.times))))
        before, after = curves[:, math.floor(place)], curves[:, math.ceil(place)]
        return np.asarray(before * (1 - place % 1) + after * (place % 1))

    @cached_property
    def _areas(self) -> Floats:
        return scipy.integrate.cumulative_trapezoid(self.intensities, self.times, initial=0)

    def _peaks_from(self, time: float) -> Floats:
        """Return each curve's highest intensity from a time on.

        A future that starts below a target has reached it, so no peak is above the start.
        """
        later = self.intensities[:, self.times > time].max(axis=1, initial=0)
        peaks = np.maximum(self._at(self.intensities, time), later)
        return np.asarray(np.minimum(peaks, self.intensities[:, 0]))


def central_quantiles(level: float) -> tuple[float, float]:
    """Return the quantiles at the ends of a central interval."""
    return (1 - level) / 2, (1 + level) / 2


def _least_count(is_enough: Callable[[int], bool]) -> float:
    bound = 1
    while not is_enough(bound):
        bound *= 4
        if bound > MOST_FAILURES:
            return math.inf
    return bisect.bisect_left(range(bound), True, lo=bound // 4, key=is_enough)
