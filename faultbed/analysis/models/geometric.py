import math
from collections.abc import Sequence

import numpy as np
from scipy.special import exprel

from faultbed.analysis.data import FailureData
from faultbed.analysis.models.base import FLAT, Moment, log1p_ratio
from faultbed.analysis.models.stepwise import Stepwise
from faultbed.analysis.optimization.search import Axis, NoEstimateError, Peak, Shape, root
from faultbed.support.arrays import Values


class Geometric(Stepwise):
    """Each repair multiplies the intensity by k: after i failures it is D k^i.

    Moranda's geometric de-eutrophication model; Hoppa (1995), §2.3.3.2. The shape is log k.
    """

    name = "gde"
    title = "Geometric de-eutrophication"
    parameters = ("D", "k")
    aliases = ("geometric", "moranda", "gm")
    solves_times = True

    def axes(self, data: FailureData) -> Sequence[Axis]:
        return [Axis(-4, 4, scale="sinh", unit=1 / data.failures)]

    def publish(self, scale: Values, shape: Shape, unit: float) -> tuple[Values, ...]:
        return scale / unit, np.exp(shape[0])

    def shape_of(self, values: Sequence[Values], unit: float) -> Shape:
        return [np.log(values[1])]

    def rate(self, shape: Shape, failures: Values) -> Values:
        return np.exp(shape[0] * failures)

    def worsening(self, shape: Shape) -> float:
        return float(shape[0])

    def search(self, data: FailureData) -> Peak:
        middle = (data.failures - 1) / 2
        (stages,) = data.spans.nonzero()
        if not stages[0] < middle < stages[-1]:
            raise NoEstimateError("so many failures are tied that k runs off to 0 or to infinity")
        log_spans, offsets = np.log(data.spans[stages]), middle - stages

        def score(log_k: float) -> float:
            logs = log_spans + log_k * stages
            weights = np.exp(logs - logs.max())
            return float(weights @ offsets / weights.sum())

        if abs(slope := score(0)) <= FLAT * data.failures:
            return Peak([0.0])
        bound = math.copysign(1 / data.failures, slope)
        while score(bound) * bound > 0:
            bound *= 4
        return Peak([root(score, 0, bound)])

    def further_failures(self, scale: Values, shape: Shape, at: Moment, until: Values) -> Values:
        """The solution of dm/dt = D k^m, short of the exact mean by at most a share (1 - k) / 2."""
        steady = scale * self.hazard(shape, at, until)
        return np.where(shape[0] * steady < 1, steady * log1p_ratio(-shape[0] * steady), np.inf)

    def time_to_reach(self, scale: Values, shape: Shape, at: Moment, intensity: float) -> Values:
        now, decay = scale * self.rate(shape, at.failures), -shape[0]
        repairs = np.maximum(np.ceil(np.divide(np.log(now / intensity), decay)), 0)
        wait = repairs * exprel(decay * repairs) / exprel(decay) / now
        return np.where(now <= intensity, 0, np.where(decay > 0, wait, np.inf))
