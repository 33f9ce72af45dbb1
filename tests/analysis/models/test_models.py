import numpy as np
import pytest
from scipy.optimize import curve_fit

import faultbed
from faultbed import FailureData, InputError, fit
from faultbed.analysis.models import CORE, MODELS, find_model
from tests.analysis import textbook
from tests.analysis.models.test_core_models import SYS1

NHPP = [name for name in MODELS if name not in textbook.BY_GAPS]


def interior_fit(model, prepare=lambda data: data):
    """The first simulated history on which the model has a finite estimate."""
    fits = (fit(prepare(textbook.simulate(model, seed)), model) for seed in range(20))
    return next(estimate for estimate in fits if estimate.status == "ok")


@pytest.mark.parametrize(
    ("model", "prepare"),
    [(name, lambda d: d) for name in MODELS] + [(name, textbook.grouped) for name in NHPP],
)
def test_the_estimate_is_the_peak_of_the_textbook_likelihood(model, prepare):
    estimate = interior_fit(model, prepare)
    values, data = np.array(list(estimate.parameters.values())), estimate.curve.data
    peak = textbook.log_likelihood(model, values, data)
    assert estimate.log_likelihood == pytest.approx(peak, abs=1e-8)
    rng = np.random.default_rng(0)
    for spread in np.geomspace(1e-3, 1, 30):
        assert (
            textbook.log_likelihood(
                model, values * np.exp(rng.normal(0, spread, len(values))), data
            )
            < peak
        )


@pytest.mark.parametrize("model", NHPP)
def test_forecasts_follow_from_the_parameters(model):
    estimate = interior_fit(model)
    mean, log_intensity = textbook.process(model, list(estimate.parameters.values()))
    curve, target = estimate.curve, estimate.intensity / 3
    assert estimate.mttf == pytest.approx(np.exp(-log_intensity(100)))
    assert curve.further_failures(30) == pytest.approx(mean(130) - mean(100))
    assert curve.reliability(2) == pytest.approx(np.exp(mean(100) - mean(102)))
    assert np.exp(log_intensity(100 + curve.time_to_reach(target))) == pytest.approx(target)
    assert curve.time_to_reach(100 * estimate.intensity) == 0
    total = estimate.parameters[MODELS[model].parameters[0]] if model in textbook.FINITE else np.inf
    assert estimate.remaining == pytest.approx(total - mean(100))


@pytest.mark.parametrize("model", textbook.BY_GAPS)
def test_forecasts_of_gaps_agree_with_simulation(model):
    data = FailureData.from_times(interior_fit(model).curve.data.times)
    estimate, rng = fit(data, model), np.random.default_rng(1)
    values, curve = list(estimate.parameters.values()), estimate.curve
    stages = data.failures + np.arange(int(min(estimate.remaining, 150)))
    gaps = textbook.gap_distribution(model, values, stages)
    times = np.cumsum(gaps.rvs((20_000, len(stages)), random_state=rng), axis=1)
    assert curve.reliability(2) == pytest.approx(gaps.sf(2)[0])
    assert curve.further_failures(30) == pytest.approx((times < 30).sum(axis=1).mean(), rel=0.06)
    repairs = np.argmax(gaps.pdf(0) <= estimate.intensity / 2)
    assert curve.time_to_reach(estimate.intensity / 2) == pytest.approx(gaps.mean()[:repairs].sum())


@pytest.mark.parametrize("model", MODELS)
def test_no_estimate_depends_on_the_unit(model):
    data = interior_fit(model).curve.data
    seconds, micro = (
        fit(FailureData.from_times(data.times * k, end=data.end * k), model) for k in (1, 1e6)
    )
    assert micro.mttf == pytest.approx(1e6 * seconds.mttf, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "limit"),
    [("pareto", "log-poisson"), ("truncated-normal", "musa"), ("inflection-s", "musa")],
)
def test_a_likelihood_with_no_peak_names_its_limit_and_gives_no_number(model, limit):
    data = FailureData.from_times(SYS1)
    estimate = fit(data, model)
    assert (estimate.status, estimate.mttf, estimate.parameters) == ("failed", None, {})
    assert estimate.reason.endswith(limit)
    assert estimate.summit.log_likelihood == pytest.approx(fit(data, limit).log_likelihood)


@pytest.mark.parametrize("model", [name for name in NHPP if name != "duane"])
def test_ever_faster_failures_are_no_growth(model):
    estimate = fit(FailureData.from_counts([1, 1, 2, 3, 6, 12, 26, 60, 150]), model)
    assert (estimate.status, estimate.mttf) == ("no_growth", pytest.approx(9 / 261))


