import math

import pytest

import faultbed
from faultbed.examples import HOME

COUNT = 1000
CODE = {"code_size": 1000, "code_per_workday": 100, "faults_per_unit": 0.1}
BUILD = {"activity": "code-construction", "begin": 0, "end": 10, "staff": 1}


def simulate(parameters, *schedule):
    scenario = {"kind": "life-cycle", "replications": COUNT, "steps": 100}
    return faultbed.simulate(
        scenario | {"parameters": CODE | parameters, "schedule": list(schedule)}
    )


def stages(*activities):
    return [
        {"activity": name, "begin": 10 * n, "end": 10 * n + 10, "staff": 1, "cpu": 1}
        for n, name in enumerate(activities)
    ]


def assert_means(result, expected):
    for name, mean in expected.items():
        found = result.summary["at_end"][name]
        assert found["mean"] == pytest.approx(
            mean, abs=4 * found["sd"] / math.sqrt(COUNT) + 1e-6
        ), name


def test_with_time_enough_each_stage_takes_its_share():
    fast = (
        "doc_per",
        "doc_inspected_per",
        "defects_treated_per",
        "code_inspected_per",
        "faults_treated_per",
        "failures_analyzed_per",
        "code_repairs_per",
    )
    parameters = {f"{name}_workday": 100 for name in fast} | {
        "doc_size": 200,
        "defects_per_unit": 0.5,
        "doc_inspection_fraction": 0.8,
        "fraction_defects_recognized": 0.5,
        "fraction_defects_fixed": 0.75,
        "defects_per_correction": 0.25,
        "faults_per_defect": 1.25,
        "code_inspection_fraction": 0.5,
        "fraction_faults_recognized": 0.8,
        "fraction_faults_fixed": 0.5,
        "faults_per_correction": 0.25,
        "test_hazard_per_fault": 0.1,
        "fraction_failures_isolated": 0.9,
        "fraction_faults_repaired": 0.8,
        "faults_per_repair": 0.1,
    }
    phases = [
        f"{what}-{how}"
        for what in ("document", "code")
        for how in ("construction", "inspection", "correction")
    ]
    result = simulate(parameters, *stages(*phases, "testing", "identification", "repair"))
    failures = (200 - 40 + 20) * (1 - 1 / math.e)
    expected = {
        "defects recognised": 40,
        "defects remaining": 100 - 30 + 10,
        "faults corrected": 40,
        "failures": failures,
        "faults repaired": 0.72 * failures,
        "faults remaining": 180 - (0.72 - 0.09) * failures,
        "faults known": 0,
    }
    assert_means(result, expected)


def test_missing_documents_bring_faults():
    result = simulate({"doc_size": 200, "faults_per_missing_doc_unit": 0.25}, BUILD)
    assert_means(result, {"faults injected": 150})


def test_work_stops_when_its_units_run_out():
    testing = {"activity": "testing", "begin": 10, "end": 20, "cpu": 2, "cpu_units": 5}
    result = simulate({"test_hazard_per_fault": 0.1}, BUILD | {"staff_units": 0.7}, testing)
    expected = {
        "code units": 350,
        "staff used": 0.7,
        "cpu used": 5,
        "failures": 35 * -math.expm1(-0.5),
    }
    assert_means(result, expected)
    assert result.tables["failures"]["end_of_testing"].iloc[0] == pytest.approx(5)


def test_the_galileo_example_holds_the_chapters_outcomes():
    found = faultbed.simulate(
        HOME / "life-cycle.toml", overrides={"replications": 100, "steps": 300}
    )
    for name, printed in {"faults corrected": 162, "failures": 341, "faults repaired": 284}.items():
        row = found.summary["at_end"][name]
        assert abs(row["mean"] - printed) < row["sd"]


def test_a_budget_pays_only_for_time_at_work():
    inspection = BUILD | {"activity": "code-inspection"}
    correction = BUILD | {"activity": "code-correction", "staff_units": 0.1}
    paces = {"code_inspected_per_workday": 500, "faults_treated_per_workday": 60}
    assert_means(simulate(paces, BUILD, inspection, correction), {"faults corrected": 0.1 * 5 * 60})
