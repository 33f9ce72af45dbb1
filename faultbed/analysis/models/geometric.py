import math

import numpy as np
from scipy.special import exprel, softmax

from faultbed.analysis.data import FailureData, Floats
from faultbed.analysis.models.base import FLAT, NoEstimateError, Peak, Shape, Status, Stepwise, root


class Geometric(Stepwise):
    """Each repair multiplies the intensity by k: after i failures it is D k^i.

    Moranda's geometric de-eutrophication model; Hoppa (1995), §2.3.3.2. The shape is log k.
    """

    name = "gde"
    title = "Geometric de-eutrophication"
    parameters = ("D", "k")

    def rates(self, shape: Shape, failures: int) -> Floats:
        return np.exp(shape[0] * np.arange(failures + 1, dtype=np.float64))

    def search(self, data: FailureData) -> Peak:
        middle = (data.failures - 1) / 2
        stages = np.flatnonzero(data.spans)
        if not stages[0] < middle < stages[-1]:
            raise NoEstimateError("so many failures are tied that k runs off to 0 or to infinity")
        log_spans = np.log(data.spans[stages])

        def score(log_k: float) -> float:
            return float(softmax(log_spans + log_k * stages) @ (middle - stages))

        if abs(score(0)) <= FLAT * data.failures:
            return Peak(Status.NO_GROWTH, (0,))
        bound = math.copysign(1 / data.failures, score(0))
        while score(bound) * bound > 0:
            bound *= 4
        log_k = root(score, 0, bound)
        return Peak(Status.OK if log_k < 0 else Status.NO_GROWTH, (log_k,))

    def expected_failures(self, scale: float, shape: Shape, times: Floats) -> Floats:
        """The inverse of the expected time to the ith failure, (k^-i - 1) / (D (1/k - 1))."""
        decay = -shape[0]
        if not decay:
            return scale * times
        growth = scale * times * decay * exprel(decay)
        return np.log1p(np.where(growth > -1, growth, np.nan)) / decay

    def publish(self, scale: float, shape: Shape, unit: float) -> tuple[float, ...]:
        return scale / unit, math.exp(shape[0])
