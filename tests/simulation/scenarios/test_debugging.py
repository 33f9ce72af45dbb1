import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

import faultbed
from faultbed.simulation.processes import Growth
from faultbed.simulation.rate_spec import RateSpec

A, B, COUNT = 34.05, 0.0057, 4000
RATE = {"model": "goel-okumoto", "parameters": {"a": A, "b": B}}


def detected(t):
    return A * -np.expm1(-B * t)


def removed_by_infinite_servers(t, k):
    return A * (1 - (k * np.exp(-B * t) - B * np.exp(-k * t)) / (k - B))


def simulate(repair, **more):
    scenario = {"kind": "debugging", "rate": RATE, "end": 200, "replications": COUNT}
    return faultbed.simulate(scenario | {"repair": repair} | more).summary


def assert_mean(found, expected):
    assert found["mean"] == pytest.approx(expected, abs=4 * found["sd"] / math.sqrt(COUNT))


@np.errstate(all="ignore")
def test_the_roll_back_of_section_3_3():
    growth = Growth(RateSpec.model_validate(RATE).build("rate", 200), None)
    (earlier,) = growth.roll_back([17.64])
    assert growth.mean(200.0) == pytest.approx(23.16, abs=0.005)
    assert earlier == pytest.approx(128.1, abs=0.06)
    assert growth.intensity(200.0) == pytest.approx(0.06207, abs=5e-6)
    assert growth.intensity(earlier) == pytest.approx(0.0935, abs=5e-5)


@pytest.mark.parametrize(
    "repair",
    [
        {"form": "per-fault", "rate": 0.02},
        {"formula": "0.02*j"},
        {"formula": lambda t, j: 0.02 * j},
    ],
)
def test_an_infinite_server_queue_is_poisson(repair):
    summary, mean = simulate(repair), removed_by_infinite_servers(200, 0.02)
    assert_mean(summary["at_end"]["removed"], mean)
    assert summary["at_end"]["removed"]["sd"] ** 2 == pytest.approx(
        mean, rel=4 * math.sqrt(2 / COUNT)
    )
    error = 4 * summary["at_end"]["pending"]["sd"] / math.sqrt(COUNT)
    assert summary["adjusted_rate"] == pytest.approx(B * (A - mean), abs=B * error)


def pending_by_kolmogorov(rate, threshold=1, most=70):
    """The forward equations, on the queue's length while the repairer waits and while it works."""

    def flow(t, state):
        idle, busy = state[:threshold], state[threshold:]
        arrive, serve = A * B * math.exp(-B * t), rate(t)
        d_idle, d_busy = -arrive * idle, -(arrive + serve) * busy
        d_idle[1:] += arrive * idle[:-1]
        d_idle[0] += serve * busy[0]
        d_busy[1:] += arrive * busy[:-1]
        d_busy[:-1] += serve * busy[1:]
        d_busy[threshold - 1] += arrive * idle[-1]
        return np.append(d_idle, d_busy)

    end = solve_ivp(flow, (0, 200), np.eye(threshold + most)[0], max_step=1).y[:, -1]
    return end @ np.append(np.arange(threshold), np.arange(most) + 1)


@pytest.mark.parametrize(
    ("repair", "rate"),
    [
        ({"rate": 0.1}, lambda t: 0.1),
        ({"form": "rising", "rate": 0.2, "beta": 0.01}, lambda t: 0.2 * (1 - math.exp(-0.01 * t))),
        ({"form": "decaying", "rate": 0.3, "beta": 0.01}, lambda t: 0.3 * math.exp(-0.01 * t)),
        ({"rate": 0.2, "start": 120}, lambda t: 0.2 * (t > 120)),
        ({"rate": 0.5, "after_count": 8}, lambda t: 0.5),
    ],
)
def test_one_repairer_follows_the_forward_equations(repair, rate):
    expected = pending_by_kolmogorov(rate, repair.get("after_count", 1))
    assert_mean(simulate(repair)["at_end"]["pending"], expected)


def test_a_lag_shifts_the_repairs():
    found = simulate({"form": "per-fault", "rate": 0.02, "lag": 50})["at_end"]
    assert_mean(found["removed"], removed_by_infinite_servers(150, 0.02))


