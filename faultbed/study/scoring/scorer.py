"""Every estimate at a few points in one campaign, beside the truth at that point."""

import math
from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter, methodcaller

from faultbed.analysis.backtest.combined import COMBINED, Committee
from faultbed.analysis.backtest.holdout import prediction_interval
from faultbed.analysis.data import FailureData
from faultbed.analysis.estimators.custom import Estimator
from faultbed.analysis.fitting.fit import Fit, FitStatus, fit
from faultbed.analysis.fitting.profile_likelihood import LikelihoodRegion, has_region
from faultbed.analysis.models.base import Model
from faultbed.analysis.numerics import quiet, scalar
from faultbed.debugger.history import CampaignHistory
from faultbed.experiment import StudySpec
from faultbed.results.rows import CoverageRow
from faultbed.study.scoring.assumptions import check_assumptions
from faultbed.study.scoring.baselines import baseline_scores
from faultbed.study.scoring.checkpoints import Checkpoint, by_faults_found, by_runs
from faultbed.study.scoring.combining import combined_score
from faultbed.study.scoring.facts import FaultFacts
from faultbed.study.scoring.scores import CONFIDENCE, Row, Score
from faultbed.support.errors import InputError

# Enough for the ends of an interval to be right to 0.1%.
REGION_POINTS = 50
NO_INTERVAL = None, None


def score_campaign(
    history: CampaignHistory,
    facts: FaultFacts,
    models: Sequence[Model | Estimator],
    spec: StudySpec,
    scoring: int,
    coverage: Sequence[CoverageRow] = (),
) -> dict[str, list[Row]]:
    """The rows of some tables. With no models, there is only the truth at each checkpoint."""
    points = [("", point) for point in by_runs(history, spec)]
    points += [("found_", point) for point in by_faults_found(history, facts, spec)]
    scorer, tables = _Scorer(history, models, scoring), dict[str, list[Row]]()
    # In order of time, so that not even an estimator with a memory has seen the future.
    for prefix, point in sorted(points, key=lambda each: each[1].run):
        tables.setdefault(f"{prefix}checkpoints", []).append(point._asdict())
        if models:
            scores = [*scorer.at(point), *baseline_scores(history, facts, point, coverage)]
            rows = [{"checkpoint": point.checkpoint, **score._asdict()} for score in scores]
            tables.setdefault(f"{prefix}scores", []).extend(rows)
    if models:
        tables["assumptions"] = [check._asdict() for check in check_assumptions(history, facts)]
    return tables


class _Scorer:
    def __init__(
        self, history: CampaignHistory, models: Sequence[Model | Estimator], scoring: int
    ) -> None:
        self._history, self._scoring = history, scoring
        self._models = [model for model in models if isinstance(model, Model)]
        self._estimators = [model for model in models if isinstance(model, Estimator)]

    @quiet
    def at(self, point: Checkpoint) -> list[Score]:
        data = self._history.data(point.run)
        fits = {model.name: fit(data, model) for model in self._models}
        scores = [_model_score(estimate, point.period) for estimate in fits.values()]
        for estimator in self._estimators:
            # Each has its own copy, which it may change.
            scores.append(_estimator_score(estimator, self._history.data(point.run), point.period))
        return [*scores, self._combined_score(data, fits, point.period)] if fits else scores

    @cached_property
    def _committee(self) -> Committee | None:
        try:
            return Committee(self._history.data(self._history.campaign.runs), self._models)
        except InputError:  # Too few failures, or too many, to keep a record of predictions.
            return None

    def _combined_score(self, data: FailureData, fits: dict[str, Fit], period: int | None) -> Score:
        if not (forecast := self._committee and self._committee.forecast(data, fits)):
            return Score(COMBINED, FitStatus.NOT_APPLICABLE)
        return combined_score(forecast, period, self._scoring)


def _model_score(estimate: Fit, period: int | None) -> Score:
    curve, forecast = estimate.curve, methodcaller("further_failures", period)
    further = scalar(forecast(curve)) if curve and period else None
    intensity = remaining = to_come = None
    if curve and curve is estimate.summit and has_region(curve):
        region = LikelihoodRegion(curve, CONFIDENCE, points_on_a_line=REGION_POINTS)
        intensity = region.interval(attrgetter("intensity"))
        remaining = region.interval(attrgetter("remaining"))
        if further is not None and (of_the_mean := region.interval(forecast)):
            to_come = prediction_interval(further, of_the_mean, CONFIDENCE)
    intensity_low, intensity_high = intensity or NO_INTERVAL
    remaining_low, remaining_high = remaining or NO_INTERVAL
    further_low, further_high = to_come or NO_INTERVAL
    return Score(
        estimate.model,
        estimate.status,
        intensity=estimate.intensity,
        intensity_low=intensity_low,
        intensity_high=intensity_high,
        remaining=estimate.remaining,
        remaining_low=remaining_low,
        remaining_high=remaining_high,
        further_failures=further,
        further_failures_low=further_low,
        further_failures_high=further_high,
    )


def _estimator_score(estimator: Estimator, data: FailureData, period: int | None) -> Score:
    mttf, remaining, further, problem, failed = estimator.ask(data, period)
    has_answered = any(each.value is not None for each in (mttf, remaining, further))
    status = FitStatus.OK if has_answered else FitStatus.NOT_APPLICABLE
    return Score(
        estimator.name,
        FitStatus.FAILED if failed else status,
        intensity=_inverse(mttf.value),
        intensity_low=_inverse(mttf.high),
        intensity_high=_inverse(mttf.low),
        remaining=remaining.value,
        remaining_low=remaining.low,
        remaining_high=remaining.high,
        further_failures=further.value,
        further_failures_low=further.low,
        further_failures_high=further.high,
        problem=problem,
    )


def _inverse(mttf: float | None) -> float | None:
    if mttf is None:
        return None
    return 1 / mttf if mttf else math.inf
