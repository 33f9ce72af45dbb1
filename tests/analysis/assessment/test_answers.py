import math

import numpy as np
import pytest
from scipy.optimize import minimize

import faultbed
from faultbed import FailureData, assess, fit
from faultbed.analysis.fitting.diagnostics import goodness_of_fit, laplace_trend
from faultbed.analysis.models import MODELS
from tests.analysis import textbook
from tests.analysis.models.test_core_models import SYS1
from tests.helpers import within_sampling_error

DATA = FailureData.from_times(SYS1, end=91208)


def profile_drop(row, data, place, value):
    """How far the textbook likelihood falls with one parameter held."""
    best = np.array(list(row["parameters"].values()))

    def loss(x):
        values = np.insert(np.delete(best, place) * np.exp(x), place, value)
        return -textbook.log_likelihood(row["model"], values, data)

    return (
        row["log_likelihood"]
        + minimize(loss, np.full(len(best) - 1, 0.01), method="Nelder-Mead").fun
    )


@pytest.mark.parametrize("model", ["jm", "gde", "musa", "log-poisson", "duane", "weibull", "gamma"])
def test_the_likelihood_falls_by_half_of_chi_square_at_each_end(model):
    row = assess(DATA, model).models[0]
    for place, name in enumerate(MODELS[model].parameters):
        for value in row["intervals"][name]:
            assert profile_drop(row, DATA, place, value) == pytest.approx(3.8415 / 2, abs=0.015)


@pytest.mark.slow
def test_a_derived_quantity_has_its_own_profile():
    row = assess(DATA, "musa", level=0.9).models[0]
    decays = np.geomspace(1e-5, 1e-4, 800)
    for remaining in row["intervals"]["remaining"]:
        best = max(
            textbook.log_likelihood("musa", (remaining * math.exp(b * 91208), b), DATA)
            for b in decays
        )
        assert row["log_likelihood"] - best == pytest.approx(2.7055 / 2, abs=0.005)


def test_the_upper_end_is_open_exactly_when_a_constant_rate_is_not_rejected():
    verdicts = set()
    for seed in range(30):
        data = textbook.simulate("musa", seed, (70, 0.008))
        row = assess(data, "musa").models[0]
        constant = data.failures * (math.log(data.failures / data.end) - 1)
        verdicts.add(is_open := row["intervals"]["b0"].high == math.inf)
        assert is_open == (row["log_likelihood"] - constant < 3.8415 / 2)
    assert verdicts == {True, False}


def test_information_criteria():
    row = assess(DATA, "weibull").models[0]
    assert (row["aic"], row["bic"]) == pytest.approx(
        -2 * row["log_likelihood"] + np.array([6, 3 * math.log(136)])
    )


def test_laplace_matches_the_textbook_formulas():
    times = laplace_trend(FailureData.from_times([1, 2, 4, 10]))
    assert times.statistic == pytest.approx((7 / 3 - 5) / (10 * math.sqrt(1 / 36)))
    counts = laplace_trend(FailureData.from_counts([9, 5, 3, 1]))
    assert counts.statistic == pytest.approx((14 - 1.5 * 18) / math.sqrt(15 / 12 * 18))
    assert (times.verdict, counts.verdict) == ("no clear trend", "reliability growth")


@pytest.mark.parametrize("prepare", [lambda data: data, textbook.grouped])
def test_goodness_of_fit_rejects_a_true_model_at_its_nominal_rate_and_a_false_one_often(prepare):
    def rejections(source, count):
        fits = (fit(prepare(textbook.simulate(source, seed)), "musa") for seed in range(count))
        return sum(goodness_of_fit(estimate.curve).p_value < 0.1 for estimate in fits)

    assert within_sampling_error(rejections("musa", 200), 200, 0.1, sigmas=3)
    assert rejections("inflection-s", 30) > 15


def test_aging_drops_or_merges_the_early_data():
    counts = FailureData.from_counts([2, 30, 20, 9, 5, 2])
    dropped, merged = faultbed.age(counts, 3), faultbed.age(counts, 3, "merge")
    assert fit(dropped, "musa") == fit(FailureData.from_counts([20, 9, 5, 2]), "musa")
    assert fit(merged, "musa") == fit(
        FailureData.from_counts([32, 20, 9, 5, 2], [2, 3, 4, 5, 6]), "musa"
    )
    assert faultbed.age(counts, "auto").intervals.counts[0] != 2
    assert list(faultbed.age(DATA, 100).times) == list(SYS1[99:] - SYS1[98])
    mixed = fit(faultbed.age(DATA, 100, "merge"), "musa")
    assert mixed.log_likelihood == pytest.approx(
        textbook.log_likelihood("musa", list(mixed.parameters.values()), mixed.curve.data)
    )


def test_automatic_aging_keeps_data_that_the_model_describes():
    histories = [textbook.simulate("musa", seed) for seed in range(20)]
    assert sum(faultbed.age(data, "auto").failures == data.failures for data in histories) >= 17


def test_littlewood_and_verralls_forecast_is_the_mean_of_simulated_paths():
    curve = fit(FailureData.from_times(SYS1), "littlewood-verrall").curve
    alpha, beta0, beta1 = curve.parameters.values()
    scales = beta0 + beta1 * np.arange(137, 1137)
    times = np.cumsum(scales * np.random.default_rng(0).pareto(alpha, (2000, 1000)), axis=1)
    # The longer periods take more draws than are kept.
    periods = [1e4, 1e6, 2e6]
    expected = [np.mean(np.sum(times < period, axis=1)) for period in periods]
    one_by_one = [float(curve.further_failures(period)) for period in periods]
    assert one_by_one == pytest.approx(expected, rel=0.02)
    assert curve.further_failures(np.array(periods)) == pytest.approx(expected, rel=0.02)
    assert curve.further_failures(periods[-1]) == one_by_one[-1]


@pytest.mark.parametrize("job", [assess, lambda data: faultbed.age(data, 2)])
def test_a_bare_list_is_refused_with_the_way_to_make_failure_data(job):
    with pytest.raises(faultbed.InputError, match=r"FailureData\.from_gaps"):
        job([3, 30, 113])


def test_aging_takes_a_numpy_integer():
    aged = faultbed.age(FailureData.from_times([3, 33, 146]), np.int64(2))
    assert aged.times.tolist() == [30, 143]


@pytest.mark.parametrize("build", [FailureData.from_gaps, FailureData.from_counts])
def test_the_first_no_steps_are_not_a_whole_test_without_a_failure(build):
    with pytest.raises(faultbed.InputError, match="steps: must be 1 or more"):
        build([3, 30, 113]).first(0)