def test_imperfect_repair_removes_p_less_r():
    found = simulate({"form": "per-fault", "rate": 0.02, "p": 0.7, "q": 0.2, "r": 0.1})["at_end"]
    assert_mean(found["removed"], 0.6 * removed_by_infinite_servers(200, 0.02))


def test_a_rate_that_steps_is_rolled_back_by_its_mean():
    jm = {"model": "jm", "parameters": {"N": 34, "phi": B}}
    summary = simulate({"form": "per-fault", "rate": 0.02}, rate=jm)
    assert summary["adjusted_rate"] == pytest.approx(
        B * (34 - summary["at_end"]["removed"]["mean"]), rel=1e-3
    )


def test_the_best_release_under_both_cost_models():
    costs = {"testing": 600, "detection": 2250, "repair": 2250, "field_repair": 45_000}
    costs |= {"field_failure": 5000, "field_time": 100, "sites": 6}
    best = simulate({"form": "per-fault", "rate": 0.01}, end=1500, costs=costs)["best_release"]
    for name, removed in {
        "instant": detected,
        "explicit": lambda t: removed_by_infinite_servers(t, 0.01),
    }.items():

        def cost(t, removed=removed):
            return (
                600 * t + 2250 * (detected(t) + removed(t)) + (45_000 + 3e6 * B) * (A - removed(t))
            )

        least = minimize_scalar(cost, bounds=(1, 1500))
        assert cost(best[name]["time"]) == pytest.approx(least.fun, rel=0.005)
        assert best[name]["cost"] == pytest.approx(least.fun, rel=0.01)


def test_a_projects_own_reports_give_back_their_rates(tmp_path):
    random, weeks = np.random.default_rng(5), np.arange(0, 61) * 5.0
    opened = random.exponential(100, 3000)
    closed = opened + random.exponential(25, 3000)
    counts = [np.histogram(times, weeks)[0] for times in (opened, closed)]
    rows = "\n".join(f"{t},{a},{b}" for t, a, b in zip(weeks[1:], *counts, strict=True))
    (tmp_path / "r.csv").write_text("Time,Opened,Closed\n" + rows)
    scenario = {
        "kind": "debugging",
        "end": 300,
        "replications": 10,
        "repair": {"form": "per-fault"},
    }
    result = faultbed.simulate(scenario | {"reports": {"file": str(tmp_path / "r.csv")}})
    seen = result.summary["observed"]
    assert seen["repair_rate"] == pytest.approx(1 / 25, rel=4 / math.sqrt(2800))
    a, b = seen["fit"]["parameters"].values()
    assert b == pytest.approx(0.01, rel=0.11)
    assert seen["adjusted_rate"] == pytest.approx(b * (a - counts[1].sum()))
    faultbed.save(result, tmp_path / "out")
    assert "reports were opened" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize("end", [1e3, 1e6])
def test_the_roll_back_does_not_depend_on_the_horizon(end):
    jm = {"model": "jm", "parameters": {"beta0": 1, "n0": 25}}
    summary = simulate({"rate": 1, "q": 0.5}, rate=jm, end=end)
    assert summary["rolled_back_time"] == pytest.approx(25 * math.log(2), rel=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_a_horizon_short_of_the_best_release_is_not_taken_for_it(seed):
    costs = {"testing": 600, "field_repair": 45_000}
    best = simulate({"rate": 0.2, "q": 0.2}, end=60, costs=costs, seed=seed)["best_release"]
    assert [each["at_end"] for each in best.values()] == [True, True]


def test_the_best_release_is_found_early_in_a_long_horizon():
    costs = {"testing": 600, "field_repair": 45_000}
    best = simulate({"rate": 100}, end=1e6, costs=costs)["best_release"]["instant"]
    assert best["time"] == pytest.approx(math.log(45_000 * A * B / 600) / B, rel=0.03)


def test_no_repair_removes_nothing_and_a_late_burst_removes_all():
    assert simulate({"rate": 0})["rolled_back_time"] == 0
    assert (
        simulate({"formula": "(t > 190) * 1e3"}, replications=50)["at_end"]["pending"]["mean"] == 0
    )
