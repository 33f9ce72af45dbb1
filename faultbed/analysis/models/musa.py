"""Musa's basic execution-time model."""

import numpy as np
from scipy.special import exprel

from faultbed.analysis.models.base import FLAT
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.models.stack import Stack
from faultbed.analysis.numerics import choose
from faultbed.analysis.optimization.roots import find_root
from faultbed.analysis.optimization.search import CONSTANT_RATE, Axis, Shape
from faultbed.support.arrays import Values

# Below this decay, the closed form of the mean failure time loses digits.
SERIES_BELOW = 1e-2


class Musa(Nhpp):
    """The basic execution-time model: b0 (1 - exp(-b1 t)) failures are expected by time t.

    Musa (1975), and Goel and Okumoto (1979); Hoppa (1995), §2.3.3.3. The shape is b1.
    """

    name = "musa"
    title = "Musa basic"
    parameters = ("b0", "b1")
    aliases = ("goel-okumoto", "go", "exponential", "exp", "musa-basic", "schneidewind")
    solves_times = True
    axes = (Axis(-6, 10, CONSTANT_RATE),)

    def publish_shape(self, unit: Values, decay: Values) -> Shape:
        return [decay / unit]

    def shape_of(self, unit: float, b0: float, b1: float) -> Shape:
        return [b1 * unit]

    def log_intensity(self, t: Values, decay: Values) -> Values:
        return -decay * t

    def log_mean(self, t: Values, decay: Values) -> Values:
        return np.log(t * exprel(-decay * t))

    def log_total(self, decay: Values) -> Values:
        return -np.log(decay)

    def solve(self, stack: Stack) -> Values:
        """Find the decay at which the model's mean failure time is the observed one."""
        observed = stack.mean_time
        grows = observed < 0.5 - FLAT
        # This is Cohen's approximation to the inverse Langevin function, and at most 5% too high.
        growth = 1 - 2 * observed
        guess = growth * (3 - growth * growth) / (2 * observed * (1 - observed))
        decay = find_root(_score, 0.94 * guess, 1.01 * guess, observed, where=grows)
        return choose(grows, decay, 0.0)


def _score(decay: Values, observed: Values) -> Values:
    """Compare the observed mean with that of an exponential distribution that is cut off at 1.

    Their ratio is nearly straight in the decay, so its root takes few steps to find.
    """
    square = decay * decay
    series = 1 / 2 - decay * (1 / 12 - square * (1 / 720 - square / 30240))
    return observed / choose(decay < SERIES_BELOW, series, 1 / decay - 1 / np.expm1(decay)) - 1
