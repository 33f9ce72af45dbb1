"""Scores the fitted models, and their mixture, at many checkpoints of many campaigns at once."""

import math
from collections.abc import Sequence
from operator import attrgetter, methodcaller
from typing import NamedTuple

import numpy as np

from faultbed.analysis.backtest.combined import COMBINED
from faultbed.analysis.backtest.committees import Committees, Mixtures, has_a_committee
from faultbed.analysis.backtest.holdout import prediction_ends
from faultbed.analysis.backtest.prequential import FIRST_FAILURES
from faultbed.analysis.data import CONDENSE_ABOVE
from faultbed.analysis.fitting.confidence_intervals import (
    COARSE_POINTS,
    StackedRegions,
    coarse_region,
)
from faultbed.analysis.fitting.fit import Fit, FitStatus, fit_each
from faultbed.analysis.fitting.prefixes import Prefixes, Solved, solve_prefixes
from faultbed.analysis.forecast.mixtures import HALF, MOST_FAILURES, GammaMixture
from faultbed.analysis.forecast.scenarios import central_quantiles
from faultbed.analysis.models.base import Model
from faultbed.analysis.models.stacked_curves import PlacedCurves, stacked_by_model
from faultbed.analysis.numerics import scalar
from faultbed.study.scoring.scores import CONFIDENCE, Score
from faultbed.support.arrays import Counts, Floats, Values

INTENSITY, REMAINING = attrgetter("intensity"), attrgetter("remaining")


class CheckpointBatch(NamedTuple):
    """What was seen by each of many checkpoints, and the index of each one's campaign.

    A period is NaN where the campaign ends too soon for a forecast.
    """

    pasts: Prefixes
    campaigns: Counts
    periods: Floats


class ModelScores(NamedTuple):
    """One model's score at each checkpoint, and its curves for the mixture."""

    scores: list[Score]
    curves: list[PlacedCurves]


def score_model(model: Model, batch: CheckpointBatch) -> ModelScores:
    pasts, periods = batch.pasts, batch.periods
    # The region of a long history is found from its condensed times, which do not stack.
    is_short = pasts.failures <= CONDENSE_ABOVE
    solved, left = solve_prefixes(model, pasts, np.flatnonzero(is_short))
    left = np.append(left, np.flatnonzero(~is_short))
    fits = fit_each(list(map(pasts.data, left.tolist())), model)
    scores = dict(zip(left.tolist(), map(_fit_score, fits, periods[left]), strict=True))
    curves = stacked_by_model(left, [each.curve or each.summit for each in fits])
    for each in solved:
        scores.update(zip(each.places.tolist(), _solved_scores(each, periods), strict=True))
        curves.append(PlacedCurves(each.places, each.curves))
    return ModelScores([scores[place] for place in range(len(periods))], curves)


def _fit_score(estimate: Fit, period: float) -> Score:
    if not (curve := estimate.curve):
        return Score(estimate.model, estimate.status)
    forecast, ends = methodcaller("further_failures", period), np.full((3, 2), np.nan)
    further = math.nan if math.isnan(period) else scalar(forecast(curve))
    if region := coarse_region(estimate, CONFIDENCE):
        ends[:2] = region.ends(INTENSITY), region.ends(REMAINING)
        if not math.isnan(period):
            ends[2] = prediction_ends(further, *region.ends(forecast), CONFIDENCE)
    values = np.array([estimate.intensity, estimate.remaining, further])
    return Score(estimate.model, estimate.status, *np.column_stack([values, ends]).ravel().tolist())


def _solved_scores(solved: Solved, all_periods: Floats) -> list[Score]:
    curves, periods = solved.curves, all_periods[solved.places, None]
    regions = StackedRegions(curves, solved.stack, CONFIDENCE, COARSE_POINTS)
    further = np.where(np.isnan(periods), np.nan, curves.further_failures(periods))[:, 0]
    of_the_mean = regions.ends(methodcaller("further_failures", periods[..., None]))
    columns = (
        *(curves.intensity, *regions.ends(INTENSITY)),
        *(curves.remaining, *regions.ends(REMAINING)),
        *(further, *prediction_ends(further, *of_the_mean, CONFIDENCE)),
    )
    rows = zip(solved.status.tolist(), np.column_stack(columns).tolist(), strict=True)
    return [Score(curves.model.name, status, *numbers) for status, numbers in rows]


def score_combined(
    campaigns: Prefixes,
    batch: CheckpointBatch,
    models: Sequence[Model],
    fits: Sequence[ModelScores],
    with_hidden_fault: bool,
) -> list[Score]:
    """Score the mixture of the models. Its weights at a checkpoint rest on earlier steps alone."""
    scores = [Score(COMBINED, FitStatus.NOT_APPLICABLE)] * len(batch.periods)
    is_backtested = has_a_committee(campaigns.failures)
    is_ready = is_backtested[batch.campaigns] & (batch.pasts.failures >= FIRST_FAILURES)
    if not is_ready.any():
        return scores
    committees = Committees(campaigns.take(is_backtested), models)
    curves = {
        model.name: [each.among(is_ready) for each in fit.curves]
        for model, fit in zip(models, fits, strict=True)
    }
    rows, periods = (
        (np.cumsum(is_backtested) - 1)[batch.campaigns[is_ready]],
        batch.periods[is_ready],
    )
    pasts = batch.pasts.take(is_ready)
    mixtures = committees.forecast(rows, pasts, curves, np.nan_to_num(periods), with_hidden_fault)
    columns = (
        *_median_and_ends(mixtures.intensity),
        *_median_and_ends(mixtures.remaining),
        *_further_failures(mixtures, periods),
    )
    answers = np.column_stack(columns).tolist()
    for place, numbers in zip(np.flatnonzero(is_ready).tolist(), answers, strict=True):
        scores[place] = Score(COMBINED, FitStatus.OK, *numbers)
    return scores


def _median_and_ends(mixture: GammaMixture) -> list[Values]:
    return [mixture.quantile(share) for share in (HALF, *central_quantiles(CONFIDENCE))]


def _further_failures(mixtures: Mixtures, periods: Floats) -> Floats:
    answers, is_asked = np.full((3, len(periods)), np.nan), ~np.isnan(periods)
    median = mixtures.capped.rows(is_asked).quantile(HALF)
    interval = mixtures.expected.rows(is_asked).count_interval(CONFIDENCE)
    answers[:, is_asked] = np.where(median < MOST_FAILURES, median, np.inf), *interval
    return answers
