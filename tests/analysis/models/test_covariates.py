import math

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logit
from scipy.stats import poisson

import faultbed
from faultbed import FailureData, InputError, assess, fit
from faultbed.analysis.fitting.diagnostics import laplace_trend
from tests.formats.failure_logs.helpers import COUNTS, MONDAYS, ROWS, table

# Each baseline hazard in its published parameters, with values to simulate from.
HAZARDS = {
    "ph-geometric": (lambda i, b: b + 0 * i, [0.04]),
    "ph-negative-binomial": (lambda i, b: i * b**2 / (1 + b * (i - 1)), [0.1]),
    "ph-weibull-2": (lambda i, b: 1 - b ** (i**2 - (i - 1) ** 2), [0.997]),
    "ph-weibull-3": (lambda i, c, b: 1 - np.exp(-c * i**b), [0.02, 0.4]),
    "ph-s": (lambda i, p, pi: p * (1 - pi**i), [0.08, 0.8]),
    "ph-logistic": (lambda i, c, d: (1 - np.exp(-1 / d)) / (1 + np.exp(-(i - c) / d)), [8, 7]),
}
HOURS = [8, 30, 12, 40, 25, 60, 10, 45]


def means(model, values, covariates):
    """The failures expected in each interval, straight from the definition."""
    a, *rest = values
    own, betas = np.split(rest, [len(HAZARDS[model][1])])
    steps = np.arange(1, len(covariates) + 1)
    lasts = (1 - HAZARDS[model][0](steps, *own)) ** np.exp(covariates @ betas)
    return a * (1 - lasts) * np.append(1, np.cumprod(lasts)[:-1])


def log_likelihood(model, values, data):
    with np.errstate(all="ignore"):
        expected = means(model, values, data.covariates.values)
        total = poisson.logpmf(data.intervals.counts, expected).sum()
    return total if np.isfinite(total) else -1e300


def simulate(model, seed=0):
    rng = np.random.default_rng(seed)
    x = np.column_stack([rng.gamma(2, 1, 20), rng.uniform(0, 30, 20)])
    counts = rng.poisson(means(model, [400, *HAZARDS[model][1], 0.2, 0.02], x))
    return FailureData.from_counts(counts).with_covariates({"hours": x[:, 0], "staff": x[:, 1]})


@pytest.mark.parametrize("model", HAZARDS)
def test_the_estimate_is_the_maximum_that_an_independent_search_finds(model):
    data, truth = simulate(model), np.array([400, *HAZARDS[model][1], 0.2, 0.02])
    shares = (truth < 1) & (np.arange(len(truth)) < len(truth) - 2)

    def values(x):
        return np.where(shares, expit(logit(np.minimum(truth, 0.999)) + x), truth * (1 + x))

    search = minimize(lambda x: -log_likelihood(model, values(x), data), 0 * truth, method="BFGS")
    estimate = fit(data, model)
    assert estimate.status == "ok"
    assert estimate.log_likelihood == pytest.approx(-search.fun, abs=1e-5)
    assert list(estimate.parameters.values()) == pytest.approx(values(search.x), rel=5e-3)


def test_forecasts_take_testing_to_go_on_as_in_the_last_interval():
    data = simulate("ph-weibull-3")
    estimate, x = fit(data, "ph-weibull-3"), data.covariates.values
    ahead = means(estimate.model, list(estimate.parameters.values()), np.vstack([x, [x[-1]] * 5]))
    assert estimate.curve.further_failures(5) == pytest.approx(ahead[20:].sum())
    assert estimate.remaining == pytest.approx(estimate.parameters["a"] - data.failures)


def test_forecasts_of_what_was_held_out_use_its_covariates():
    data = simulate("ph-geometric")
    (row,) = assess(data, "ph-geometric", until=14).models
    later = means(row["model"], list(row["parameters"].values()), data.covariates.values)[14:]
    assert row["holdout_failures"] == pytest.approx(later.sum())
    score = poisson.logpmf(data.intervals.counts[14:], later).sum()
    assert row["holdout_log_score"] == pytest.approx(score)


def test_the_likelihood_falls_by_half_of_chi_square_at_a_coefficients_ends():
    data = simulate("ph-geometric")
    (row,) = assess(data, "ph-geometric").models
    a, b, _, staff = row["parameters"].values()
    for hours in row["intervals"]["beta_hours"]:

        def loss(x, hours=hours):
            values = [a * math.exp(x[0]), b * math.exp(x[1]), hours, staff + x[2] / 100]
            return -log_likelihood("ph-geometric", values, data)

        fall = row["log_likelihood"] + minimize(loss, np.zeros(3)).fun
        assert fall == pytest.approx(3.8415 / 2, abs=0.005)


