"""Every estimate at a few points in one campaign, beside the truth at that point."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from faultbed.analysis.combined import COMBINED, Committee
from faultbed.analysis.coverage_model import fit_coverage_model
from faultbed.analysis.curve import quiet
from faultbed.analysis.fitting import Fit, fit
from faultbed.analysis.models.base import Model
from faultbed.analysis.region import Region, has_region
from faultbed.analysis.search import Status
from faultbed.analysis.species import chao_faults, chao_unseen, good_turing
from faultbed.errors import InputError
from faultbed.jobs.known import KnownHistory
from faultbed.results.rows import CoverageRow
from faultbed.seeding import array_draws
from faultbed.study.facts import FaultFacts

# Enough for the ends of an interval to be right to 0.1%.
REGION_POINTS = 50
NO_INTERVAL = None, None


class Checkpoint(NamedTuple):
    """The truth after a share of the runs. `schema.py` explains the fields here and below."""

    checkpoint: float
    run: int
    failures: int
    true_intensity: float
    true_intensity_upper: float
    true_field_intensity: float
    true_field_intensity_upper: float
    true_remaining: int
    exposure_ratio: float | None


class Score(NamedTuple):
    model: str
    status: str = Status.OK
    intensity: float | None = None
    remaining: float | None = None
    intensity_low: float | None = None
    intensity_high: float | None = None
    remaining_low: float | None = None
    remaining_high: float | None = None
    knee: float | None = None


@quiet
def score_campaign(
    history: KnownHistory,
    facts: FaultFacts,
    models: Sequence[Model],
    shares: Sequence[float],
    coverage: Sequence[CoverageRow],
) -> dict[Checkpoint, list[Score]]:
    try:
        committee = Committee(history.data(history.campaign.runs), models)
    except InputError:  # Too few failures, or too many, to keep a record of predictions.
        committee = None
    scores = {}
    for share in shares:
        run = math.ceil(share * history.campaign.runs)
        data = history.data(run)
        fits = {model.name: fit(data, model) for model in models}
        combined = Score(COMBINED, Status.NOT_APPLICABLE)
        if committee and (forecast := committee.forecast(data, fits)):
            combined = Score(COMBINED, Status.OK, forecast.intensity, forecast.remaining)
        scores[_checkpoint(history, share, run, data.failures)] = [
            *map(_model_score, fits.values()),
            combined,
            *_species_scores(history, facts, run),
            *([_coverage_score(history, coverage, run)] if coverage else []),
        ]
    return scores


def _model_score(estimate: Fit) -> Score:
    intensity = remaining = None
    if estimate.curve and estimate.curve is estimate.summit and has_region(estimate.curve):
        region = Region(estimate.curve, points_on_a_line=REGION_POINTS)
        intensity = region.interval(attrgetter("intensity"))
        remaining = region.interval(attrgetter("remaining"))
    ends = *(intensity or NO_INTERVAL), *(remaining or NO_INTERVAL)
    return Score(estimate.model, estimate.status, estimate.intensity, estimate.remaining, *ends)


def _species_scores(history: KnownHistory, facts: FaultFacts, run: int) -> list[Score]:
    """They need faults that fail repeatedly, which repair prevents.

    So each found fault's count is the one that it would have had unrepaired: its first failure, and
    a binomial draw from its size for the runs since.
    """
    found = {f.fault: f.run for f in reversed(history.campaign.failures) if f.run <= run}
    if not found:
        return [Score("good-turing", Status.NOT_APPLICABLE), Score("chao", Status.NOT_APPLICABLE)]
    usage = history.version_at(run).phase.usage
    generator = array_draws(history.experiment.testing_seed, "repeats", run)
    sizes = [facts.size(fault, usage) * history.experiment.testing.noticed for fault in found]
    counts = 1 + generator.binomial(run - np.array(list(found.values()), dtype=np.int64), sizes)
    return [
        Score("good-turing", intensity=good_turing(counts, run)),
        Score("chao", intensity=chao_unseen(counts, run), remaining=chao_faults(counts, run)),
    ]


def _coverage_score(history: KnownHistory, coverage: Sequence[CoverageRow], run: int) -> Score:
    seen = [row for row in coverage if row.run <= run]
    firsts = sorted(history.campaign.first_failures.values())
    found = np.searchsorted(firsts, [row.run for row in seen], "right")
    if curve := fit_coverage_model([row.branch_coverage for row in seen], found):
        return Score("coverage", remaining=curve.further, knee=curve.knee)
    return Score("coverage", Status.NOT_APPLICABLE)


def _checkpoint(history: KnownHistory, share: float, run: int, failures: int) -> Checkpoint:
    """The fault exposure ratio K is a fault's intensity over one pass through the whole program."""
    version, campaign = history.version_at(run), history.campaign
    tested, in_the_field = history.truth(version), history.truth(version, history.field)
    passes_per_run = campaign.statements / campaign.runs / history.experiment.program.statements
    remaining, ratio = len(version.variant), None
    if remaining and passes_per_run and tested.is_resolved:
        ratio = tested.value / passes_per_run / remaining
    truths = tested.value, tested.upper, in_the_field.value, in_the_field.upper
    return Checkpoint(share, run, failures, *truths, remaining, ratio)
