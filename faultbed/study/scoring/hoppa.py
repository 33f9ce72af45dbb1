"""Hoppa's predictor (§9.2), and the same runs spent on more testing.

The current version is her surrogate oracle. The faults that have been repaired are put back into
it, ranked by size, and taken out again from the largest down. A model then predicts the current
version's MTTF from those of the last few stages.
"""

import math
from collections.abc import Sequence

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.fit import FitStatus, fit
from faultbed.analysis.models.base import Model
from faultbed.debugger.campaign import Version
from faultbed.debugger.history import CampaignHistory
from faultbed.experiment import HoppaSpec
from faultbed.harness.runner import GOLD, Variant, without
from faultbed.study.scoring.facts import FaultFacts, Trial
from faultbed.study.scoring.scores import MORE_TESTING, Score, hoppa_name
from faultbed.support.random_streams import array_draws, stream_key

FEWEST_STAGES = 2
# Jeffreys's prior for a rate, so that a test with no failure still gives an MTTF.
PRIOR_FAILURES = 0.5


class _Remeasurement:
    """Runs variants beside the surrogate on the same inputs, and counts what that costs."""

    def __init__(self, trial: Trial, inputs: int, surrogate: Variant) -> None:
        self._trial, self._inputs, self._surrogate = trial, inputs, surrogate
        self._failures: dict[frozenset[int], float] = {frozenset(): 0}

    @property
    def runs(self) -> int:
        return len(self._failures) * self._inputs

    def last_mttfs(self, repaired: Variant, window: int) -> list[float]:
        """Return the MTTFs of the path's last stages, passing over any that showed no failure."""
        at_first = self._failures_with(repaired)
        sizes = {
            fault: at_first - self._failures_with(without(repaired, [fault])) for fault in repaired
        }
        order, mttfs = sorted(repaired, key=lambda fault: -sizes[fault]), list[float]()
        for stage in reversed(range(len(order))):
            if len(mttfs) == window:
                break
            if failures := self._failures_with(without(repaired, order[:stage])):
                mttfs.insert(0, self._inputs / failures)
        return [] if math.isnan(sum(self._failures.values())) else mttfs

    def _failures_with(self, put_back: Variant) -> float:
        if (key := frozenset(put_back)) not in self._failures:
            self._failures[key] = self._trial({**self._surrogate, **put_back}, self._surrogate)
        return self._failures[key]


def hoppa_scores(
    history: CampaignHistory, facts: FaultFacts, run: int, models: Sequence[Model], spec: HoppaSpec
) -> list[Score]:
    """Score each model as part of her predictor, and then what its runs would tell as tests."""
    version, names = history.version_at(run), [hoppa_name(model.name) for model in models]
    repaired = version.phase.scaled(_repaired_by(history, version))
    if len(repaired) < FEWEST_STAGES:
        return [
            Score(name, FitStatus.NOT_APPLICABLE, extra_runs=0) for name in (*names, MORE_TESTING)
        ]
    inputs = math.ceil(spec.inputs_ratio * run)
    key = stream_key(history.experiment.testing_seed, "hoppa", run)
    trial = facts.trial(version.phase.usage, key, inputs)
    measured = _Remeasurement(trial, inputs, version.phase.scaled(version.variant))
    mttfs, scores = measured.last_mttfs(repaired, spec.window), []
    for name, model in zip(names, models, strict=True):
        score = Score(name, FitStatus.NOT_APPLICABLE, extra_runs=measured.runs)
        if len(mttfs) >= FEWEST_STAGES:
            estimate = fit(FailureData.from_times(np.cumsum(mttfs)), model)
            score = score._replace(status=estimate.status, intensity=estimate.intensity)
        scores.append(score)
    return [*scores, _more_testing(history, facts, run, measured.runs)]


def _repaired_by(history: CampaignHistory, version: Version) -> Variant:
    """Return the faults that are gone by then, as they first were, with the first found first."""
    had: dict[int, float] = {}
    for earlier in reversed(history.campaign.versions):
        if earlier.run <= version.run:
            had |= earlier.variant
    firsts = history.campaign.first_failures
    order = sorted(without(had, version.variant), key=lambda f: (firsts.get(f, math.inf), f))
    return {fault: had[fault] for fault in order}


def _more_testing(history: CampaignHistory, facts: FaultFacts, run: int, runs: int) -> Score:
    """Test the current version with no further repair, so that the truth is the same one."""
    version, seed = history.version_at(run), history.experiment.testing_seed
    trial = facts.trial(version.phase.usage, stream_key(seed, "more testing", run), runs)
    if math.isnan(failures := trial(version.phase.scaled(version.variant), GOLD)):
        return Score(MORE_TESTING, FitStatus.NOT_APPLICABLE, extra_runs=runs)
    noticing = array_draws(seed, "more testing", "noticed", run)
    noticed = noticing.binomial(int(failures), history.experiment.testing.noticed)
    return Score(MORE_TESTING, intensity=(noticed + PRIOR_FAILURES) / runs, extra_runs=runs)
