from collections import Counter

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import faultbed
from faultbed.debugger import campaign as campaigns
from faultbed.debugger.blame import blame
from faultbed.harness.builds.compiler import Source
from faultbed.harness.runners.switched import SwitchedRunner
from faultbed.jobs.live_history import LiveHistory
from faultbed.subjects.kinds import subject_of
from faultbed.subjects.protocol.context import Setup
from tests.helpers import SMALL, within_sampling_error

SLOPPY = {"removed": 0.4, "unchanged": 0.2, "reduced": 0.15, "introduced": 0.25}


def opened(**tables):
    return subject_of(faultbed.Experiment.load(tables), Setup(testing=True))


def campaign(subject, seed, runs, **debugger):
    settings = faultbed.Experiment(testing={"runs": runs, "seed": seed}, debugger=debugger)
    return LiveHistory(subject, settings).campaign


@pytest.mark.parametrize(("seed", "language"), [(1, "c"), (2, "c"), (3, "python")])
@pytest.mark.slow
def test_recompiling_gives_the_same_log(seed, language):
    changes = {"seed": seed, "program.language": language, "faults.count": 6, "testing.runs": 400}
    fast, literal = (
        faultbed.run(
            faultbed.Experiment.load(SMALL | {"debugger": SLOPPY | {"method": method}}, changes)
        )
        for method in ("switches", "recompile")
    )
    assert len(fast.failures) > 5
    assert_frame_equal(fast.failures, literal.failures)
    assert fast.campaign == literal.campaign


@pytest.mark.slow
def test_repairs_follow_their_probabilities_and_do_what_they_say():
    repairs = Counter()
    with opened(program={"statements": 100}, faults={"count": 30, "exposure": 0.01}) as subject:
        for seed in range(15):
            result = campaign(subject, seed, 3000, **SLOPPY)
            before = result.versions[0].variant
            after = {version.run: version.variant for version in result.versions}
            for failure in result.attempts:
                repairs[failure.repair] += 1
                expected = dict(before)
                match failure.repair:
                    case "removed":
                        del expected[failure.fault]
                    case "reduced":
                        expected[failure.fault] /= 4
                    case "introduced":
                        assert failure.new_fault not in before
                        expected[failure.new_fault] = 0.01
                assert failure.fault in before
                assert after.get(failure.run, before) == expected
                before = expected
    assert repairs.total() > 1500
    assert all(
        within_sampling_error(repairs[name], repairs.total(), p) for name, p in SLOPPY.items()
    )


def test_new_faults_really_fail_even_past_the_spare_sites_and_the_statements():
    tables = SMALL | {
        "program": {"statements": 20},
        "faults": {"count": 5, "exposure": 0.01},
        "debugger": {"removed": 0.4, "introduced": 0.6},
        "testing": {"runs": 2500},
    }
    result = faultbed.run(tables)
    new = result.faults[result.faults["introduced_run"].notna()]
    assert len(new) == result.campaign.faults_introduced > 40
    found = new[new["found_run"].notna()]
    assert found["fault"].max() > 40
    assert (found["found_run"] > found["introduced_run"]).all()
    assert set(result.order) <= {1, 2, 3, 4, 5}


def test_a_runaway_campaign_stops_and_says_why(monkeypatch):
    monkeypatch.setattr(campaigns, "MAX_INTRODUCED", 10)
    with opened(program={"statements": 50}) as subject:
        result = campaign(subject, 1, 10**9, introduced=1)
    assert (len(result.failures), result.runs) == (10, result.failures[-1].run)
    assert "10 new faults" in result.cut_short


@pytest.mark.slow
def test_gaps_are_geometric_at_the_logged_truth():
    uniforms, rng = [], np.random.default_rng(0)
    for seed in range(5):
        changes = {"seed": seed, "faults.count": 60, "testing.runs": 200_000, "truth.trials": 500}
        result = faultbed.run(faultbed.Experiment.load(SMALL, changes))
        log = result.failures
        before = np.r_[result.campaign.initial_failure_probability, log["failure_probability"][:-1]]
        survival = (1 - before) ** (np.diff(log["run"], prepend=0) - 1)
        uniforms += list(survival * (1 - before * rng.random(len(log))))
    assert stats.kstest(uniforms, "uniform").pvalue > 1e-3


def test_times_add_up_run_by_run():
    stream = faultbed.support.random_streams.stream_key(4, "testing")
    with opened(program={"statements": 100}, faults={"count": 6, "exposure": 0.02}) as subject:
        result = campaign(subject, 4, 500, unchanged=1)
        runs = subject.runner.run(subject.faults.seeded, stream, range(500))
        failed = np.flatnonzero(runs.disagree(subject.runner.run({}, stream, range(500))))
    assert [failure.run for failure in result.failures] == list(failed + 1)
    assert [failure.statements for failure in result.failures] == list(runs.steps.cumsum()[failed])
    assert result.statements == runs.steps.sum()


@pytest.mark.parametrize(("body", "culprit"), [("b + c", 2), ("b and c", 2), ("c", 3)])
def test_a_fault_that_fired_harmlessly_is_not_blamed(body, culprit):
    text = f"""
from faultbed_driver import fault
def subject(value):
    a, b, c = fault(1), fault(2), fault(3)
    return {body}
"""
    variant = {1: 1, 2: 1, 3: 1}
    with SwitchedRunner.of_source(Source("python", text, 3)) as subject:
        failed, gold = subject.replay(variant, 0, 0), subject.replay({}, 0, 0)
        assert blame(subject, variant, 0, 0, failed, gold) == culprit
