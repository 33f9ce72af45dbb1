"""Scores every model and estimator at the checkpoints of one campaign."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from operator import attrgetter, methodcaller

import numpy as np

from faultbed.analysis.backtest.combined import COMBINED, Combined, Committee, weighted_median
from faultbed.analysis.backtest.holdout import prediction_interval
from faultbed.analysis.backtest.recalibration import log_survival
from faultbed.analysis.data import FailureData
from faultbed.analysis.estimators.custom import Estimator, EstimatorValue
from faultbed.analysis.fitting.confidence_intervals import LikelihoodRegion, has_region
from faultbed.analysis.fitting.fit import Fit, FitStatus, fit
from faultbed.analysis.models.base import Model
from faultbed.analysis.models.curve import Curve
from faultbed.analysis.numerics import quiet, scalar
from faultbed.analysis.optimization.roots import brent
from faultbed.debugger.history import CampaignHistory
from faultbed.experiment import StudySpec
from faultbed.results.rows import CoverageRow
from faultbed.study.scoring.assumptions import check_assumptions
from faultbed.study.scoring.baselines import baseline_scores
from faultbed.study.scoring.checkpoints import checkpoints_of, truth_at
from faultbed.study.scoring.facts import FaultFacts
from faultbed.study.scoring.hoppa import hoppa_scores
from faultbed.study.scoring.scores import CONFIDENCE, Row, Score
from faultbed.support.arrays import Floats, Values
from faultbed.support.errors import InputError

# Enough for the ends of an interval to be right to 0.1%.
REGION_POINTS = 50
# The first scoring in which its answers came from one distribution.
COHERENT = 3
# The logarithms of the shortest and the longest wait that a float can hold.
LOG_WAITS = -700, 750
ENDLESS = 1e15


@quiet
def score_campaign(
    history: CampaignHistory,
    facts: FaultFacts,
    models: Sequence[Model | Estimator],
    spec: StudySpec,
    scoring: int,
    coverage: Sequence[CoverageRow] = (),
) -> dict[str, list[Row]]:
    """Return the campaign's checkpoints, scores and assumptions. With no models, only the first."""
    fitted = [model for model in models if isinstance(model, Model)]
    estimators = [model for model in models if isinstance(model, Estimator)]
    committee, tables = _committee(history, fitted), defaultdict[str, list[Row]](list)
    # In order of time, so that not even an estimator with a memory has seen the future.
    for point in checkpoints_of(history, facts, spec):
        prefix, share, run, period = point
        tables[f"{prefix}checkpoints"].append(truth_at(history, point))
        if not models:
            continue
        data = history.data(run)
        fits = {model.name: fit(data, model) for model in fitted}
        scores = [_model_score(estimate, period) for estimate in fits.values()]
        # Each estimator has its own copy of the data, which it may change.
        scores += [_estimator_score(each, history.data(run), period) for each in estimators]
        if fits:
            combined = committee.forecast(data, fits) if committee else None
            scores.append(_combined_score(combined, period, scoring))
        scores += baseline_scores(history, facts, point, coverage)
        if spec.hoppa:
            scores += hoppa_scores(history, facts, run, fitted, spec.hoppa)
        tables[f"{prefix}scores"] += [{"checkpoint": share, **score._asdict()} for score in scores]
    if models:
        tables["assumptions"] = [check._asdict() for check in check_assumptions(history, facts)]
    return tables


def _committee(history: CampaignHistory, models: list[Model]) -> Committee | None:
    try:
        return Committee(history.data(history.campaign.runs), models) if models else None
    except InputError:  # Too few failures, or too many, to keep a record of predictions.
        return None


def _model_score(estimate: Fit, period: int | None) -> Score:
    curve, forecast = estimate.curve, methodcaller("further_failures", period)
    further = scalar(forecast(curve)) if curve and period else None
    of_intensity = of_remaining = of_further = None
    if curve and curve is estimate.summit and has_region(curve):
        region = LikelihoodRegion(curve, CONFIDENCE, points_on_a_line=REGION_POINTS)
        of_intensity = region.interval(attrgetter("intensity"))
        of_remaining = region.interval(attrgetter("remaining"))
        if further is not None and (of_the_mean := region.interval(forecast)):
            of_further = prediction_interval(further, of_the_mean, CONFIDENCE)
    return Score(
        estimate.model,
        estimate.status,
        *_with_ends(estimate.intensity, of_intensity),
        *_with_ends(estimate.remaining, of_remaining),
        *_with_ends(further, of_further),
    )


def _with_ends(value: float | None, interval: Sequence[float] | None) -> EstimatorValue:
    return EstimatorValue(value, *interval) if interval else EstimatorValue(value, None, None)


def _estimator_score(estimator: Estimator, data: FailureData, period: int | None) -> Score:
    mttf, remaining, further, problem, failed = estimator.ask(data, period)
    has_answered = any(each.value is not None for each in (mttf, remaining, further))
    status = FitStatus.OK if has_answered else FitStatus.NOT_APPLICABLE
    status = FitStatus.FAILED if failed else status
    intensity = _inverse(mttf.value), _inverse(mttf.high), _inverse(mttf.low)
    return Score(estimator.name, status, *intensity, *remaining, *further, problem=problem)


def _inverse(mttf: float | None) -> float | None:
    if mttf is None:
        return None
    return 1 / mttf if mttf else math.inf


def _combined_score(combined: Combined | None, period: int | None, scoring: int) -> Score:
    if not combined:
        return Score(COMBINED, FitStatus.NOT_APPLICABLE)
    if scoring < COHERENT:
        return _by_separate_rules(combined, period)
    low, high = combined.ends(CONFIDENCE)
    intensity = combined.intensity, low.intensity, high.intensity
    remaining = combined.remaining, low.remaining, high.remaining
    if not period:
        return Score(COMBINED, FitStatus.OK, *intensity, *remaining)
    further = combined.further_failures(period), *combined.count_interval(period, CONFIDENCE)
    return Score(COMBINED, FitStatus.OK, *intensity, *remaining, *further)


def _by_separate_rules(combined: Combined, period: int | None) -> Score:
    """Score `combined` as earlier scorings did, so that their data sets finish and verify."""

    def ask(question: Callable[[Curve], Values]) -> Floats:
        return np.array([scalar(question(curve)) for curve in combined.members.values()])

    def chance_of_waiting(log_wait: float) -> float:
        hazards = np.nan_to_num(intensities * np.exp(log_wait), nan=np.inf, posinf=np.inf)
        chances = np.exp(log_survival(hazards))
        return float(combined.weights @ np.sum(combined.calibrations * chances, axis=1))

    intensities = ask(lambda curve: curve.intensity)
    log_median_wait = brent(lambda log_wait: chance_of_waiting(log_wait) - 0.5, *LOG_WAITS)
    intensity = float(math.log(2) * np.exp(-log_median_wait))
    remaining, further = weighted_median(ask(lambda c: c.remaining), combined.weights), None
    if period:
        further = weighted_median(ask(lambda c: c.further_failures(period)), combined.weights)
    remaining = remaining if remaining < ENDLESS else math.inf
    return Score(COMBINED, intensity=intensity, remaining=remaining, further_failures=further)
