"""Every estimate at a few points in one campaign, beside the truth at that point."""

import math
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from faultbed.analysis.combined import COMBINED, Committee
from faultbed.analysis.coverage_model import fit_coverage_model
from faultbed.analysis.curve import quiet
from faultbed.analysis.fitting import Fit, fit
from faultbed.analysis.models.base import Model
from faultbed.analysis.region import Region, has_region
from faultbed.analysis.species import chao_faults, chao_unseen, good_turing
from faultbed.errors import InputError
from faultbed.jobs.history import History, Row
from faultbed.seeding import array_draws
from faultbed.study.assumptions import FaultFacts

# Enough for the ends of an interval to be right to 0.1%.
REGION_POINTS = 50


@quiet
def score_campaign(
    history: History,
    facts: FaultFacts,
    models: Sequence[Model],
    checkpoints: Sequence[float],
    coverage: list[Row],
) -> tuple[list[Row], list[Row]]:
    """At each checkpoint, a share of the runs: a row of truth, and a row for each estimate."""
    campaign = history.campaign
    try:
        committee = Committee(history.data(campaign.runs), models)
    except InputError:  # Too few failures, or too many, to keep a record of predictions.
        committee = None
    truths, scores = [], []
    for checkpoint in checkpoints:
        run = math.ceil(checkpoint * campaign.runs)
        data = history.data(run)
        fits = {model.name: fit(data, model) for model in models}
        rows = [_model_row(estimate) for estimate in fits.values()]
        combined = committee.forecast(data, fits) if committee else None
        rows.append(
            _row(
                COMBINED,
                {"intensity": combined.intensity, "remaining": combined.remaining}
                if combined
                else None,
            )
        )
        rows += _species_rows(history, facts, run)
        seen = [row for row in coverage if row["run"] <= run]
        firsts = sorted({f.fault: f.run for f in reversed(campaign.failures)}.values())
        curve = fit_coverage_model(
            [row["branch_coverage"] for row in seen],
            np.searchsorted(firsts, [row["run"] for row in seen], "right"),
        )
        rows.append(
            _row("coverage", {"remaining": curve.further, "knee": curve.knee} if curve else None)
        )
        scores += [{"checkpoint": checkpoint, **row} for row in rows]
        truths.append(
            {
                "checkpoint": checkpoint,
                "run": run,
                "failures": data.failures,
                **_truth_row(history, run),
            }
        )
    return truths, scores


def _row(model: str, estimates: Row | None) -> Row:
    return {"model": model, "status": "ok" if estimates else "not_applicable", **(estimates or {})}


def _model_row(estimate: Fit) -> Row:
    row: Row = {"model": estimate.model, "status": estimate.status.value}
    row |= {"intensity": estimate.intensity, "remaining": estimate.remaining}
    if estimate.curve and estimate.curve is estimate.summit and has_region(estimate.curve):
        region = Region(estimate.curve, points_on_a_line=REGION_POINTS)
        for name in ("intensity", "remaining"):
            if interval := region.interval(attrgetter(name)):
                row[f"{name}_low"], row[f"{name}_high"] = interval
    return row


def _species_rows(history: History, facts: FaultFacts, run: int) -> list[Row]:
    """They need faults that fail repeatedly, which repair prevents.

    So each found fault's count is the one that it would have had unrepaired: its first failure, and
    a binomial draw from its size for the runs since.
    """
    found = {f.fault: f.run for f in reversed(history.campaign.failures) if f.run <= run}
    usage = history.version_at(run).phase.usage
    generator = array_draws(history.experiment.testing_seed, "repeats", run)
    sizes = [facts.size(fault, usage) * history.experiment.testing.noticed for fault in found]
    counts = 1 + generator.binomial(run - np.array(list(found.values()), dtype=np.int64), sizes)
    return [
        _row("good-turing", {"intensity": good_turing(counts, run)} if found else None),
        _row(
            "chao",
            {"intensity": chao_unseen(counts, run), "remaining": chao_faults(counts, run)}
            if found
            else None,
        ),
    ]


def _truth_row(history: History, run: int) -> Row:
    """The fault exposure ratio K is a fault's intensity over one pass through the whole program."""
    version, campaign = history.version_at(run), history.campaign
    intensity, remaining = history.truth(version).value, len(version.variant)
    passes_per_run = campaign.statements / campaign.runs / history.experiment.program.statements
    return {
        "true_intensity": intensity,
        "true_field_intensity": history.truth(version, history.field).value,
        "true_remaining": remaining,
        "exposure_ratio": intensity / passes_per_run / remaining if remaining else None,
    }
