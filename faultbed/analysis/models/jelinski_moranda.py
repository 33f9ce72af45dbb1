"""The Jelinski–Moranda model."""

import numpy as np
from scipy.special import digamma, exprel

from faultbed.analysis.models.base import FLAT, Moment
from faultbed.analysis.models.stack import Stack, row_sums
from faultbed.analysis.models.stepwise import Stepwise
from faultbed.analysis.numerics import choose
from faultbed.analysis.optimization.roots import find_root
from faultbed.analysis.optimization.search import CONSTANT_RATE, NO_FAULT_LEFT, Axis, Shape
from faultbed.support.arrays import Values


class JelinskiMoranda(Stepwise):
    """N faults of one size: after i failures the intensity is phi (N - i).

    Jelinski and Moranda (1972); Hoppa (1995), §2.3.3.1. N is real-valued. The shape is 1 / N.
    """

    name = "jm"
    title = "Jelinski–Moranda"
    parameters = ("N", "phi")
    aliases = ("jelinski-moranda",)
    factor = 1
    solves_times = True
    axes = (Axis(-8, 12, CONSTANT_RATE, NO_FAULT_LEFT, "logit", unit=lambda n: 1 / n),)

    def publish(self, scale: Values, shape: Shape, unit: Values) -> tuple[Values, ...]:
        return np.reciprocal(shape[0]), scale * shape[0] / unit

    def shape_of(self, unit: float, faults: float, phi: float) -> Shape:
        return [1 / faults]

    def rate(self, shape: Shape, failures: Values) -> Values:
        left = 1 - shape[0] * failures
        return left * (left > 1e-15)

    def solve(self, stack: Stack) -> Values:
        n, before = stack.failures, np.arange(stack.times.shape[-1])
        # The number of failures so far, averaged over the test.
        centre = n * (1 - stack.mean_time)

        def score(shape: Values, centre: Values, n: Values) -> Values:
            return row_sums((centre - before) / (1 - shape * before), n)

        grows = centre > (n - 1) / 2 + FLAT * n
        leaves_faults = score(1 / n, centre, n) < -FLAT * n * n
        shape = find_root(score, 0, 1 / n, centre, n, where=grows & leaves_faults)
        return choose(grows, choose(leaves_faults, shape, 1 / n), 0.0)

    def further_failures(self, scale: Values, shape: Shape, at: Moment, until: Values) -> Values:
        return scale * self.hazard(shape, at, until) * exprel(-scale * shape[0] * (until - at.time))

    def remaining(self, scale: Values, shape: Shape, at: Moment) -> Values:
        return np.divide(self.rate(shape, at.failures), shape[0])

    def time_to_reach(self, scale: Values, shape: Shape, at: Moment, intensity: float) -> Values:
        left, size = self.remaining(scale, shape, at), scale * shape[0]
        repairs = np.maximum(np.ceil(left - np.divide(intensity, size)), 0)
        wait = (digamma(left + 1) - digamma(left - repairs + 1)) / size
        reached = scale * self.rate(shape, at.failures) <= intensity
        return np.where(reached, 0, np.where(size > 0, wait, np.inf))
