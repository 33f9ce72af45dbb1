"""Mixes recalibrated models into one forecast, by how well each has predicted the next step."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import softmax

from faultbed.analysis.backtest.hidden_fault import SHAPE, HiddenFault, with_last
from faultbed.analysis.backtest.prequential import (
    pasts_to_fit,
    predict_steps,
    predicted_stages,
    recent_rate,
)
from faultbed.analysis.backtest.recalibration import MEANS, SHAPES, Scored
from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.confidence_intervals import Interval
from faultbed.analysis.fitting.fit import Fit, Method
from faultbed.analysis.forecast.mixtures import HALF, MOST_FAILURES
from faultbed.analysis.forecast.scenarios import Scenarios, central_quantiles
from faultbed.analysis.models.base import Model
from faultbed.analysis.models.curve import Curve
from faultbed.analysis.models.stacked_curves import StackedCurves
from faultbed.analysis.numerics import quiet, scalar
from faultbed.support.arrays import Floats, Values
from faultbed.support.progress import Advance, ignore

BASELINE = "recent-rate"
COMBINED = "combined"
# A step's score counts half as much 34 steps later, so that the mixture can change its mind.
DISCOUNT = 0.98
# The times at which the members' curves are taken, in lengths of the test so far.
AHEAD = np.append(0, np.geomspace(1e-5, 1e5, 500))
# A trend that is fitted to n failures gives the logarithm of the last intensity about this variance
# over n. It is exact for an exponential trend through a level history.
SAMPLING_VARIANCE = 4
# A member that leaves more than so many times the failures seen is on its way to a model in which
# they never end. Its number is an accident of where the search stopped.
MOST_REMAINING = 100
# Fewer faults than this round to none.
NONE_LEFT = 0.5
# It stands for the failures of a curve that has run off to infinity.
RUNAWAY = 1e30


def member_weights(log_scores: Floats) -> Floats:
    """Return the members' weights before each step and after the last, from their scores."""
    records = np.zeros((len(log_scores) + 1, *log_scores.shape[1:]))
    for step, scores in enumerate(log_scores):
        records[step + 1] = DISCOUNT * records[step] + scores
    return softmax(records, axis=-1)


def weighted_median(values: Floats, weights: Floats) -> float:
    """Return the weighted median of the values that are not NaN."""
    order = np.argsort(values)[: np.sum(~np.isnan(values))]
    votes = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(votes, votes[-1] / 2)]]) if len(order) else math.nan


@dataclass(frozen=True)
class Combined:
    """The mixture of a backtest's models, as in `Backtest.combined`.

    It is a distribution over future curves of the failure intensity. It answers as a `Curve` does,
    with one quantile of that distribution. An answer is infinite if the distribution sets no bound
    on it.

    Attributes
    ----------
    members : dict of str to Curve
        The curve with which each model predicts.
    weights : numpy.ndarray
        Each member's weight, which follows from how well it has predicted. They add up to 1.
    calibrations : numpy.ndarray
        A row for each member, with the weights of the components of its recalibration.
    scenarios : Scenarios
        The future curves. Each is a member's curve times one component of its recalibration. The
        last is that of a fault which testing has missed.
    totals : numpy.ndarray
        The further failures that each scenario expects in all.
    share : float
        The quantile with which it answers. It is 0.5, the median, except in the results of `ends`.
    """

    members: dict[str, Curve]
    weights: Floats
    calibrations: Floats
    scenarios: Scenarios
    totals: Floats
    share: float = HALF

    @classmethod
    @quiet
    def of(cls, members: dict[str, Curve], weights: Floats, calibrations: Floats) -> Self:
        curves = list(members.values())
        data = curves[0].data
        remaining = np.array([scalar(curve.remaining) for curve in curves])
        remaining[~(remaining <= MOST_REMAINING * data.failures)] = math.inf
        intensities = np.array([intensities_ahead(curve, data.end) for curve in curves])
        moments, totals = data.cumulative
        hidden = HiddenFault.of(intensities[:, 0], moments[totals.argmax()], data.end)
        recalibrated = (intensities[:, None] * MEANS[:, None]).reshape(-1, len(AHEAD))
        scenarios = Scenarios(
            weights=hidden.weights(weights[:, None] * calibrations),
            shapes=scenario_shapes(data.failures, len(curves)),
            times=AHEAD * data.end,
            intensities=np.vstack([recalibrated, hidden.intensity(AHEAD * data.end)]),
        )
        further = with_last(np.outer(remaining, MEANS).ravel(), 1)
        return cls(members, weights, calibrations, scenarios, further)

    @property
    def warnings(self) -> list[str]:
        if self.remaining >= NONE_LEFT:
            return []
        return [
            "Most of the models in combined expect no further failure, which no test can show. So "
            "its answers rest on a fault that may have stayed hidden. Prefer the forecast."
        ]

    def ends(self, level: float) -> list[Self]:
        """Return the two quantiles of the mixture whose answers are the ends of its intervals."""
        return [replace(self, share=share) for share in central_quantiles(level)]

    def count_interval(self, period: float, level: float) -> Interval:
        """Return the interval of the failures that will come, and not of their expected number."""
        return Interval(*map(float, self.scenarios.count_interval(level, period)))

    def reliability(self, mission: float) -> float:
        return math.exp(-self.further_failures(mission))

    @property
    def intensity(self) -> float:
        return self.scenarios.intensity(self.share)

    @property
    def remaining(self) -> float:
        return self.scenarios.scaled(self.share, self.totals)

    def further_failures(self, period: float) -> float:
        means = np.minimum(self.scenarios.means(period), self.totals)
        expected = self.scenarios.scaled(self.share, means)
        return expected if expected < MOST_FAILURES else math.inf

    def time_to_reach(self, intensity: float) -> float:
        return self.scenarios.time_to_reach(self.share, intensity)


