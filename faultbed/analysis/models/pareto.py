"""Littlewood's Pareto model."""

import numpy as np
from scipy.special import exprel

from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.numerics import log1p_ratio
from faultbed.analysis.optimization.search import CONSTANT_RATE, Axis, Shape
from faultbed.support.arrays import Values


class Pareto(Nhpp):
    """F = 1 - (1 + t / scale)^-shape: faults whose sizes are gamma distributed. Littlewood (1984).

    It is searched by 1 / shape, and by the initial rate of decay, (1 + shape) / scale.
    """

    name = "pareto"
    title = "Pareto"
    parameters = ("a", "shape", "scale")
    aliases = ("pareto2", "littlewood")
    axes = (Axis(-5, 5, "musa", "log-poisson"), Axis(-3, 14, CONSTANT_RATE))

    def publish_shape(self, unit: Values, tail: Values, decay: Values) -> Shape:
        return [1 / tail, unit * (1 + 1 / tail) / decay]

    def shape_of(self, unit: float, a: float, shape: float, scale: float) -> Shape:
        return [1 / shape, unit * (1 + shape) / scale]

    def log_intensity(self, t: Values, tail: Values, decay: Values) -> Values:
        return -decay * t * log1p_ratio(decay * t * tail / (1 + tail))

    def log_mean(self, t: Values, tail: Values, decay: Values) -> Values:
        fall = -self.log_intensity(t, tail, decay)
        return np.log(fall / decay * exprel(-fall / (1 + tail)))

    def log_total(self, tail: Values, decay: Values) -> Values:
        return np.log((1 + tail) / decay)
