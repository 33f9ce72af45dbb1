"""The recommended forecast: recalibrated models, mixed by how well each has predicted."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from faultbed.analysis.curve import Curve, quiet, scalar
from faultbed.analysis.data import Floats
from faultbed.analysis.models.base import Moment
from faultbed.analysis.recalibration import log_survival
from faultbed.analysis.search import Values, root

# A step's score counts half as much 34 steps later, so that the mixture can change its mind.
DISCOUNT = 0.98


def record_weights(log_scores: Floats) -> Floats:
    """From a column of scores a member, their weights before each step and after the last."""
    records = np.zeros((len(log_scores) + 1, log_scores.shape[1]))
    for step, scores in enumerate(log_scores):
        records[step + 1] = DISCOUNT * records[step] + scores
    return softmax(records, axis=1)


def weighted_median(values: Floats, weights: Floats) -> float:
    """NaN values have no vote."""
    order = np.argsort(values)[: np.sum(~np.isnan(values))]
    votes = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(votes, votes[-1] / 2)]]) if len(order) else math.nan


@dataclass(frozen=True)
class Combined:
    """It answers as a `Curve` does.

    `calibrations` has a row of component weights for each member.
    """

    members: dict[str, Curve]
    weights: Floats
    calibrations: Floats

    @quiet
    def reliability(self, mission: float) -> float:
        return self._survival(
            self._ask(lambda c: c.hazard(Moment.ending(c.data), c.data.end + mission))
        )

    @property
    @quiet
    def intensity(self) -> float:
        """The constant intensity with the same median wait. The mixture's mean may be infinite."""
        intensities = self._ask(lambda curve: curve.intensity)
        log_wait = root(lambda x: self._survival(intensities * np.exp(x)) - 0.5, -700, 750)
        return float(math.log(2) * np.exp(-log_wait))

    @property
    def remaining(self) -> float:
        median = weighted_median(self._ask(lambda curve: curve.remaining), self.weights)
        # A member that is at a limit of its model has a huge number for an infinite one.
        return median if median < 1e15 else math.inf

    def further_failures(self, period: float) -> float:
        return weighted_median(
            self._ask(lambda curve: curve.further_failures(period)), self.weights
        )

    def time_to_reach(self, intensity: float) -> float:
        return weighted_median(
            self._ask(lambda curve: curve.time_to_reach(intensity)), self.weights
        )

    def _ask(self, question: Callable[[Curve], Values]) -> Floats:
        return np.array([scalar(question(curve)) for curve in self.members.values()])

    def _survival(self, hazards: Floats) -> float:
        chances = np.exp(log_survival(np.nan_to_num(hazards, nan=np.inf, posinf=np.inf)))
        return float(self.weights @ np.sum(self.calibrations * chances, axis=1))
