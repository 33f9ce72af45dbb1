import numpy as np
from scipy.special import exprel

from faultbed.analysis.data import FailureData, Floats
from faultbed.analysis.models.base import (
    FLAT,
    NoEstimateError,
    Peak,
    Shape,
    Status,
    Stepwise,
    reciprocal,
    root,
)


class JelinskiMoranda(Stepwise):
    """N faults of one size: after i failures the intensity is phi (N - i).

    Jelinski and Moranda (1972); Hoppa (1995), §2.3.3.1. N is real-valued. The shape is 1 / N.
    """

    name = "jm"
    title = "Jelinski–Moranda"
    parameters = ("N", "phi")

    def rates(self, shape: Shape, failures: int) -> Floats:
        return np.maximum(1 - shape[0] * np.arange(failures + 1), 0)

    def search(self, data: FailureData) -> Peak:
        n = data.failures
        before = np.arange(n)
        centre = float(np.arange(n + 1) @ data.spans)
        if centre <= (n - 1) / 2 + FLAT * n:
            return Peak(Status.NO_GROWTH, (0,))
        if not data.spans[:-1].any():
            raise NoEstimateError("every failure is at time 0")

        def score(shape: float) -> float:
            return float(np.sum((centre - before) / (1 - shape * before)))

        if score(1 / n) >= -FLAT * n * n:
            return Peak(Status.EXHAUSTED, (1 / n,))
        return Peak(Status.OK, (root(score, 0, 1 / n),))

    def expected_failures(self, scale: float, shape: Shape, times: Floats) -> Floats:
        return scale * times * exprel(-scale * shape[0] * times)

    def remaining(self, scale: float, shape: Shape, data: FailureData) -> float:
        return max(reciprocal(shape[0]) - data.failures, 0)

    def publish(self, scale: float, shape: Shape, unit: float) -> tuple[float, ...]:
        return reciprocal(shape[0]), scale * shape[0] / unit
