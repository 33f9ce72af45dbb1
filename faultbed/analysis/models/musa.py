import math
from collections.abc import Sequence

import numpy as np
from scipy.special import exprel

from faultbed.analysis.data import FailureData
from faultbed.analysis.models.base import FLAT
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.optimization.search import CONSTANT_RATE, Axis, Peak, Shape, root
from faultbed.support.arrays import Values


class Musa(Nhpp):
    """The basic execution-time model: b0 (1 - exp(-b1 t)) failures are expected by time t.

    Musa (1975), and Goel and Okumoto (1979); Hoppa (1995), §2.3.3.3. The shape is b1.
    """

    name = "musa"
    title = "Musa basic"
    parameters = ("b0", "b1")
    aliases = ("goel-okumoto", "go", "exponential", "exp", "musa-basic", "schneidewind")
    solves_times = True

    def axes(self, data: FailureData) -> Sequence[Axis]:
        return [Axis(-6, 10, CONSTANT_RATE)]

    def publish(self, scale: Values, shape: Shape, unit: float) -> tuple[Values, ...]:
        return self.total(scale, shape), shape[0] / unit

    def shape_of(self, values: Sequence[Values], unit: float) -> Shape:
        return [values[1] * unit]

    def log_intensity(self, shape: Shape, t: Values) -> Values:
        return -shape[0] * t

    def log_mean(self, shape: Shape, t: Values) -> Values:
        return np.log(t * exprel(-shape[0] * t))

    def log_total(self, shape: Shape) -> Values:
        return -np.log(shape[0])

    def search(self, data: FailureData) -> Peak:
        if data.grouped:
            return super().search(data)
        observed = float(data.times.sum()) / data.failures
        if observed >= 0.5 - FLAT:
            return Peak([0.0], CONSTANT_RATE)
        return Peak([root(lambda decay: mean_time(decay) - observed, 0, 2 / observed)])


def mean_time(decay: float) -> float:
    """The mean of an exponential distribution cut off at 1."""
    if decay < 1e-2:
        return 1 / 2 - decay / 12 + decay**3 / 720 - decay**5 / 30240
    return 1 / decay + math.exp(-decay) / math.expm1(-decay)
