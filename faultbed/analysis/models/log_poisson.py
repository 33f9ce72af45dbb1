import functools
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.analysis.models.base import FLAT, log1p_ratio
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.optimization.search import (
    CONSTANT_RATE,
    Axis,
    NoEstimateError,
    Peak,
    Shape,
    root,
)
from faultbed.support.arrays import Values

# So many times are scanned at once, to bound the memory.
AT_ONCE = 4096


class LogPoisson(Nhpp):
    """The logarithmic Poisson model: b0 log(1 + b1 t) failures are expected by time t.

    Musa and Okumoto (1984); Hoppa (1995), §2.3.3.4. The shape is b1.
    """

    name = "log-poisson"
    title = "Logarithmic Poisson"
    parameters = ("b0", "b1")
    aliases = ("musa-okumoto", "mo", "logarithmic", "logarithmic-poisson")
    solves_times = True

    def axes(self, data: FailureData) -> Sequence[Axis]:
        return [Axis(-6, 24, CONSTANT_RATE)]

    def publish(self, scale: Values, shape: Shape, unit: float) -> tuple[Values, ...]:
        return scale / np.log1p(shape[0]), shape[0] / unit

    def shape_of(self, values: Sequence[Values], unit: float) -> Shape:
        return [values[1] * unit]

    def log_intensity(self, shape: Shape, t: Values) -> Values:
        return -np.log1p(shape[0] * t)

    def log_mean(self, shape: Shape, t: Values) -> Values:
        return np.log(t * log1p_ratio(shape[0] * t))

    def search(self, data: FailureData) -> Peak:
        """The likelihood can have several peaks, so all are found and the highest is taken.

        A failure at time 0 also sends it to infinity with b1. That spike is no estimate.
        """
        if data.grouped:
            return super().search(data)
        times = data.times

        # The search for a zero starts from two points that have just been checked.
        @functools.cache
        def score(decay: float) -> float:
            slope = _mean_weight(decay) - float((times / (1 + decay * times)).sum()) / len(times)
            return slope if decay else slope - FLAT

        # Past this bound the score no longer turns from rising to falling.
        decades = min(3 - math.log10(times[times > 0][0]), 150)
        grid = 10 ** np.arange(-2, decades + 0.25, 0.25)
        parts = [times[first : first + AT_ONCE] for first in range(0, len(times), AT_ONCE)]
        sums = sum((part / (1 + grid[:, None] * part)).sum(axis=1) for part in parts)
        slopes = 1 / grid - 1 / ((1 + grid) * np.log1p(grid)) - sums / len(times)
        scores = [(0, score(0)), *zip(grid.tolist(), slopes.tolist(), strict=True)]
        peaks = [Peak([0.0], CONSTANT_RATE)] if scores[0][1] <= 0 else []
        peaks += [
            Peak([root(score, low, high)])
            for (low, rising), (high, falling) in pairwise(scores)
            if rising > 0 >= falling and score(low) > 0 >= score(high)
        ]
        if len(peaks) == 1:
            return peaks[0]
        if not peaks:
            raise NoEstimateError("failures at time 0 leave the likelihood without a maximum")
        return max(peaks, key=lambda peak: float(self.terms(peak.shape, data)[0]))


def _mean_weight(decay: float) -> float:
    """The model's own mean of t / (1 + decay t)."""
    if decay < 1e-4:
        return 1 / 2 - 5 * decay / 12 + 3 * decay**2 / 8
    return 1 / decay - 1 / ((1 + decay) * math.log1p(decay))
