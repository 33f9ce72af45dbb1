import math

import numpy as np
import pytest
from scipy import stats

import faultbed
from faultbed.analysis.models import MODELS
from faultbed.simulation.processes import event_times
from faultbed.simulation.rate_spec import RateSpec

REPLICATIONS = 4000
# Each mean as the textbooks print it, with F for the models of the form a F(t).
T = np.array([7.0, 40.0, 100.0])


def truncated(law):
    return 30 * (law.cdf(T) - law.cdf(0)) / law.sf(0)


MEANS = {
    "musa": ({"b0": 30, "b1": 0.02}, 30 * -np.expm1(-0.02 * T)),
    "log-poisson": ({"b0": 9, "b1": 0.2}, 9 * np.log1p(0.2 * T)),
    "duane": ({"alpha": 3, "beta": 0.4}, 3 * T**0.4),
    "delayed-s": ({"a": 30, "b": 0.05}, 30 * stats.gamma(2, scale=20).cdf(T)),
    "inflection-s": (
        {"a": 30, "b": 0.05, "psi": 4},
        30 * -np.expm1(-0.05 * T) / (1 + 4 * np.exp(-0.05 * T)),
    ),
    "gamma": ({"a": 30, "shape": 0.6, "rate": 0.02}, 30 * stats.gamma(0.6, scale=50).cdf(T)),
    "weibull": ({"a": 30, "shape": 1.5, "scale": 40}, 30 * stats.weibull_min(1.5, scale=40).cdf(T)),
    "pareto": ({"a": 30, "shape": 2, "scale": 40}, 30 * stats.lomax(2, scale=40).cdf(T)),
    "lognormal": (
        {"a": 30, "mu": 3, "sigma": 1.2},
        30 * stats.lognorm(1.2, scale=math.e**3).cdf(T),
    ),
    "log-logistic": ({"a": 30, "shape": 2, "scale": 40}, 30 * stats.fisk(2, scale=40).cdf(T)),
    "log-extreme-max": (
        {"a": 30, "shape": 0.8, "scale": 20},
        30 * stats.invweibull(0.8, scale=20).cdf(T),
    ),
} | {
    f"truncated-{name}": ({"a": 30, "location": 20, "scale": 25}, truncated(law(20, 25)))
    for name, law in {
        "normal": stats.norm,
        "logistic": stats.logistic,
        "extreme-max": stats.gumbel_r,
        "extreme-min": stats.gumbel_l,
    }.items()
}


def times_of(rate, end=100.0, replications=REPLICATIONS):
    with np.errstate(all="ignore"):
        built = RateSpec.model_validate(rate).build("rate", end)
        return event_times(built, replications, np.random.default_rng(3))


def assert_poisson(times, means):
    for time, mean in zip(T, means, strict=True):
        counts = (times <= time).sum(axis=1)
        assert counts.mean() == pytest.approx(mean, abs=4 * math.sqrt(mean / len(times)))
        error = math.sqrt((mean + 2 * mean**2) / len(times))
        assert counts.var(ddof=1) == pytest.approx(mean, abs=4 * error)


def test_every_model_is_covered():
    assert set(MODELS) == {*MEANS, "jm", "gde", "littlewood-verrall"}


@pytest.mark.parametrize("model", MEANS)
def test_a_poisson_model_has_its_mean_and_variance(model):
    parameters, means = MEANS[model]
    assert_poisson(times_of({"model": model, "parameters": parameters}), means)


@pytest.mark.parametrize(
    ("model", "parameters", "formula"),
    [
        ("jm", {"beta0": 2, "n0": 25}, "2 * (1 - n/25)"),
        ("goel-okumoto", {"n0": 30, "phi": 0.02}, "30 * 0.02 * exp(-0.02*t)"),
        ("musa-okumoto", {"beta0": 2, "theta": 0.3}, "2 / (1 + 0.3*t)"),
        ("duane", {"k": 3, "b": 0.4}, "3 * 0.4 * t^(0.4 - 1)"),
        ("inverse-linear", {"beta0": 2, "theta": 0.3}, "2 / sqrt(1 + 0.3*t)"),
        ("yamada", {"phi": 0.5, "gamma": 0.05}, "0.5 * 0.05 * t * exp(1 - 0.05*t)"),
        ("gde", {"D": 2, "k": 0.9}, "2 * 0.9^n"),
    ],
)
def test_a_model_gives_the_very_times_of_the_chapters_formula(model, parameters, formula):
    named = times_of({"model": model, "parameters": parameters}, replications=50)
    np.testing.assert_allclose(times_of(formula, replications=50), named, rtol=1e-6)


def test_event_times_are_the_exact_inverse():
    rate = RateSpec(model="musa", parameters={"b0": 30, "b1": 0.02}).build("rate", 100)
    levels = np.linspace(1e-6, 25.9, 1000)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(
            rate.inverse(0, levels), -np.log1p(-levels / 30) / 0.02, rtol=1e-9
        )


def test_littlewood_verrall_gaps_are_pareto():
    parameters = {"alpha": 4, "beta0": 2, "beta1": 3}
    times = times_of({"model": "lv", "parameters": parameters}, end=2000.0, replications=1000)
    gaps = times[:, 4] - times[:, 3]
    assert stats.kstest(gaps, stats.lomax(4, scale=2 + 3 * 5).cdf).pvalue > 0.001


def test_problem_5_of_tausworthe_and_lyu():
    result = faultbed.simulate(
        {"kind": "events", "rate": "1 - n/25", "end": 600, "replications": 20_000}
    )
    times = result.tables["event_times"].set_index("event")
    for event, ratio in {1: 1.000, 20: 0.246, 25: 0.332}.items():
        assert times["sd"][event] / times["mean"][event] == pytest.approx(
            ratio, rel=4 / math.sqrt(20_000)
        )
    assert times.index.max() == 25


def test_a_function_of_single_numbers_and_a_step():
    assert_poisson(times_of(lambda t, n: 0.5 if t < 30 else 0.1, replications=400), [3.5, 16, 22])
    assert_poisson(times_of("0.1 + 0.4 * (t < 30)"), [3.5, 16, 22])


def test_a_single_event_and_its_secondary():
    scenario = {
        "kind": "events",
        "rate": 0.01,
        "end": 100,
        "limit": 1,
        "secondary": {"outage": 0.3},
    }
    found = faultbed.simulate(scenario | {"replications": REPLICATIONS}).summary["at_end"]
    for name, chance in {"events": 1 - 1 / math.e, "outage": 0.3 * (1 - 1 / math.e)}.items():
        assert found[name]["mean"] == pytest.approx(chance, abs=2 / math.sqrt(REPLICATIONS))


def test_a_fit_of_the_users_data_gives_back_its_failures(tmp_path):
    gaps = np.random.default_rng(1).exponential(np.arange(1, 41))
    (tmp_path / "log.csv").write_text("gap\n" + "\n".join(map(str, gaps)))
    (tmp_path / "s.toml").write_text(
        f'kind = "events"\nend = {gaps.sum()}\nrate = {{ model = "musa", data = "log.csv" }}'
    )
    from_file = faultbed.simulate(tmp_path / "s.toml")
    estimate = faultbed.fit(faultbed.FailureData.from_gaps(gaps), "musa")
    from_fit = faultbed.simulate(tmp_path / "s.toml", overrides={"rate": estimate})
    assert from_file.summary["at_end"]["events"]["exact"] == pytest.approx(40)
    assert from_fit.summary["at_end"]["events"] == pytest.approx(
        from_file.summary["at_end"]["events"]
    )