@pytest.mark.parametrize("model", MODELS)
def test_awkward_data_gives_a_status_and_never_an_error(model):
    rng = np.random.default_rng(3)
    histories = [
        [0, 0, 1, 1, 5, 9, 30],
        [7, 7, 7, 7],
        [1e-200, 1e-100, 1, 1e100],
        1000 + np.sort(rng.random(20)),
    ]
    counts = [[9, 0, 0, 0], [0, 0, 0, 9], [0, 9, 0, 0], [3, 3, 3, 3], [0, 0, 0]]
    for data in [*map(FailureData.from_times, histories), *map(FailureData.from_counts, counts)]:
        row = faultbed.assess(data, model, mission=1, period=1, target=0.1).models[0]
        assert (row["mttf"] is not None) == (row["status"] in ("ok", "no_growth"))
        assert row["status"] == "ok" or row["reason"]


def test_a_failure_at_time_zero_is_valid_where_the_model_can_weigh_it():
    data = FailureData.from_times(np.append(0, SYS1))
    assert {fit(data, model).status for model in CORE} == {"ok"}
    assert fit(data, "littlewood-verrall").status in ("ok", "failed")
    assert "time 0" in fit(data, "weibull").reason


def test_long_data_is_condensed_without_moving_the_peak():
    data = textbook.simulate("weibull", 1, (30_000, 1.4, 45))
    estimate = fit(data, "weibull")
    values = np.array(list(estimate.parameters.values()))
    assert len(data.scaled.condensed.times) < 1000
    for nudge in np.vstack([np.eye(3), -np.eye(3)]):
        assert (
            textbook.log_likelihood("weibull", values * (1 + 2e-5 * nudge), data)
            < estimate.log_likelihood
        )


def test_other_names():
    names = {
        "Goel–Okumoto": "musa",
        "musa_okumoto": "log-poisson",
        "GEOMETRIC": "gde",
        "lxvmin": "weibull",
    }
    assert {name: find_model(name).name for name in names} == names
    with pytest.raises(InputError, match="Did you mean weibull"):
        find_model("wiebull")


@pytest.mark.parametrize("prepare", [lambda d: d, textbook.grouped])
def test_a_model_of_ones_own_matches_its_built_in_twin(prepare):
    mine = faultbed.nhpp_model(
        "mine",
        lambda t, shape, scale: -np.expm1(-((t / scale) ** shape)),
        {"shape": (0.1, 10), "scale": (1, 1e7)},
    )
    data = prepare(FailureData.from_times(SYS1))
    own, twin = faultbed.assess(data, [mine, "weibull"]).models
    assert own["parameters"] == pytest.approx(twin["parameters"], rel=1e-4)
    assert own["remaining"] == pytest.approx(twin["remaining"], rel=1e-4)
    assert own["intervals"]["mttf"] == pytest.approx(twin["intervals"]["mttf"], rel=5e-3)


@pytest.mark.parametrize("model", ["musa", "log-poisson", "weibull", "jm", "gde"])
def test_least_squares_agrees_with_scipy(model):
    data = FailureData.from_times(SYS1)
    estimate = fit(data, model, method="least-squares")
    start = list(fit(data, model).parameters.values())
    if model in textbook.BY_GAPS:
        x, y = np.arange(136), data.spans[:-1]
        formula = lambda i, *values: textbook.gap_distribution(model, values, i).mean()  # noqa: E731
    else:
        x, y = SYS1, np.arange(1, 137)
        formula = lambda t, *values: textbook.process(model, values)[0](t)  # noqa: E731
    expected = curve_fit(formula, x, y, start, xtol=1e-12, ftol=1e-12)[0]
    assert list(estimate.parameters.values()) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("model", ["musa", "gde"])
@pytest.mark.parametrize("end", [None, 100])
def test_a_batch_equals_its_single_fits(model, end):
    histories = [textbook.simulate("musa", seed, (8, 0.015)).times for seed in range(60)] + [
        [],
        [0, 0],
    ]
    table = faultbed.fit_many(histories, model, end=end)
    assert table["status"].nunique() > 2
    for times, row in zip(histories, table.to_dict("records"), strict=True):
        single = fit(FailureData.from_times(times, end=end), model)
        assert row.pop("status") == single.status
        expected = {
            name: value
            for name, value in (single.as_dict() | single.parameters).items()
            if name in row and value is not None
        }
        assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-8)
    with pytest.raises(InputError, match="history 2, times, item 2"):
        faultbed.fit_many([[1, 2, 30], [2, 1, 30]], model)
