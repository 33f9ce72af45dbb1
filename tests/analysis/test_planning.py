import math

import pytest
from scipy.stats import poisson

import faultbed
from faultbed.examples import HOME


def test_malaiyas_density():
    assert faultbed.plan(HOME / "plan.toml").summary["density"] == pytest.approx([32.4, 43.2])
    factors = {"baseline": 10, "phase": "unit", "team": "low", "maturity": 3, "volatility": 1.2}
    assert faultbed.plan({"density": factors}).summary["density"] == pytest.approx([48, 48])


def test_malaiyas_test_time():
    (case,) = faultbed.plan(HOME / "plan.toml", overrides={"density": {"baseline": 25}}).summary[
        "cases"
    ]
    assert (case["b0"], case["b1"]) == pytest.approx((250, 11.2e-4))
    assert case["time_to_density"] == pytest.approx(2056, abs=0.5)
    assert poisson.cdf(25, 250 * math.exp(-11.2e-4 * case["time_to_density_95"])) == pytest.approx(
        0.95
    )


def test_malaiyas_early_counts(tmp_path):
    counts = [27, 16, 11, 10, 11, 7, 2, 5, 3, 1, 4, 7]
    result = faultbed.plan({"observed": {"counts": counts}, "target": {"intensity": 1 / 3600}})
    faultbed.save(result, tmp_path)
    (case,) = faultbed.load(tmp_path).summary["cases"]
    assert case["b0"] == pytest.approx(101.47, abs=0.005)
    assert case["b1"] == pytest.approx(5.22e-5, abs=5e-8)
    assert case["time_to_intensity"] == pytest.approx(56_470, abs=10)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({}, "faultbed init plan"),
        ({"observed": {"counts": [3, 0, 1]}}, "observed.counts: .* none of them 0"),
        ({"observed": {"counts": [3, 3, 3]}}, "observed.counts: they do not fall"),
        ({"density": {"baseline": 5}, "target": {"density": 1}}, "target.density: it needs"),
    ],
)
def test_a_plan_that_cannot_be_worked_out(plan, message):
    with pytest.raises(faultbed.InputError, match=message):
        faultbed.plan(plan)
