"""The moments of a campaign at which estimates are scored, and the truth at each."""

import math
from typing import NamedTuple

from faultbed.debugger.blame import UNKNOWN
from faultbed.debugger.history import CampaignHistory
from faultbed.experiment import StudySpec
from faultbed.study.scoring.facts import FaultFacts

# Shares such as 0.1 are not exact in binary.
ROUNDING = 1e-9


class Checkpoint(NamedTuple):
    """`schema.py` explains the fields."""

    checkpoint: float
    run: int
    failures: int
    true_intensity: float
    true_intensity_upper: float
    true_field_intensity: float
    true_field_intensity_upper: float
    true_remaining: int
    exposure_ratio: float | None
    true_noticed_intensity: float
    true_unseen_intensity: float
    true_unseen_intensity_upper: float
    true_unseen: int
    period: int | None
    true_further_failures: int | None


def by_runs(history: CampaignHistory, spec: StudySpec) -> list[Checkpoint]:
    """After each of the study's shares of the runs."""
    points, end = [], history.campaign.runs
    for share in sorted(set(spec.checkpoints)):
        run = math.ceil(share * end)
        points.append(_checkpoint(history, share, run, period_after(share, run, end, spec.horizon)))
    return points


def by_faults_found(
    history: CampaignHistory, facts: FaultFacts, spec: StudySpec
) -> list[Checkpoint]:
    """When each of the study's shares of the seeded faults had been found, if it ever was."""
    firsts = history.campaign.first_failures
    runs = sorted(run for fault, run in firsts.items() if fault in facts.seeded)
    counts = {share: math.ceil(share * len(facts.seeded) - ROUNDING) for share in spec.found}
    return [
        _checkpoint(history, share, runs[count - 1], None)
        for share, count in sorted(counts.items())
        if 0 < count <= len(runs)
    ]


def period_after(share: float, run: int, end: int, horizon: float) -> int | None:
    """The runs that a forecast covers. None if the campaign does not go on for that long."""
    if share * (1 + horizon) > 1 + ROUNDING:
        return None
    return min(round(horizon * run), end - run) or None


def _checkpoint(history: CampaignHistory, share: float, run: int, period: int | None) -> Checkpoint:
    version, campaign = history.version_at(run), history.campaign
    tested, in_the_field = history.truth(version), history.truth(version, history.field)
    found = {fault for fault, first in campaign.first_failures.items() if first <= run} - {UNKNOWN}
    unseen, failures = history.truth_without(version, found), history.data(run).failures
    # The fault exposure ratio K is a fault's intensity over one pass through the whole program.
    passes_per_run = campaign.statements / campaign.runs / history.experiment.program.statements
    remaining, ratio = len(version.variant), None
    if remaining and passes_per_run and tested.is_resolved:
        ratio = tested.value / passes_per_run / remaining
    return Checkpoint(
        checkpoint=share,
        run=run,
        failures=failures,
        true_intensity=tested.value,
        true_intensity_upper=tested.upper,
        true_field_intensity=in_the_field.value,
        true_field_intensity_upper=in_the_field.upper,
        true_remaining=remaining,
        exposure_ratio=ratio,
        true_noticed_intensity=tested.value * history.experiment.testing.noticed,
        true_unseen_intensity=unseen.value,
        true_unseen_intensity_upper=unseen.upper,
        true_unseen=len(version.variant.keys() - found),
        period=period,
        true_further_failures=history.data(run + period).failures - failures if period else None,
    )
