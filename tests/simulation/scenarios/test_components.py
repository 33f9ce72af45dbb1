import functools
import math

import numpy as np
import pytest

import faultbed
from faultbed.examples import HOME
from faultbed.simulation.processes import Growth
from faultbed.simulation.rate_spec import RateSpec
from faultbed.support.settings import read_tables

COUNT = 2000
TABLE_2 = [180.39, 130.69, 124.87, 55.07, 170.11, 29.75, 69.55, 100.14, 39.58, 100.41]
TABLE_2_WITHOUT = [130.47, 117.60, 117.17, 55.63, 175.32, 32.78, 78.83, 114.39, 49.34, 129.55]
TABLE_6 = [0.1548, 0.1292, 0.1235, 0.0675, 0.1504, 0.0375, 0.0797, 0.1041, 0.0459, 0.1073]


@functools.cache
def paper(policy, rate=None):
    repair = {"policy": policy} | ({"rate": rate} if rate else {})
    return faultbed.simulate(
        HOME / "testing.toml", overrides={"repair": repair, "replications": COUNT}
    )


def operate(**overrides):
    return faultbed.simulate(HOME / "operation.toml", overrides=overrides)


def assert_agrees(summary, exact):
    assert summary["exact_reliability"] == pytest.approx(exact, abs=5e-6)
    error = math.sqrt(exact * (1 - exact) / summary["runs"])
    assert summary["reliability"] == pytest.approx(exact, abs=4 * error)


@pytest.mark.parametrize(
    ("policy", "rate", "repaired"), [("shared", 0.075, 71.0), ("independent", 0.0075, 50.9)]
)
def test_faults_detected_and_repaired_in_the_2005_paper(policy, rate, repaired):
    found = paper(policy, rate).summary["at_end"]
    for name, expected in {"detected": 82.7, "repaired": repaired}.items():
        # The figures are themselves means of simulations, of perhaps 1,000 replications.
        error = found[name]["sd"] * math.sqrt(1 / COUNT + 1 / 1000)
        assert found[name]["mean"] == pytest.approx(expected, abs=3 * error)


def test_tables_2_and_6_and_the_reliability_at_release():
    result = paper("instant")
    table = result.tables["components"]
    error = (table["execution_time_high"] - table["execution_time"]) / 1.96
    np.testing.assert_allclose(table["execution_time"], TABLE_2, rtol=0.03, atol=4 * error.max())
    np.testing.assert_allclose(table["time_without_failures"], TABLE_2_WITHOUT, rtol=0.03)
    np.testing.assert_allclose(table["share_of_failures"], TABLE_6, atol=0.005)
    assert table["execution_time"].sum() == pytest.approx(1000)
    assert result.summary["release_reliability"] == pytest.approx(0.643, abs=0.002)


def test_table_5():
    spec = RateSpec(model="musa", parameters={"a": 20.05, "b": 0.0057})
    with np.errstate(all="ignore"):
        growth = Growth(spec.build("rate", 1000), None)
        (earlier,) = growth.roll_back([11.598])
    assert earlier == pytest.approx(151.56, abs=0.015)
    assert math.exp(-growth.intensity(earlier)) == pytest.approx(0.9530, abs=5e-5)
    first = paper("shared", 0.075).tables["components"].iloc[0]
    assert first["reliability"] == pytest.approx(
        math.exp(-0.0057 * (20.05 - first["repaired"])), abs=0.002
    )


def test_a_repairer_is_busy_for_as_long_as_the_repairs_take():
    summary = paper("shared", 0.075).summary
    repaired = summary["at_end"]["repaired"]["mean"]
    assert summary["utilisation"] * 75 == pytest.approx(
        repaired, abs=4 * math.sqrt(repaired / COUNT)
    )


def test_mixed_descriptions_follow_the_renewal_rate():
    components = {
        "a": {
            "reliability": 0.8,
            "visit": {"distribution": "uniform", "mean": 2, "sd": 1},
            "next": {"b": 1},
        },
        "b": {"rate": 0.5, "visit": {"distribution": "exponential", "mean": 1}},
    }
    result = faultbed.simulate(
        {"kind": "testing", "end": 3000, "replications": 100, "components": components}
    )
    cycles = 3000 / (2 + 0.8 / 1.5)
    expected = np.array([0.2, 0.8 / 3]) * cycles
    np.testing.assert_allclose(
        result.tables["components"]["detected"], expected, atol=4 * math.sqrt(expected[1] / 100)
    )


def test_cheungs_application_with_its_criticalities_and_sensitivities():
    result = operate()
    assert_agrees(result.summary, 0.82994)
    table = result.tables["components"].set_index("component")
    error = 0.5 / math.sqrt(result.summary["failures"])
    np.testing.assert_allclose(table["criticality"], table["exact_criticality"], atol=4 * error)
    for name, component in read_tables(HOME / "operation.toml")["components"].items():
        nudged = operate(
            runs=1, **{f"components.{name}.reliability": component["reliability"] + 1e-7}
        )
        slope = (nudged.summary["exact_reliability"] - result.summary["exact_reliability"]) / 1e-7
        assert table["sensitivity"][name] == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize(
    ("component", "exact"),
    [
        ({"tolerance": {"scheme": "nvp"}}, 3 * 0.8**2 - 2 * 0.8**3),
        ({"tolerance": {"scheme": "nvp", "correlation": 0.5, "judge_failure": 0.1}}, 0.9 * 0.848),
        ({"tolerance": {"scheme": "drb"}}, 0.96),
        ({"tolerance": {"scheme": "drb", "judge_failure": 0.1}}, 0.72 + (0.08 + 0.18) * 0.72),
        ({"tolerance": {"scheme": "drb", "judge_failure": 0.1, "correlation": 1}}, 0.8 * 0.99),
        ({"coverage": 0.9}, 0.98),
        ({"next": {"a": 0.5, "end": 0.5}}, 0.4 / 0.6),
        ({"rate": 0.2, "visit": 2}, math.exp(-0.4)),
        ({"rate": 0.2, "visit": {"distribution": "exponential", "mean": 2}}, 1 / 1.4),
        ({"rate": 0.2, "visit": {"distribution": "gamma", "mean": 2, "sd": 4}}, 2.6**-0.25),
        (
            {
                "rate": 1,
                "visit": {
                    "distribution": "lognormal",
                    "mean": math.e**0.5,
                    "sd": math.sqrt(math.e**2 - math.e),
                },
            },
            0.381756,
        ),
    ],
)
def test_one_component_against_its_closed_form(component, exact):
    first = ({} if "rate" in component else {"reliability": 0.8}) | {"next": {"end": 1}} | component
    scenario = {"kind": "operation", "components": {"a": first, "end": {"reliability": 1}}}
    assert_agrees(faultbed.simulate(scenario).summary, exact)


def test_a_component_that_runs_briefly():
    jm = {"model": "jm", "parameters": {"N": 5, "phi": 200}}
    components = {
        "a": {"reliability": 1, "visit": 1000, "next": {"b": 1}},
        "b": {"rate": jm, "visit": 0.001},
    }
    scenario = {"kind": "testing", "end": 10_500, "replications": COUNT, "components": components}
    brief = faultbed.simulate(scenario).tables["components"].iloc[1]
    assert brief["failure_rate"] == pytest.approx(200 * (5 - brief["detected"]), rel=0.2)
    steady = faultbed.simulate(scenario, overrides={"components.b.rate": 100}).summary["at_end"]
    assert steady["detected"]["mean"] == pytest.approx(
        -10 * math.expm1(-0.1), abs=4 / math.sqrt(COUNT)
    )
