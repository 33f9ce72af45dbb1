import math
from collections import Counter

import numpy as np
import pytest

import faultbed
from faultbed.injection.exposures import ADAMS, ExposureDistribution
from tests.helpers import answers, build, decisions, in_decision_style

SHARES = (np.arange(10_000) + 0.5) / 10_000


@pytest.fixture(scope="module")
def generated():
    faults = {"count": 30, "exposure": {"distribution": "geometric", "low": 1e-5, "high": 0.5}}
    return decisions(3, program={"statements": 500}, faults=faults)


@pytest.mark.slow
def test_sizes_are_met_and_are_those_that_fresh_inputs_show(generated):
    runs, faults = 2_000_000, generated.supply.first(30)
    with generated.switched() as runner:
        failed = runner.census(generated.seeded, 77, range(runs))[:, 2]
    near = 0
    for fault, count in zip(faults, failed.tolist(), strict=True):
        error = math.hypot(fault.size_error, math.sqrt(fault.size / runs))
        assert abs(count / runs - fault.size) < 4.5 * error
        near += 0.5 <= count / runs / fault.exposure <= 2
    assert near >= 27


def test_there_are_omissions_and_traps_and_each_has_its_own_statement(generated):
    faults = generated.supply.first(30)
    assert sum(fault.mutation.startswith("missing") for fault in faults) >= 6
    assert {fault.kind for fault in faults} == {"value", "trap"}
    assert len({fault.statement.number for fault in faults}) == 30


def test_a_variant_is_ordinary_code_that_differs_only_at_its_fault(generated):
    def functions(source):
        return source.partition("The rest is for testing")[0].splitlines()

    gold, edits = functions(generated.source(range(1, 31))), generated.edits(range(1, 31))
    lines = generated.table().set_index("fault")["line"]
    for fault in range(1, 31):
        variant = functions(generated.source(set(range(1, 31)) - {fault}))
        changed = [
            (number, right, wrong)
            for number, (right, wrong) in enumerate(zip(gold, variant, strict=True), start=1)
            if right != wrong and not right.startswith("Faults in")
        ]
        assert changed == [row[1:] for row in edits.query("fault == @fault").itertuples(False)]
        assert changed[0][0] == lines[fault]
        assert not any("fault" in wrong for _, _, wrong in changed)


def test_a_trap_names_its_fault_and_failures_are_local(tmp_path):
    generated = decisions(5, faults={"kind": "trap", "count": 3, "exposure": 0.02})
    draws = np.random.default_rng(0)
    points = draws.integers(1, 1000, (20_000, 8))
    command = build(generated.source([1, 3]), tmp_path)
    lines = answers(command, points)
    assert {line for line in lines if "trap" in line} == {"trap 2"}
    failing = points[lines == "trap 2"]
    failing[np.arange(len(failing)), draws.integers(8, size=len(failing))] += 1
    assert np.mean(answers(command, failing) == "trap 2") > 0.5


def test_weights_and_quotas_place_the_faults():
    only_branches = {"weights": {"assignment": 0, "loop": 0, "call": 0}}
    placed = decisions(faults=only_branches).supply.first(8)
    assert {fault.statement.type for fault in placed} == {"branch"}
    quotas = {"f1": 5, "f2": 3}
    placed = decisions(faults={"per_function": quotas}).supply.first(8)
    assert Counter(fault.statement.function for fault in placed) == quotas


def test_a_size_out_of_reach_gets_a_warning_and_its_real_size():
    tables = in_decision_style(program={"inputs": 1}, faults={"count": 1, "exposure": 1e-6})
    result = faultbed.measure_graph(tables | {"graph": {"inputs": 50_000}})
    (fault,) = result.faults.to_dict("records")
    assert "could not be reached" in result.warnings[0]
    assert fault["size"] == pytest.approx(fault["failed"] / 50_000, rel=0.5)
    assert fault["size"] > 9e-4  # One value in 1,001.


def test_the_lognormal_has_its_median_and_sigma_and_keeps_to_its_ends():
    free = ExposureDistribution(distribution="lognormal", median=0.001, sigma=1.3)
    logs = np.log([free.quantile(share) for share in SHARES])
    assert (np.median(logs), logs.std()) == pytest.approx((math.log(0.001), 1.3), rel=1e-3)
    cut = ExposureDistribution(distribution="lognormal", median=0.5, sigma=3, low=0.1)
    assert (cut.quantile(0), cut.quantile(1)) == pytest.approx((0.1, 1))


def test_adams_spread_has_his_shares_and_ratios():
    named = faultbed.Experiment.load({"faults": {"exposure": "adams"}}).faults.exposure
    counts = Counter(round(19 * 0.03 / named.quantile(share)) for share in SHARES)
    assert {months: count / 100 for months, count in counts.items()} == pytest.approx(
        ADAMS, abs=0.05
    )


@pytest.mark.parametrize(
    ("exposure", "message"),
    [
        ({"distribution": "lognormal", "median": 0.1}, "sigma: this key is required"),
        ({"distribution": "adams", "low": 0.1}, "low: the adams distribution does not take it"),
        ({"low": 0.1}, "high: this key is required"),
    ],
)
def test_a_distribution_takes_its_own_keys(exposure, message):
    with pytest.raises(faultbed.InputError, match=message):
        faultbed.Experiment.load({"faults": {"exposure": exposure}})
