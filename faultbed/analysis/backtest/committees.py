"""The combined forecast of many campaigns at once. `combined.py` has the same for one history."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultbed.analysis.backtest import recalibration
from faultbed.analysis.backtest.combined import (
    AHEAD,
    MOST_REMAINING,
    intensities_ahead,
    member_weights,
    scenario_shapes,
)
from faultbed.analysis.backtest.hidden_fault import HiddenFault, with_last
from faultbed.analysis.backtest.prequential import (
    FIRST_FAILURES,
    MOST_STEPS,
    RECENT,
    bounded,
    evaluate_steps,
    refitted_stages,
)
from faultbed.analysis.backtest.recalibration import MEANS
from faultbed.analysis.fitting.fit import curves_to_forecast_with
from faultbed.analysis.fitting.likelihood import slices
from faultbed.analysis.fitting.prefixes import Prefixes, solve_prefixes
from faultbed.analysis.forecast.mixtures import GammaMixture
from faultbed.analysis.forecast.scenarios import area_under
from faultbed.analysis.models.base import Model
from faultbed.analysis.models.stacked_curves import PlacedCurves, stacked_by_model
from faultbed.support.arrays import Counts, Flags, Floats, Values

# So many members' scores stay in the processor's cache.
RECALIBRATED_AT_ONCE = 250


class Mixtures(NamedTuple):
    """The distributions of `combined`'s answers, with a row for each history.

    `expected` is that of the failures expected in a period, and `capped` keeps it within
    `remaining`.
    """

    intensity: GammaMixture
    remaining: GammaMixture
    expected: GammaMixture

    @property
    def capped(self) -> GammaMixture:
        return replace(self.expected, means=np.minimum(self.expected.means, self.remaining.means))


def has_a_committee(failures: Counts) -> Flags:
    """Return whether whole campaigns have neither too few failures to predict, nor too many."""
    return (failures > FIRST_FAILURES) & (failures <= MOST_STEPS)


class Committees:
    """The weights of the models and of the recent rate, after each failure of each campaign.

    No two failures of a campaign may come at one time, and none at time 0.
    """

    def __init__(self, campaigns: Prefixes, models: Sequence[Model]) -> None:
        first = campaigns.data(0).first(FIRST_FAILURES)
        self._models = [model for model in models if not model.objection(first)]
        stages = range(FIRST_FAILURES, campaigns.failures.max())
        rows, steps = np.nonzero(np.array(stages) < campaigns.failures[:, None])
        pasts = campaigns.take(rows).up_to(steps + FIRST_FAILURES)
        until, recent = pasts.time_of(pasts.failures + 1), recent_rates(pasts)
        is_refitted = np.isin(pasts.failures, refitted_stages(stages))
        fits = [_curves(model, pasts.take(is_refitted)) for model in self._models]
        # The steps past a campaign's end score 0, and cannot touch the weights before them.
        scores = np.zeros((len(stages), len(campaigns.ends), len(fits) + 1, len(MEANS)))
        for member, curves in enumerate([*fits, []]):
            made = evaluate_steps(curves, np.cumsum(is_refitted) - 1, pasts.ending, until, recent)
            answers = bounded(made.log_intensities, made.hazards, pasts.ending)
            scores[steps, rows, member] = recalibration.score_gaps(*answers).log_score
        self._calibrations = np.zeros((len(scores) + 1, *scores.shape[1:]))
        self._weights = np.zeros(self._calibrations.shape[:-1])
        by_length = np.argsort(campaigns.failures)
        for part in slices(len(by_length), RECALIBRATED_AT_ONCE // scores.shape[2]):
            self._weigh(scores, by_length[part], campaigns.failures[by_length[part]].max())

    def _weigh(self, scores: Floats, campaigns: Counts, most_failures: int) -> None:
        steps = most_failures - FIRST_FAILURES
        theirs = scores[:steps, campaigns]
        calibrations = recalibration.component_weights(theirs)
        recalibrated = recalibration.mix(theirs, calibrations[:-1])
        self._calibrations[: steps + 1, campaigns] = calibrations
        self._weights[: steps + 1, campaigns] = member_weights(recalibrated)

    def forecast(
        self,
        campaigns: Counts,
        pasts: Prefixes,
        fits: Mapping[str, Sequence[PlacedCurves]],
        periods: Floats,
        with_hidden_fault: bool,
    ) -> Mixtures:
        """Return the mixtures after a first part of each of those campaigns.

        Each part needs `FIRST_FAILURES`. `fits` has each model's curves for the parts.
        """
        steps, members = pasts.failures - FIRST_FAILURES, len(self._models) + 1
        weights = self._weights[steps, campaigns, :, None] * self._calibrations[steps, campaigns]
        # The recent rate stands in wherever a model predicts no failure.
        intensity = np.tile(recent_rates(pasts)[:, None], members)
        remaining, expected = np.full_like(intensity, math.inf), intensity * periods[:, None]
        lengths = periods / pasts.ends
        # A slope needs the time after it too. No later time bears on the period.
        ahead = AHEAD[: AHEAD.searchsorted(lengths.max(), "right") + 2]
        for member, model in enumerate(self._models):
            for places, curves in fits[model.name]:
                is_usable = ((curves.intensity > 0) & (curves.intensity < math.inf))[:, 0]
                places, curves = places[is_usable], curves[is_usable]
                intensity[places, member] = curves.intensity[:, 0]
                remaining[places, member] = curves.remaining[:, 0]
                rates = intensities_ahead(curves, curves.ending.time, ahead)
                areas = area_under(ahead, rates, lengths[places, None])
                expected[places, member] = areas * pasts.ends[places]
        remaining[~(remaining <= MOST_REMAINING * pasts.failures[:, None])] = math.inf
        shapes, rows = scenario_shapes(pasts.failures[:, None], members), len(weights)
        ends = pasts.ends[:, None]
        hidden = HiddenFault.of(intensity, pasts.time_of(pasts.failures)[:, None], ends)
        weights = hidden._replace(given_up=hidden.given_up * with_hidden_fault).weights(weights)
        its_failures = area_under(ahead, hidden.intensity(ahead * ends) * ends, lengths[:, None])

        def mixture(answers: Floats, its_answer: Values) -> GammaMixture:
            means = (answers[..., None] * MEANS).reshape(rows, -1)
            return GammaMixture(weights, shapes, with_last(means, its_answer))

        return Mixtures(
            mixture(intensity, hidden.intensity(0)),
            mixture(remaining, 1),
            mixture(expected, its_failures[:, None]),
        )


def recent_rates(pasts: Prefixes) -> Floats:
    """Return the rate of the last ten failures of each history."""
    since = np.maximum(pasts.failures - RECENT, 0)
    return (pasts.failures - since) / (pasts.ends - pasts.time_of(since))


def _curves(model: Model, pasts: Prefixes) -> list[PlacedCurves]:
    solved, left = solve_prefixes(model, pasts, np.arange(len(pasts.ends)))
    others = curves_to_forecast_with(list(map(pasts.data, left.tolist())), model)
    placed = [PlacedCurves(each.places, each.curves) for each in solved]
    return placed + stacked_by_model(left, others)
