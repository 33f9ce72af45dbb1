"""Littlewood's Pareto model."""

from collections.abc import Sequence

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

    def publish(self, scale: Values, shape: Shape, unit: Values) -> tuple[Values, ...]:
        tail, decay = shape
        return self.total(scale, shape), 1 / tail, unit * (1 + 1 / tail) / decay

    def shape_of(self, values: Sequence[Values], unit: float) -> Shape:
        _, shape, scale = values
        return [1 / shape, unit * (1 + shape) / scale]

    def log_intensity(self, shape: Shape, t: Values) -> Values:
        tail, decay = shape
        return -decay * t * log1p_ratio(decay * t * tail / (1 + tail))

    def log_mean(self, shape: Shape, t: Values) -> Values:
        tail, decay = shape
        fall = -self.log_intensity(shape, t)
        return np.log(fall / decay * exprel(-fall / (1 + tail)))

    def log_total(self, shape: Shape) -> Values:
        tail, decay = shape
        return np.log((1 + tail) / decay)
