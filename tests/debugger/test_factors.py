from collections import Counter

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import faultbed
from faultbed.harness.inputs.usage import Usage, bursts
from faultbed.harness.runner import ChosenStream
from faultbed.jobs.live_history import LiveHistory
from faultbed.subjects.generated import strategies
from faultbed.subjects.kinds import subject_of
from faultbed.subjects.protocol.context import Setup
from tests.generator.test_program import line_counts, statement_lines
from tests.helpers import SMALL, program, within_sampling_error

BASE = SMALL | {
    "program": {"statements": 120, "functions": 6, "operations": 3},
    "debugger": {"removed": 1},
}
INDICES = np.arange(12_000, dtype=np.uint64)


@pytest.fixture(scope="module")
def subject():
    faults = {
        "count": 30,
        "kind": "trap",
        "exposure": 0.002,
        "severity": {"grave": 0.3, "slight": 0.7},
    }
    experiment = faultbed.Experiment.load(BASE | {"faults": faults})
    with subject_of(experiment, Setup(testing=True)) as subject:
        yield subject


def history(subject, **changes):
    overrides = {key.replace("__", "."): value for key, value in changes.items()}
    return LiveHistory(subject, faultbed.Experiment.load(subject.experiment, overrides))


def operations(stream, count=3):
    return ((stream.inputs(INDICES)[:, 0] >> 32) * count >> 32).astype(int)


def test_profiles_partitions_and_bursts():
    counts = np.bincount(operations(strategies.operational(1, [0.7, 0, 0.3])))
    assert counts[1] == 0
    assert within_sampling_error(counts[0], 12_000, 0.7)
    assert list(operations(strategies.partition(1, 3))) == [0, 1, 2] * 4000
    assert (
        np.ptp(
            operations(strategies.operational(1, [1, 1, 1], bursts(50))).reshape(-1, 50),
            axis=1,
        ).max()
        == 0
    )


def test_no_input_is_further_from_the_earlier_ones_than_the_antirandom_one():
    bits = np.unpackbits(
        strategies.antirandom(1).inputs(INDICES[:300])[:, :1].copy().view(np.uint8), axis=1
    )
    for n in range(1, 300):
        ones = bits[:n].sum(axis=0)
        assert np.sum(bits[:n] != bits[n]) == np.maximum(ones, n - ones).sum()


def test_an_operation_reaches_only_its_own_functions(subject):
    functions = subject.faults.table()["function"].to_numpy()
    reached = subject.encounters(30, Usage(profile=(0, 1, 0))) > 0
    assert "f2" in functions[reached]
    assert not {"f1", "f3"} & set(functions[reached])
    assert subject.encounters(30, Usage("unit")).all()


def test_coverage_is_what_the_interpreter_sees():
    generated = program(2, "python", faults={"count": 0})
    source, coverage = generated.source(), generated.probed()
    values = np.random.default_rng(0).integers(2**64, size=3, dtype=np.uint64)
    with coverage.probed:
        totals = coverage.totals(
            ChosenStream(0, lambda i: np.column_stack([values[i], 0 * i])), range(3)
        )
    counts, lines = line_counts(source, 3), source.splitlines()
    assert (
        coverage.share(totals, "statement")
        == np.mean([n in counts for n in statement_lines(source)])
        < 1
    )
    branches = [n for n in statement_lines(source) if lines[n - 1].strip().startswith("if")]
    entered = {
        n: counts[n + 1] - counts[n + 2] * ("for _" in lines[n])
        for n in branches
        if "for _" not in lines[n] or "for _" not in lines[n + 1]
    }
    outcomes = [flag for n, taken in entered.items() for flag in (taken > 0, counts[n] > taken)]
    assert coverage.share(totals, "branch") == pytest.approx(np.mean(outcomes), abs=0.02)


@pytest.mark.parametrize("criterion", ["statement", "branch"])
def test_directed_testing_covers_sooner(subject, criterion):
    def covered(strategy, seed):
        rows = history(
            subject, testing__strategy=strategy, testing__runs=6, testing__seed=seed
        ).coverage()
        return getattr(rows[-1], f"{criterion}_coverage")

    gains = [covered(criterion, seed) - covered("random", seed) for seed in range(12)]
    assert np.mean(gains) > 3 * stats.sem(gains)


def test_unnoticed_failures_and_the_ways_to_stop(subject):
    campaign = history(
        subject,
        testing__noticed=0.3,
        debugger__removed=0,
        debugger__unchanged=1,
        testing__runs=20_000,
    ).campaign
    assert within_sampling_error(
        len(campaign.failures), len(campaign.failures) + campaign.unnoticed, 0.3
    )
    counted = history(subject, testing__failures=7).campaign
    assert (len(counted.failures), counted.runs, counted.stopped_by) == (
        7,
        counted.failures[-1].run,
        "failures",
    )
    before, last = (
        row.failure_probability for row in history(subject, testing__target=0.01).versions()[-2:]
    )
    assert before > 0.01 >= last
    judged = history(subject, testing__target=0.01, testing__judge="musa")
    assert faultbed.fit(judged.data(judged.campaign.runs), "musa").intensity <= 0.01
    assert judged.campaign.stopped_by == "target"


