import math

from scipy.special import exprel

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


class Musa(Nhpp):
    """The basic execution-time model: b0 (1 - exp(-b1 t)) failures are expected by time t.

    Musa (1975), and Goel and Okumoto (1979); Hoppa (1995), §2.3.3.3. The shape is b1.
    """

    name = "musa"
    title = "Musa basic"
    parameters = ("b0", "b1")

    def log_intensity(self, shape: Shape, times: Floats) -> Floats:
        return -shape[0] * times

    def mean(self, shape: Shape, times: Floats) -> Floats:
        return times * exprel(-shape[0] * times)

    def search(self, data: FailureData) -> Peak:
        mean_time = float(data.times.mean())
        if mean_time >= 0.5 - FLAT:
            return Peak(Status.NO_GROWTH, (0,))
        if not mean_time:
            raise NoEstimateError("every failure is at time 0")
        return Peak(Status.OK, (root(lambda b: _mean_time(b) - mean_time, 0, 2 / mean_time),))

    def remaining(self, scale: float, shape: Shape, data: FailureData) -> float:
        return scale * math.exp(-shape[0]) * reciprocal(shape[0])

    def publish(self, scale: float, shape: Shape, unit: float) -> tuple[float, ...]:
        return scale * reciprocal(shape[0]), shape[0] / unit


def _mean_time(decay: float) -> float:
    """The mean of an exponential distribution cut off at 1."""
    if decay < 1e-2:
        return 1 / 2 - decay / 12 + decay**3 / 720 - decay**5 / 30240
    return 1 / decay + math.exp(-decay) / math.expm1(-decay)
