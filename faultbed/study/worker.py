"""Runs the campaigns of a study. It needs nothing but its arguments, so it can run anywhere."""

import atexit
import contextlib
import math
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import rankdata

from faultbed.analysis.models.base import Model
from faultbed.experiment import Experiment
from faultbed.jobs.history import History, Row
from faultbed.study.assumptions import FaultFacts, check_assumptions
from faultbed.study.design import PlannedCampaign
from faultbed.study.scoring import score_campaign
from faultbed.subjects.kinds import subject_of
from faultbed.subjects.terms import Setup


class CampaignRows(NamedTuple):
    """A campaign's rows for each kind of table."""

    campaign: int
    failed: bool
    tables: dict[str, list[Row]]


class _Shelf(threading.local):
    """The last program that this worker built, which the next campaign will most likely want."""

    key: object = None
    facts: FaultFacts
    faults: list[Row]

    def __init__(self) -> None:
        self.open = contextlib.ExitStack()
        atexit.register(self.open.close)

    def fetch(self, experiment: Experiment) -> FaultFacts:
        key = experiment.seed, experiment.program, experiment.faults, experiment.truth
        if key != self.key:
            self.close()
            subject = self.open.enter_context(subject_of(experiment, Setup(testing=True)))
            self.facts, self.faults, self.key = FaultFacts(subject), [], key
        return self.facts

    def describe_faults(self, count: int) -> list[Row]:
        if count > len(self.faults):
            rows: list[Any] = self.facts.subject.describe_faults(count + 16).to_dict("records")
            self.faults = rows
        return self.faults[:count]

    def close(self) -> None:
        self.key = None
        self.open.close()


shelf = _Shelf()


def run_campaigns(
    plans: Sequence[PlannedCampaign], models: Sequence[Model], checkpoints: Sequence[float]
) -> list[CampaignRows]:
    outcomes = []
    for plan in plans:
        experiment = plan.experiment
        identity = {
            "cell": plan.cell.number,
            **plan.cell.levels,
            "program": plan.program,
            "replication": plan.replication,
            "program_seed": experiment.seed,
            "testing_seed": experiment.testing_seed,
        }
        try:
            tables = _run(experiment, models, checkpoints)
            tables["campaigns"][0] |= {"status": "ok"}
        except Exception as error:  # Whatever it is, it is this campaign's, and the others go on.
            shelf.close()
            tables = {"campaigns": [{"status": "failed", "error": str(error) or repr(error)}]}
        tables["campaigns"][0] |= identity
        rounded = {
            name: [{k: _rounded(v) for k, v in row.items()} for row in rows]
            for name, rows in tables.items()
        }
        outcomes.append(CampaignRows(plan.campaign, "failures" not in tables, rounded))
    return outcomes


def _run(
    experiment: Experiment, models: Sequence[Model], checkpoints: Sequence[float]
) -> dict[str, list[Row]]:
    facts = shelf.fetch(experiment)
    history = History(facts.subject, experiment)
    usage, fates, coverage = (
        history.campaign.versions[0].phase.usage,
        history.faults(),
        history.coverage(),
    )
    faults = [
        row | fate | {"encounters": mean, "size": facts.size(row["fault"], usage)}
        for row, fate, mean in zip(
            shelf.describe_faults(len(fates)),
            fates,
            facts.subject.encounters(len(fates), usage).tolist(),
            strict=True,
        )
    ]
    truths, scores = score_campaign(history, facts, models, checkpoints, coverage)
    seeded = faults[: len(facts.subject.seeded)]
    summary = vars(history.summary()) | {
        "faults_seeded": len(seeded),
        "order_correlation": _order_correlation(seeded),
    }
    return {
        "campaigns": [
            summary | {name: value for name, value in coverage[-1].items() if name != "run"}
        ],
        "failures": history.failures(),
        "faults": faults,
        "coverage": coverage,
        "checkpoints": truths,
        "scores": scores,
        "assumptions": check_assumptions(history, facts),
    }


def _order_correlation(faults: list[Row]) -> float | None:
    """Spearman's, between how often a fault's statement runs and how early the fault is found."""
    ranks = [
        rankdata([f["encounters"] for f in faults]),
        rankdata([-(f["found_run"] or math.inf) for f in faults]),
    ]
    return float(np.corrcoef(ranks)[0, 1]) if len(faults) > 2 and min(map(np.ptp, ranks)) else None


def _rounded(value: object) -> object:
    """To six digits, which hides the last-bit differences between machines."""
    if isinstance(value, float):
        return None if math.isnan(value) else float(f"{value:.6g}")
    return value