def test_drift_and_a_shift_change_the_rate_as_the_truth_says(subject):
    run = history(
        subject,
        faults__drift=10,
        testing__shifted_profile=[0, 0, 1],
        testing__unit_runs=3000,
        testing__runs=20_000,
        debugger__removed=0,
        debugger__unchanged=1,
    )
    versions, times = run.versions(), run.data(20_000).times
    assert run.campaign.versions[-1].phase.scale == pytest.approx(10)
    edges = [row.run for row in versions] + [20_000]
    for row, seen, runs in zip(
        versions, np.histogram(times - 0.5, edges)[0], np.diff(edges), strict=True
    ):
        assert within_sampling_error(seen, runs, row.failure_probability)


def test_delay_batches_and_priority(subject):
    rows = history(subject, debugger__delay=200).failures()
    assert {row.repair_run - row.run for row in rows if row.repair_run} == {200}
    assert "repeat" in {row.repair for row in rows}
    batched = history(subject, debugger__batch=5).campaign
    assert {attempt.run for attempt in batched.attempts} <= {
        failure.run for failure in batched.failures[4::5]
    }

    def waits(priority):
        rows = history(
            subject,
            debugger__delay=150,
            debugger__repairers=1,
            debugger__priority=priority,
            testing__runs=6000,
        ).failures()
        done = sorted(row.repair_run for row in rows if row.repair_run)
        assert np.diff(done).min() == 150
        return np.mean(
            [r.repair_run - r.run for r in rows if r.repair_run and r.severity == "grave"]
        )

    assert waits("severity") < waits("arrival") / 2


def test_the_wrong_fault_and_the_retest(subject):
    campaigns = [
        history(subject, debugger__misidentified=0.4, testing__seed=seed).campaign
        for seed in range(20)
    ]
    wrong = [a.fault != c.failures[a.failure].fault for c in campaigns for a in c.attempts[:20]]
    assert within_sampling_error(sum(wrong), len(wrong), 0.4)
    rows = history(
        subject, debugger__removed=0.5, debugger__unchanged=0.5, debugger__retest=1
    ).failures()
    assert {row.repair for row in rows} == {"removed"}
    assert max(row.attempts for row in rows) > 2


@pytest.mark.parametrize(
    "testing",
    [{"strategy": "antirandom", "unit_runs": 100}, {"profile": [0.8, 0.1, 0.1], "burst": 5}],
)
@pytest.mark.slow
def test_every_method_and_language_agrees_under_the_factors(testing):
    tables = BASE | {"testing": testing | {"runs": 300}, "faults": {"count": 4, "exposure": 0.1}}
    logs = [
        faultbed.run(
            faultbed.Experiment.load(
                tables,
                {"debugger.delay": 30, "debugger.method": method, "program.language": language},
            )
        ).failures
        for method, language in (
            ("switches", "c"),
            ("recompile", "c"),
            ("recompile", "python"),
            ("switches", "python"),
        )
    ]
    assert len(logs[0]) > 4
    for log in logs[1:]:
        assert_frame_equal(log, logs[0])


def placed(seed=1, statements=500, **keys):
    generated = program(seed, program={"statements": statements}, faults=keys)
    return generated.supply.first(len(generated.seeded))


def test_placement():
    assert Counter(f.statement.function for f in placed(per_function={"f2": 5, "f4": 1})) == {
        "f2": 5,
        "f4": 1,
    }
    with pytest.raises(faultbed.InputError, match="room for 0 faults in main"):
        placed(per_function={"main": 1})
    clustered = Counter(
        f.statement.function for f in placed(statements=5000, count=200, placement="clustered")
    )
    assert sum(count for _, count in clustered.most_common(20)) > 0.7 * 200
    deep, even = (
        np.mean([f.statement.depth for f in placed(count=100, placement=p)])
        for p in ("depth", "even")
    )
    assert deep > even + 0.4


def test_sizes():
    series = [
        f.exposure
        for f in placed(count=4, exposure={"distribution": "geometric", "low": 1e-4, "high": 0.1})
    ]
    assert series == pytest.approx([0.1, 0.01, 1e-3, 1e-4])
    heavy = [
        f.exposure
        for f in placed(
            count=500, exposure={"distribution": "pareto", "low": 1e-5, "high": 0.1, "tail": 0.5}
        )
    ]
    assert stats.kstest(heavy, stats.truncpareto(0.5, 1e4, scale=1e-5).cdf).pvalue > 1e-3
    tables = {"faults": {"count": 20, "kind": "trap", "exposure": 0.005, "exposure_per": "run"}}
    assert faultbed.generate(tables).faults["failed"].tolist() == pytest.approx([500] * 20, rel=0.3)
