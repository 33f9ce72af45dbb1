"""Runs a study's campaigns live. It needs nothing but its arguments, so it can run anywhere."""

import atexit
import contextlib
import math
import threading
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import rankdata

from faultbed.analysis.estimators.custom import Estimator
from faultbed.analysis.models.base import Model
from faultbed.experiment import Experiment, StudySpec
from faultbed.jobs.fault_counts import warn_of_unexposed
from faultbed.jobs.live_history import LiveHistory
from faultbed.results.rows import FaultHistoryRow
from faultbed.study.dataset.rows import CampaignRows, as_stored
from faultbed.study.design.cells import PlannedCampaign, Series
from faultbed.study.scoring.facts import SubjectFacts
from faultbed.study.scoring.scorer import score_campaign
from faultbed.study.scoring.scores import Row
from faultbed.subjects.kinds import can, identity, subject_of
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import Package, Setup
from faultbed.support.shortages import message_of


class Shared(NamedTuple):
    """What every task of a study needs. `packages` go by their subjects' identities."""

    spec: StudySpec
    models: Sequence[Model | Estimator]
    packages: Mapping[str, Package]
    scoring: int

    def package_of(self, series: Series) -> Package | None:
        """One serves all the programs of a cell."""
        return self.packages.get(identity(series.cell.experiment))


class _LastSubject(threading.local):
    """The last program that this worker built, which the next campaign will most likely want."""

    key: object = None
    facts: SubjectFacts
    faults: dict[int, Row]

    def __init__(self) -> None:
        self.open = contextlib.ExitStack()
        atexit.register(self.open.close)

    def fetch(self, experiment: Experiment, package: Package | None) -> SubjectFacts:
        """A worker on a cluster outlives a study, and the next may be of a changed source."""
        key = identity(experiment), package and package.digest
        if key != self.key:
            self.close()
            setup = Setup(testing=True, in_a_study=True, contents=package and package.contents)
            subject = self.open.enter_context(subject_of(experiment, setup))
            self.facts, self.faults, self.key = SubjectFacts(subject), {}, key
        return self.facts

    def describe_with(self, introduced: Sequence[int]) -> list[Row]:
        numbers = [*self.facts.subject.faults.seeded, *introduced]
        if not self.faults.keys() >= set(numbers):
            rows: list[Any] = self.facts.subject.faults.table(introduced).to_dict("records")
            self.faults |= {row["fault"]: row for row in rows}
        return [self.faults[number] for number in numbers]

    def close(self) -> None:
        self.key = None
        self.open.close()


last_subject = _LastSubject()


def run_campaigns(shared: Shared, plans: Sequence[PlannedCampaign]) -> list[CampaignRows]:
    outcomes = []
    for plan in plans:
        experiment = plan.experiment
        labels = plan.series.labels
        labels |= {"replication": plan.replication, "testing_seed": experiment.testing_seed}
        try:
            facts = last_subject.fetch(experiment, shared.package_of(plan.series))
            tables = _run(facts, experiment, shared)
            tables["campaigns"][0] |= {"status": "ok"}
        except Exception as error:  # Whatever it is, it is this campaign's, and the others go on.
            last_subject.close()
            tables = {"campaigns": [{"status": "failed", "error": message_of(error)}]}
        stored = as_stored(tables)
        stored["campaigns"][0] |= labels
        failed = stored["campaigns"][0]["status"] == "failed"
        outcomes.append(CampaignRows(plan.campaign, failed, stored))
    return outcomes


def _run(facts: SubjectFacts, experiment: Experiment, shared: Shared) -> dict[str, list[Row]]:
    history = LiveHistory(facts.subject, experiment)
    usage, fates = history.campaign.versions[0].phase.usage, history.faults()
    described = last_subject.describe_with(history.campaign.new_faults)
    places = np.array([row["fault"] - 1 for row in described], np.int64)
    encounters = facts.subject.encounters(int(places.max(initial=-1)) + 1, usage)[places].tolist()
    faults: list[Row] = [
        row | fate._asdict() | {"encounters": mean, "size": facts.size(row["fault"], usage)}
        for row, fate, mean in zip(described, fates, encounters, strict=True)
    ]
    seeded, coverage = len(facts.subject.faults.seeded), history.coverage()
    warn_of_unexposed(facts.subject, [row["fault"] for row in faults if not row["size"]])
    scored = score_campaign(history, facts, shared.models, shared.spec, shared.scoring, coverage)
    facts.subject.log.warn(*facts.subject.late_warnings())
    summary = vars(history.summary()) | {
        "faults_seeded": seeded,
        "order_correlation": _order_correlation(encounters[:seeded], fates[:seeded]),
    }
    final_coverage = coverage[-1]._asdict() if coverage else {}
    counts_statements = can(facts.subject.experiment, Ability.COUNTED_STATEMENTS)
    uncounted = {} if counts_statements else {"statements": None}
    return {
        "campaigns": [final_coverage | summary | uncounted],
        "failures": [row._asdict() | uncounted for row in history.failures()],
        "faults": faults,
        "coverage": [row._asdict() for row in coverage],
        "days": [row._asdict() for row in history.days()],
        **scored,
        "patches": [
            {"fault": fault, "patch": patch.decode("latin-1")}
            for fault, patch in facts.subject.faults.patches(history.campaign.new_faults).items()
        ],
        "warnings": [{"warning": warning} for warning in facts.subject.log.warnings],
    }


def _order_correlation(encounters: list[float], fates: list[FaultHistoryRow]) -> float | None:
    """Spearman's, between how often a fault's statement runs and how early the fault is found."""
    ranks = rankdata([encounters, [-(fate.found_run or math.inf) for fate in fates]], axis=1)
    both_vary = len(fates) > 2 and (np.ptp(ranks, axis=1) > 0).all()
    return float(np.corrcoef(ranks[0], ranks[1])[0, 1]) if both_vary else None
