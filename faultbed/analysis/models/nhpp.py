"""Non-homogeneous Poisson processes: the intensity depends on time alone."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.special import gammaln

from faultbed.analysis.data import FailureData
from faultbed.analysis.models.base import Family, Model, Moment
from faultbed.analysis.models.stack import Stack
from faultbed.analysis.optimization.roots import RELATIVE
from faultbed.analysis.optimization.search import Shape
from faultbed.support.arrays import Values

HORIZONS = np.append(0, np.geomspace(1e-4, 1e30, 200))


class Nhpp(Model):
    """A Poisson process. Its formulas may leave out any factor; the scale is the mean at time 1.

    As in `scipy.stats`, a subclass's formulas take each shape parameter as an argument of its own.
    """

    family = Family.POISSON
    starts_at_zero = False
    """Whether the intensity at time 0 is 0 or infinite, as a power of time makes it."""

    @abstractmethod
    def log_intensity(self, t: Values, *shape: Any, **named: Any) -> Values: ...

    @abstractmethod
    def log_mean(self, t: Values, *shape: Any, **named: Any) -> Values:
        """Return the log of the intensity's integral from 0 to t."""

    def log_total(self, *shape: Any, **named: Any) -> Values:
        """Return the limit of `log_mean`."""
        return math.inf

    def publish_shape(self, unit: Values, *shape: Any, **named: Any) -> Shape:
        """Return the published parameters after the first, which is the `total`."""
        return shape

    def publish(self, scale: Values, shape: Shape, unit: Values) -> tuple[Values, ...]:
        return self.total(scale, shape), *self.publish_shape(unit, *shape)

    def total(self, scale: Values, shape: Shape) -> Values:
        """Return the failures expected in all: the `a` of a F(t)."""
        return scale * np.exp(self.log_total(*shape) - self.log_mean(1.0, *shape))

    def mean(self, shape: Shape, t: Values) -> Values:
        return np.where(t > 0, np.exp(self.log_mean(t, *shape) - self.log_mean(1.0, *shape)), 0)

    def log_rate(self, shape: Shape, at: Moment) -> Values:
        return self.log_intensity(at.time, *shape) - self.log_mean(1.0, *shape)

    def hazard(self, shape: Shape, at: Moment, until: Values) -> Values:
        return np.maximum(self.mean(shape, until) - self.mean(shape, at.time), 0)

    def further_failures(self, scale: Values, shape: Shape, at: Moment, until: Values) -> Values:
        return scale * self.hazard(shape, at, until)

    def remaining(self, scale: Values, shape: Shape, at: Moment) -> Values:
        return scale * np.maximum(np.expm1(self.log_total(*shape) - self.log_mean(1.0, *shape)), 0)

    def time_to_reach(self, scale: Values, shape: Shape, at: Moment, intensity: float) -> Values:
        from scipy.optimize.elementwise import find_root

        def excess(wait: Values, ceiling: Values, *shape: Values) -> Values:
            # SciPy needs finite values, and far ahead the logarithm may be infinite or NaN.
            log_ratio = self.log_intensity(at.time + wait, *shape) - ceiling
            return np.fmin(np.fmax(log_ratio, -1), 1)

        args = np.log(intensity / scale) + self.log_mean(1.0, *shape), *shape
        # The intensity may rise before it falls, so it is the last crossing that counts.
        is_high = excess(HORIZONS, *args) > 0
        last = np.max(is_high * np.arange(len(HORIZONS)), axis=-1, keepdims=True)
        bracket = HORIZONS[last], HORIZONS[np.minimum(last + 1, len(HORIZONS) - 1)]
        wait = find_root(excess, bracket, args=args, tolerances={"xrtol": RELATIVE}).x
        wait = np.where(is_high.any(axis=-1, keepdims=True), wait, 0)
        return np.where(is_high[..., -1:], np.inf, wait)

    def objection(self, data: FailureData) -> str | None:
        if self.starts_at_zero and len(data.times) and not data.times[0]:
            return "its intensity at time 0 is 0 or infinite, so it cannot weigh a failure there"
        return None

    def terms(self, shape: Shape, stack: Stack) -> tuple[Values, Values]:
        total, timed = 0.0, stack.failures
        if stack.grouped:
            starts, ends, counts = stack.busy
            masses = self.hazard(shape, Moment(0, 0, starts), ends)
            total = stack.sum_over_counts(np.log(masses) * counts)
            total -= stack.sum_over_counts(gammaln(counts + 1))
            timed = timed - stack.sum_over_counts(counts)
        if stack.times.size:
            log_intensities = stack.sum_over_times(self.log_intensity(stack.times, *shape))
            total = total + (log_intensities - timed * self.log_mean(1.0, *shape))
        return total, 1.0

    def exposure(self, shape: Shape, stack: Stack) -> Values:
        return 1.0

    def is_spiky(self, data: FailureData) -> bool:
        """Only a failure at time 0 makes a spike."""
        return len(data.times) > 0 and not data.times[0]
