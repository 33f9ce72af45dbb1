"""The whole testbed on natural faults, against plain variants that are compiled one by one."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import faultbed
from faultbed.api import report_page
from faultbed.harness.inputs.usage import Usage, UsageRegion
from faultbed.subjects.kinds import subject_of
from faultbed.subjects.protocol.context import Setup
from tests.helpers import answers, build, decisions, in_decision_style, printed

QUICK = {"graph": {"faults": 3, "inputs": 2000}, "truth": {"inputs": 1000, "trials": 100}}
CLUMSY = {"removed": 0.45, "reduced": 0.3, "introduced": 0.25, "retest": 0.5}
REGIONS = (UsageRegion(0.9, ((0, 0, 99), (4, 500, 1000))), UsageRegion(0.1, ((1, 900, 1000),)))


def opened(**tables):
    return subject_of(faultbed.Experiment.load(in_decision_style(**tables)), Setup(2))


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_the_graph_equals_brute_force(seed, tmp_path):
    faults = {"count": 6, "exposure": {"low": 0.03, "high": 0.3}}
    tables = in_decision_style(seed, faults=faults, graph={"faults": 4, "inputs": 5000})
    result, generated = faultbed.measure_graph(tables), decisions(seed, faults=faults)

    def lines(repaired):
        return np.array(printed(build(generated.source(repaired), tmp_path), 5000))

    gold, surrogate = lines(range(1, 7)), lines(range(1, 5))
    for size in range(5):
        for repaired in itertools.combinations(range(1, 5), size):
            variant = lines(repaired)
            assert result.graph.failures(repaired, "gold") == np.sum(variant != gold)
            assert result.graph.failures(repaired, "surrogate") == np.sum(variant != surrogate)
    assert len(result.interactions)


def test_the_truth_equals_brute_force_over_every_input(tmp_path):
    """With two inputs of 200 values, the plain variants can be run on them all."""
    program = {"inputs": 2, "input_range": [-100, 99]}
    points = np.array(list(itertools.product(range(-100, 100), repeat=2)))
    regions = (UsageRegion(0.999, ((0, -100, 49),)), UsageRegion(0.001, ((0, 50, 99),)))
    weights = np.where(points[:, 0] < 50, 0.999 / 150, 0.001 / 50) / 200
    with opened(program=program, faults={"exposure": {"low": 1e-4, "high": 0.2}}) as subject:
        gold = answers(build(subject.faults.source(range(1, 9)), tmp_path), points)
        for present in [range(1, 9), (2, 3, 5), *([fault] for fault in range(1, 9))]:
            source = subject.faults.source(set(range(1, 9)) - set(present))
            failed = answers(build(source, tmp_path), points) != gold
            for usage, exact in (
                (Usage(), failed.mean()),
                (Usage(regions=regions), failed @ weights),
            ):
                measured = subject.truth(dict.fromkeys(present, 1.0), usage)
                assert abs(measured.value - exact) < 4.5 * measured.standard_error < 0.5 * exact
        assert subject.truth({}, Usage()) == (0, 0)


@pytest.mark.parametrize("trigger", ["natural", "random"])
def test_the_truth_is_how_often_each_strategys_own_inputs_fail(trigger):
    usages = [Usage(name) for name in ("random", "partition", "antirandom", "boundary", "unit")]
    usages += [Usage("adaptive", candidates=4), Usage(regions=REGIONS), Usage(profile=(0.9, 0.1))]
    runs = 30_000
    with opened(trigger=trigger, program={"operations": 2}) as subject:
        variant = {
            fault: share * 0.5 ** (fault % 2) for fault, share in subject.faults.seeded.items()
        }
        for usage in usages:
            stream = subject.inputs.testing_stream(usage, 9)
            observed = len(subject.runner.failing(variant, {}, stream, range(runs))) / runs
            value, error = subject.truth(variant, usage)
            assert abs(observed - value) < 4.5 * math.sqrt(error**2 + value / runs), usage


def test_a_fault_that_no_input_of_the_profile_can_reach_is_not_zero_but_has_a_bound():
    with opened(faults={"count": 1, "exposure": 0.001}) as subject:
        ranges = subject.faults.supply.fault(1).box.ranges
        place, (low, _) = next(each for each in enumerate(ranges) if each[1] != (0, 1000))
        outside = 0 if low else 1000
        measured = subject.truth(
            {1: 1}, Usage(regions=(UsageRegion(1, ((place, outside, outside),)),))
        )
    assert 0 < measured.value < measured.upper < 1e-18
    assert not measured.is_resolved


def test_a_reduced_fault_keeps_that_share_of_its_failures():
    with opened() as subject:
        ratios = [
            subject.truth({fault: 0.25}, Usage()).value / subject.size(fault, Usage())
            for fault in subject.faults.seeded
        ]
    assert np.median(ratios) == pytest.approx(0.25, abs=0.04)
    assert min(ratios) > 0.1


@pytest.mark.parametrize("program", [{}, {"inputs": 1, "input_range": [0, 20]}])
def test_reducing_goes_on_only_while_it_lowers_the_truth_and_leaves_a_failure(program):
    faults, testing = {"count": 1, "exposure": 0.3}, {"runs": 50_000, "failures": 20}
    tables = in_decision_style(3, program=program, faults=faults, testing=testing, **QUICK)
    result = faultbed.run(tables | {"debugger": {"reduced": 1.0}})
    truths, repairs = result.truth["failure_probability"], result.failures["repair"]
    assert (truths.diff().dropna() < 0).all()
    assert (result.truth["failure_probability_se"] < 0.2 * truths).all()
    assert repairs.tolist().count("reduced") == len(truths) - 1
    assert repairs.iloc[-1] == "unchanged"
    assert "reduced any further" in result.warnings[-1]


@pytest.fixture(scope="module")
def clumsy():
    testing = {"runs": 600, "seed": 2, "regions": [{"share": 0.5, "x2": [0, 99]}, {"share": 0.5}]}
    tables = in_decision_style(4, testing=testing, debugger=CLUMSY, **QUICK)
    return faultbed.run(tables)


@pytest.mark.slow
def test_a_bad_repair_is_a_wrong_edit_near_the_fault(clumsy):
    faults, log = clumsy.faults.set_index("fault"), clumsy.failures.dropna(subset="new_fault")
    assert len(log)
    for old, new in zip(log["fault"], log["new_fault"], strict=True):
        assert faults["function"][old] == faults["function"][new]
        assert 0 < abs(faults["line"][old] - faults["line"][new]) < 40
        assert faults["size"][new] > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"debugger.method": "recompile"},
        {"program.language": "python"},
        {"program.language": "python", "debugger.method": "recompile"},
    ],
)
def test_recompiling_and_python_give_the_same_log(clumsy, changes):
    again = faultbed.run(faultbed.Experiment.load(clumsy.experiment.as_dict(), changes), workers=1)
    assert {"reduced", "introduced"} <= set(clumsy.failures["repair"])
    pd.testing.assert_frame_equal(again.failures, clumsy.failures)
    pd.testing.assert_frame_equal(again.graph.to_frame(), clumsy.graph.to_frame())


@pytest.mark.slow
def test_a_result_is_stored_whole_and_its_failing_inputs_fail(clumsy, tmp_path):
    faultbed.save(clumsy, tmp_path / "out")
    stored = faultbed.load(tmp_path / "out")
    for name in ("edits", "failing_inputs", "faults", "failures", "truth"):
        pd.testing.assert_frame_equal(getattr(stored, name), getattr(clumsy, name))
    page = report_page(stored)
    assert "<del>-" in page
    assert 'id="regions"' in page
    fault = clumsy.order[0]
    points = stored.failing_inputs.query("fault == @fault").filter(like="x")
    generated = decisions(4)
    faulty = answers(build(generated.source(set(range(1, 9)) - {fault}), tmp_path), points)
    assert len(faulty)
    assert np.all(faulty != answers(build(generated.source(range(1, 9)), tmp_path), points))


@pytest.mark.slow
def test_repairs_that_only_ever_do_harm_run_out_of_room_and_say_so():
    tables = in_decision_style(
        program={"statements": 40}, faults={"count": 2}, debugger={"introduced": 1.0}, **QUICK
    )
    result = faultbed.run(tables | {"testing": {"runs": 300}})
    assert any("no statement was left" in warning for warning in result.warnings)
    assert result.faults["line"].is_unique


@pytest.mark.slow
def test_a_study_repeats_its_campaigns_and_says_what_each_strategy_delivers(tmp_path):
    study = {"programs": 2, "replications": 3, "vary": {"testing.strategy": ["random", "boundary"]}}
    tables = in_decision_style(testing={"runs": 200}, debugger=CLUMSY, calendar={}, **QUICK)
    result = faultbed.run_study(tables | {"study": study}, tmp_path / "study")
    last = result.campaigns.iloc[-1]
    changes = {"seed": last["program_seed"], "testing.seed": last["testing_seed"]}
    alone = faultbed.run(
        faultbed.Experiment.load(tables, changes | {"testing.strategy": "boundary"})
    )
    log = result.tables["failures_truth"].query("campaign == @last.campaign")
    assert log["fault"].tolist() == alone.failures["fault"].tolist()
    days = result.tables["days"].query("campaign == @last.campaign")
    assert days["failures"].tolist() == alone.days["failures"].tolist()
    truths = result.campaigns.merge(result.campaigns_truth, on="campaign")
    means = truths.groupby("cell")["field_failure_probability"].mean()
    assert result.tables["delivered"]["mean"].tolist() == pytest.approx(means.tolist())
    assert "Reliability delivered" in (tmp_path / "study" / "report.html").read_text()


def test_the_matrix_has_the_graphs_counts():
    tables = in_decision_style(**QUICK)
    matrix, graph = faultbed.measure_matrix(tables), faultbed.measure_graph(tables)
    assert matrix.faults["failed"].tolist() == graph.faults["failed"].tolist()