def scenario_shapes(failures: Values, members: int) -> Floats:
    """Return the shapes of the scenarios' factors, which allow for the error of a fit too."""
    return with_last(np.tile(1 / (1 / SHAPES + SAMPLING_VARIANCE / failures), members), SHAPE)


def intensities_ahead(curve: Curve | StackedCurves, end: Values, ahead: Floats = AHEAD) -> Floats:
    """Return the intensity at each time ahead. Where it is not finite, the last goes on."""
    failures = np.minimum(curve.course(ahead * end), RUNAWAY)
    rates = np.where(failures == RUNAWAY, RUNAWAY, np.gradient(failures, ahead, axis=-1)) / end
    rates[..., :1] = curve.intensity
    last_known = np.maximum.accumulate(np.arange(len(ahead)) * np.isfinite(rates), axis=-1)
    return np.asarray(np.maximum(np.take_along_axis(rates, last_known, axis=-1), 0))


def _usable_curve(estimate: Fit) -> Curve | None:
    """Return a fit's own curve, or else its limit's, unless that predicts no failure."""
    curve = estimate.curve or estimate.summit
    return curve if curve and 0 < curve.intensity < np.inf else None


class Committee:
    """The one-step forecasts of some models and of the recent rate, with their weights."""

    @quiet
    def __init__(
        self,
        data: FailureData,
        models: Sequence[Model],
        method: Method = "likelihood",
        advance: Advance = ignore,
    ) -> None:
        self.stages, self.records = predicted_stages(data), {}
        pasts = pasts_to_fit(data)
        for model in models:
            if not model.objection(data.first(self.stages.start)):
                self.records[model.name] = predict_steps(data, pasts, model, method)
            advance(1)
        self.records[BASELINE] = predict_steps(data, pasts, None, method)
        recalibrated = [record.recalibrated for record in self.records.values()]
        self.scored = Scored(*np.stack(recalibrated, axis=-1))
        self.weights = member_weights(self.scored.log_score)

    def forecast(self, past: FailureData, fits: Mapping[str, Fit]) -> Combined | None:
        """Return the mixture after a first part of the data, or None if that part is too short."""
        step = len(past.cumulative[0]) - self.stages.start
        if step < 0:
            return None
        recent = recent_rate(past)
        curves = {name: _usable_curve(estimate) for name, estimate in fits.items()}
        members = {name: curves.get(name) or recent for name in self.records}
        calibrations = np.array([record.calibrations[step] for record in self.records.values()])
        return Combined.of(members, self.weights[step], calibrations)