def test_with_no_covariates_the_geometric_hazard_is_musas_model():
    data = FailureData.from_counts(COUNTS)
    discrete, musa = fit(data, "ph-geometric"), fit(data, "musa")
    assert (discrete.log_likelihood, discrete.mttf) == pytest.approx(
        (musa.log_likelihood, musa.mttf)
    )
    assert fit(FailureData.from_times([1, 5, 9]), "ph-geometric").status == "not_applicable"


def test_where_faults_do_not_run_out_it_is_a_poisson_regression():
    data = FailureData.from_counts([2, 8, 3, 12, 4, 16]).with_covariates({"x": [0, 1] * 3})
    estimate = fit(data, "ph-geometric")
    assert (estimate.status, estimate.remaining) == ("no_growth", math.inf)
    assert (estimate.parameters["beta_x"], estimate.mttf) == pytest.approx((math.log(4), 1 / 12))


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        ({"x": [1, 1, 1, 1]}, "x: it never changes"),
        ({"x": [1, 2, 4, 3], "y": [3, 5, 9, 7]}, "y: it follows from the other"),
        ({"x": [1, 2]}, "2 values for 4 intervals"),
    ],
)
def test_covariates_that_can_tell_nothing_are_refused(covariates, message):
    with pytest.raises(InputError, match=message):
        FailureData.from_counts(COUNTS[:4]).with_covariates(covariates)


def test_covariates_from_a_file_follow_their_rows(read):
    shuffled = [3, 0, 1, 2, 7, 5, 6, 4]
    columns = ([column[row] for row in shuffled] for column in (MONDAYS, COUNTS, HOURS))
    data = read(table("Date,Failures,Hours", *columns), covariates=["Hours"])
    assert (data.covariates.values.ravel().tolist(), data.warnings) == (HOURS, ())
    assert faultbed.age(data, 3).covariates.values.ravel().tolist() == HOURS[2:]
    with pytest.raises(InputError, match="a row for each interval"):
        read(table("Day,Bugs,Hours", [1, 2, 5], COUNTS[:3], HOURS[:3]), covariates="Hours")


@pytest.mark.parametrize(
    "content",
    [
        table("T,FC,E", ROWS, COUNTS, HOURS),
        table("Week,E,Failures", ROWS[::-1], HOURS[::-1], COUNTS[::-1]),
        table("Date,Failures,E (cumulative)", MONDAYS, COUNTS, np.cumsum(HOURS)),
        table("Failures,E", COUNTS, HOURS),
    ],
)
def test_effort_is_the_clock(read, content):
    data, ends = read(content, effort="E"), np.cumsum(HOURS)
    assert (data.intervals.ends.tolist(), data.warnings) == (ends.tolist(), ())
    middles, shares = (ends - np.array(HOURS) / 2) / ends[-1], HOURS / ends[-1]
    variance = shares @ (middles - 0.5) ** 2
    statistic = np.dot(COUNTS, middles - 0.5) / math.sqrt(58 * variance)
    assert laplace_trend(data).statistic == pytest.approx(statistic)


def test_no_failure_is_lost_with_an_interval_of_no_effort(read):
    data = read(
        table("Week,Bugs,Hours", ROWS[:5], [5, 2, 0, 4, 1], [8, 0, 0, 4, 0]), effort="Hours"
    )
    assert (data.intervals.ends.tolist(), data.intervals.counts.tolist()) == ([8, 12], [5, 7])
    assert "no effort in 2 intervals, the first on line 3" in data.warnings[0]


@pytest.mark.parametrize("name", ["E", "CPU hours", "Test time", "Tests run", "Testers"])
def test_effort_that_goes_unused_gets_a_warning(read, name):
    header = f"T,FC,{name}" if name == "E" else f"Week,Failures,{name}"
    data = read(table(header, ROWS, COUNTS, HOURS))
    assert (data.end, len(data.warnings)) == (8, 1)
    assert "--effort" in data.warnings[0]
    assert read(table(header, ROWS, COUNTS, HOURS), effort="none").warnings == ()
    assert read(table(header, ROWS, COUNTS, [40] * 8)).warnings == ()
