import math
from itertools import pairwise

import numpy as np

from faultbed.analysis.data import FailureData, Floats
from faultbed.analysis.models.base import (
    FLAT,
    Nhpp,
    NoEstimateError,
    Peak,
    Shape,
    Status,
    reciprocal,
    root,
)


class LogPoisson(Nhpp):
    """The logarithmic Poisson model: b0 log(1 + b1 t) failures are expected by time t.

    Musa and Okumoto (1984); Hoppa (1995), §2.3.3.4. The shape is b1.
    """

    name = "log-poisson"
    title = "Logarithmic Poisson"
    parameters = ("b0", "b1")

    def log_intensity(self, shape: Shape, times: Floats) -> Floats:
        return -np.log1p(shape[0] * times)

    def mean(self, shape: Shape, times: Floats) -> Floats:
        return np.log1p(shape[0] * times) / shape[0] if shape[0] else times

    def search(self, data: FailureData) -> Peak:
        """The likelihood can have several peaks, so all are found and the highest is taken.

        A failure at time 0 also sends it to infinity with b1. That spike is no estimate.
        """
        times = data.times
        if not times.any():
            raise NoEstimateError("every failure is at time 0")

        def score(decay: float) -> float:
            slope = _mean_weight(decay) - float(np.mean(times / (1 + decay * times)))
            return slope if decay else slope - FLAT

        # Past this bound the score no longer turns from rising to falling.
        decades = min(3 - math.log10(times[times > 0][0]), 150)
        grid = [0, *np.logspace(-2, decades, 4 * math.ceil(decades + 2)).tolist()]
        scores = [(decay, score(decay)) for decay in grid]
        peaks = [Peak(Status.NO_GROWTH, (0,))] if scores[0][1] <= 0 else []
        peaks += [
            Peak(Status.OK, (root(score, low, high),))
            for (low, rising), (high, falling) in pairwise(scores)
            if rising > 0 >= falling
        ]
        if not peaks:
            raise NoEstimateError("failures at time 0 leave the likelihood without a maximum")
        return max(
            peaks,
            key=lambda peak: (
                self.log_rates(peak.shape, data)
                - data.failures * math.log(self.exposure(peak.shape, data))
            ),
        )

    def publish(self, scale: float, shape: Shape, unit: float) -> tuple[float, ...]:
        return scale * reciprocal(shape[0]), shape[0] / unit


def _mean_weight(decay: float) -> float:
    """The model's own mean of t / (1 + decay t)."""
    if decay < 1e-4:
        return 1 / 2 - 5 * decay / 12 + 3 * decay**2 / 8
    return 1 / decay - 1 / ((1 + decay) * math.log1p(decay))
