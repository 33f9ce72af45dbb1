"""Drawn campaigns, against the debugger's own on the same matrix and against brute force."""

import math

import numpy as np
import pandas as pd
import pytest

from faultbed.debugger.sampled.batch import CampaignBatch
from faultbed.debugger.sampled.history import SampledHistory
from faultbed.debugger.sampled.patterns import Patterns
from faultbed.debugger.sampled.program import MeasuredProgram
from faultbed.experiment import Experiment
from faultbed.harness.inputs.usage import Usage
from faultbed.jobs.live_history import LiveHistory
from faultbed.study.execution.matrix_tasks import measure
from faultbed.subjects.kinds import subject_of
from faultbed.subjects.protocol.context import Setup
from tests.helpers import within_sampling_error

TESTS, FAULTS, CAMPAIGNS = 300, 12, 250
SETTINGS = {
    "perfect": {},
    "imperfect": {"debugger.removed": 0.5, "debugger.unchanged": 0.5},
    "unnoticed": {"testing.noticed": 0.4},
    "queued": {"debugger.delay": 9, "debugger.repairers": 2},
    "in batches": {"debugger.batch": 4, "debugger.delay": 2},
    "misled": {"debugger.misidentified": 0.4, "debugger.retest": 0.7, "debugger.delay": 3},
    "to a count": {"testing.failures": 7},
    "to a target": {"testing.target": 0.05, "testing.runs": 400, "debugger.delay": 5},
    "delivered": {"calendar.days": 10, "calendar.deliveries": 2},
}


@pytest.fixture(scope="module")
def grid():
    """Faults of very different sizes, which overlap so much that the sizes add up to over 1."""
    draws = np.random.default_rng(3)
    hardness = draws.exponential(size=(TESTS, 1))
    return draws.random((TESTS, FAULTS)) < hardness * np.geomspace(0.5, 0.006, FAULTS)


@pytest.fixture(scope="module")
def tables(grid, tmp_path_factory):
    file = tmp_path_factory.mktemp("matrix") / "grid.csv"
    frame = pd.DataFrame(grid.astype(int), range(1, TESTS + 1), range(1, FAULTS + 1))
    frame.to_csv(file, index_label="test")
    return {"subject": {"matrix": str(file)}, "testing": {"runs": 80}, "debugger": {"removed": 1.0}}


def both_kinds(tables, changes, count):
    experiment = Experiment.load(tables, changes)
    seeded = [Experiment.load(experiment, {"testing.seed": seed}) for seed in range(count)]
    with subject_of(experiment, Setup()) as subject:
        batch = CampaignBatch(measure(subject, [Usage()]), experiment, range(count))
        live = [LiveHistory(subject, each) for each in seeded]
        return live, [SampledHistory(batch, row, each) for row, each in enumerate(seeded)]


def measures_of(history):
    campaign, last = history.campaign, history.campaign.versions[-1]
    return [
        campaign.runs,
        campaign.unnoticed,
        campaign.stopped_by == "runs",
        len(campaign.failures),
        len(campaign.attempts),
        len(campaign.first_failures),
        len(last.variant),
        history.truth(last).value,
        history.data(5).failures,
        sum(failure.repeat for failure in campaign.failures),
        sum(failure.fault for failure in campaign.failures),
        sum(a.run - campaign.failures[a.failure].run for a in campaign.attempts),
        sum(a.fault != campaign.failures[a.failure].fault for a in campaign.attempts),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("name", SETTINGS)
def test_drawn_campaigns_are_distributed_as_the_debuggers(tables, name):
    kinds = both_kinds(tables, SETTINGS[name], CAMPAIGNS)
    live, drawn = (np.array(list(map(measures_of, kind)), float) for kind in kinds)
    error = np.sqrt((live.var(axis=0) + drawn.var(axis=0)) / CAMPAIGNS)
    assert (abs(live.mean(axis=0) - drawn.mean(axis=0)) <= 4 * error).all()


@pytest.mark.parametrize("name", ["misled", "delivered", "to a target"])
def test_every_truth_is_the_share_of_tests_that_the_faults_left_fail(tables, grid, name):
    for history in both_kinds(tables, SETTINGS[name], 10)[1]:
        for version in history.campaign.versions:
            failing = grid[:, [fault - 1 for fault in version.variant]].any(axis=1)
            assert history.truth(version).value == pytest.approx(failing.mean(), rel=1e-5)
        for failure in history.campaign.failures:
            assert failure.fault in history.version_at(failure.run - 1).variant


def program_of(failures, tests, faults, usage, parts=1, **columns):
    rows = np.array([(test, fault, 0) for test, fault in failures], np.int64).reshape(-1, 3)
    matrix = Patterns(rows, tests, faults, parts)
    table = pd.DataFrame({"fault": range(1, faults + 1), **columns})
    return MeasuredProgram(table, dict.fromkeys([usage, Usage()], matrix), [])


def test_a_campaign_does_not_depend_on_its_batch(tables):
    experiment = Experiment.load(tables, SETTINGS["misled"] | SETTINGS["unnoticed"])
    with subject_of(experiment, Setup()) as subject:
        program = measure(subject, [Usage()])
    alone, among = (
        CampaignBatch(program, experiment, [7]),
        CampaignBatch(program, experiment, range(20)),
    )
    assert (
        SampledHistory(alone, 0, experiment).campaign
        == SampledHistory(among, 7, experiment).campaign
    )


@pytest.mark.parametrize("failing", [1, 20], ids=["seldom", "often"])
def test_partition_testing_takes_the_parts_in_turn(failing):
    """Of 4 parts with 25 tests each, only the third has tests that fail. Two faults share them."""
    failures = [(2 + 4 * n, fault) for n in range(failing) for fault in (0, 1)]
    program = program_of(failures, 100, 2, Usage("partition"), parts=4)
    changes = {"testing": {"runs": 400, "strategy": "partition"}, "debugger": {"unchanged": 1.0}}
    log = CampaignBatch(program, Experiment.load(changes), range(50)).failures
    assert set(log.run % 4) == {3}
    assert within_sampling_error(len(log.run), 50 * 100, failing / 25)


def test_the_gravest_report_that_waits_is_repaired_first():
    classes = ["mild", "mild", "grave"]
    program = program_of([(0, 0), (1, 1), (2, 2)], 3, 3, Usage(), severity=classes)
    debugger = {"removed": 1.0, "delay": 100, "repairers": 1, "priority": "severity"}
    tables = {"faults": {"severity": {"grave": 0.5, "mild": 0.5}}, "debugger": debugger}
    removed = CampaignBatch(program, Experiment.load(tables), range(30)).removed
    assert set(removed[:, 2]) == {101, 201}


@pytest.mark.parametrize("faults", [0, 3])
def test_a_program_that_never_fails(faults):
    batch = CampaignBatch(program_of([], 10, faults, Usage()), Experiment(), [1, 2])
    assert (batch.ends.tolist(), batch.counts.tolist()) == ([100_000] * 2, [0, 0])
    assert math.fsum(batch.versions.tested) == 0
