from collections.abc import Sequence

import numpy as np
from scipy.special import digamma, exprel

from faultbed.analysis.data import FailureData
from faultbed.analysis.models.base import FLAT, Moment
from faultbed.analysis.models.stepwise import Stepwise
from faultbed.analysis.optimization.search import (
    CONSTANT_RATE,
    NO_FAULT_LEFT,
    Axis,
    Peak,
    Shape,
    root,
)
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

    def axes(self, data: FailureData) -> Sequence[Axis]:
        return [Axis(-8, 12, CONSTANT_RATE, NO_FAULT_LEFT, "logit", unit=1 / data.failures)]

    def publish(self, scale: Values, shape: Shape, unit: float) -> tuple[Values, ...]:
        return np.reciprocal(shape[0]), scale * shape[0] / unit

    def shape_of(self, values: Sequence[Values], unit: float) -> Shape:
        return [1 / values[0]]

    def rate(self, shape: Shape, failures: Values) -> Values:
        left = 1 - shape[0] * failures
        return left * (left > 1e-15)

    def search(self, data: FailureData) -> Peak:
        n = data.failures
        before = np.arange(n)
        centre = float(np.arange(n + 1) @ data.spans)
        if centre <= (n - 1) / 2 + FLAT * n:
            return Peak([0.0], CONSTANT_RATE)

        def score(shape: float) -> float:
            return float(np.sum((centre - before) / (1 - shape * before)))

        if score(1 / n) >= -FLAT * n * n:
            return Peak([1 / n], NO_FAULT_LEFT)
        return Peak([root(score, 0, 1 / n)])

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
