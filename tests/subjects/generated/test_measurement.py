"""A truth that knows its limits."""

import numpy as np
import pytest
from scipy.stats import poisson

import faultbed
from faultbed.analysis.failure_probability import Measurement, counted, unseen
from faultbed.jobs.live_history import LiveHistory
from faultbed.subjects.generated import strategies
from faultbed.subjects.kinds import subject_of
from faultbed.subjects.protocol.context import Setup
from tests.helpers import SMALL, in_decision_style, program

RARE_OPERATION = {
    "seed": 4,
    "program": {"statements": 200, "functions": 8, "operations": 3},
    "faults": {"count": 30, "exposure": {"low": 0.01, "high": 0.3}},
    "debugger": {"removed": 1.0},
    "testing": {"runs": 300_000, "profile": [0.9, 0.09997, 0.00003]},
    "graph": {"faults": 0, "inputs": 100},
}


@pytest.mark.parametrize("expected", [0.5, 2.9, 3.4, 8, 50, 2000])
def test_the_upper_bound_holds_at_least_95_percent_of_the_time(expected):
    counts = np.arange(int(expected + 10 * expected**0.5) + 10)
    holds = np.array([counted(count, 10**6).upper >= expected / 10**6 for count in counts.tolist()])
    assert poisson.pmf(counts, expected) @ holds >= 0.949


def test_one_failure_or_none_is_unresolved_and_two_are_not():
    assert [counted(count, 1000).is_resolved for count in range(3)] == [False, False, True]
    assert Measurement(0.25, 0).upper == 0.25


def test_known_failures_are_pooled_with_the_sample_and_never_lower_it():
    assert unseen(1000).with_known_failures(4, 3000) == pytest.approx((0.001, 0.0005))
    assert unseen(1000).with_known_failures(0, 3000) == unseen(1000)


def test_faults_in_a_rare_operation_are_measured_there():
    result = faultbed.run(RARE_OPERATION)
    generated = program(**{key: RARE_OPERATION[key] for key in ("seed", "program", "faults")})
    left = result.faults[result.faults["removed_run"].isna()]["fault"]
    variant, runs, brute_force = {n: generated.seeded[n] for n in left}, 100_000, 0
    with generated.switched() as runner:
        for operation, share in enumerate(RARE_OPERATION["testing"]["profile"]):
            stream = strategies.partition(5, 3, [operation])
            brute_force += share * len(runner.failing(variant, {}, stream, range(runs))) / runs
    assert result.campaign.failure_probability == pytest.approx(brute_force, rel=0.05)
    truth = result.truth
    assert (truth["failure_probability_upper"] > truth["failure_probability"]).all()
    assert (truth["failure_probability"] > 0).all()
    aimed = faultbed.run(faultbed.Experiment.load(RARE_OPERATION, {"testing.target": 1e-6}))
    assert (aimed.campaign.stopped_by, aimed.campaign.runs) == ("runs", 300_000)


@pytest.mark.slow
def test_what_no_sample_reaches_is_never_zero_and_stops_no_campaign():
    """The samples are far too small for this program's rare code, where only testing gets to."""
    tables = in_decision_style(
        2,
        "random",
        program={"statements": 500},
        faults={"count": 150, "exposure": 1.0, "kind": "trap"},
        debugger={"removed": 0.5, "unchanged": 0.5},
        testing={"runs": 300_000},
        truth={"inputs": 100, "trials": 10},
        graph={"faults": 0, "inputs": 100},
    )
    truth = faultbed.run(tables).truth
    assert (truth["failure_probability"] > 0).all()
    assert truth["failure_probability"].iloc[-1] == pytest.approx(unseen(1000).value, rel=1e-5)
    assert truth["failure_probability_upper"].iloc[-1] > 3 / 1000
    aimed = faultbed.run(faultbed.Experiment.load(tables, {"testing.target": 0.001}))
    assert aimed.campaign.stopped_by == "runs"


def test_where_the_sample_sees_nothing_the_inputs_that_failed_in_testing_count(monkeypatch):
    experiment = faultbed.Experiment.load(SMALL | {"debugger": {"unchanged": 1.0}})
    with subject_of(experiment, Setup()) as subject:
        monkeypatch.setattr(subject, "truth", lambda *_: unseen(8000))
        summary = LiveHistory(subject, experiment).summary()
    assert summary.failure_probability == pytest.approx(summary.failures / (2000 + 8000), rel=0.01)
