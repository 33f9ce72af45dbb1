"""The recommended forecast: recalibrated models, mixed by how well each has predicted."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from faultbed.analysis.curve import Curve, quiet, scalar
from faultbed.analysis.data import FailureData, Floats
from faultbed.analysis.fitting import Fit, Method
from faultbed.analysis.models.base import Model, Moment
from faultbed.analysis.prequential import recent_rate, stages_of, track, usable_curve
from faultbed.analysis.recalibration import Scored, log_survival
from faultbed.analysis.search import Values, root
from faultbed.progress import Advance, ignore

BASELINE = "recent-rate"
COMBINED = "combined"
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
    """It answers as a `Curve` does. `calibrations` has each member's component weights."""

    members: dict[str, Curve]
    weights: Floats
    calibrations: Floats

    @quiet
    def reliability(self, mission: float) -> float:
        hazards = self._ask(lambda c: c.hazard(Moment.ending(c.data), c.data.end + mission))
        return self._survival(hazards)

    @property
    @quiet
    def intensity(self) -> float:
        """The constant intensity with the same median wait. The mixture's mean may be infinite."""
        intensities = self._ask(lambda curve: curve.intensity)
        log_wait = root(lambda x: self._survival(intensities * np.exp(x)) - 0.5, -700, 750)
        return float(math.log(2) * np.exp(-log_wait))

    @property
    def remaining(self) -> float:
        median = self._median(lambda curve: curve.remaining)
        # A member that is at a limit of its model has a huge number for an infinite one.
        return median if median < 1e15 else math.inf

    def further_failures(self, period: float) -> float:
        return self._median(lambda curve: curve.further_failures(period))

    def time_to_reach(self, intensity: float) -> float:
        return self._median(lambda curve: curve.time_to_reach(intensity))

    def _median(self, question: Callable[[Curve], Values]) -> float:
        return weighted_median(self._ask(question), self.weights)

    def _ask(self, question: Callable[[Curve], Values]) -> Floats:
        return np.array([scalar(question(curve)) for curve in self.members.values()])

    def _survival(self, hazards: Floats) -> float:
        chances = np.exp(log_survival(np.nan_to_num(hazards, nan=np.inf, posinf=np.inf)))
        return float(self.weights @ np.sum(self.calibrations * chances, axis=1))


class Committee:
    """The records of some models on the same steps, and of the recent rate."""

    @quiet
    def __init__(
        self,
        data: FailureData,
        models: Sequence[Model],
        method: Method = "likelihood",
        advance: Advance = ignore,
    ) -> None:
        self.stages, self.records = stages_of(data), {}
        for model in models:
            if not model.objection(data.first(self.stages.start)):
                self.records[model.name] = track(data, model, method)
            advance(1)
        self.records[BASELINE] = track(data, None)
        recalibrated = [record.recalibrated for record in self.records.values()]
        self.scored = Scored(*np.stack(recalibrated, axis=-1))
        self.weights = record_weights(self.scored.log_score)

    def forecast(self, past: FailureData, fits: Mapping[str, Fit]) -> Combined | None:
        """From a first part of the data and the models' fits to it. None if it is too short."""
        step = len(past.cumulative[0]) - self.stages.start
        if step < 0:
            return None
        recent = recent_rate(past)
        curves = {name: usable_curve(estimate) for name, estimate in fits.items()}
        members = {name: curves.get(name) or recent for name in self.records}
        calibrations = np.array([record.calibrations[step] for record in self.records.values()])
        return Combined(members, self.weights[step], calibrations)
