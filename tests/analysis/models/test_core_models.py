import math

import numpy as np
import pytest
from scipy.optimize import minimize

from faultbed import FailureData, InputError, fit
from faultbed.analysis.models import CORE
from faultbed.examples import HOME

SYS1 = np.loadtxt(HOME / "sys1.csv", skiprows=1)


# Hoppa (1995), appendix D, to the digits that the equations give.
@pytest.mark.parametrize(
    ("model", "end", "parameters", "log_likelihood"),
    [
        ("musa", 91208, {"b0": 141.933, "b1": 3.48084e-5}, -975.3637),
        ("musa", None, {"b0": 142.881, "b1": 3.42038e-5}, -974.8065),
        ("log-poisson", 91208, {"b0": 42.2928, "b1": 2.62258e-4}, None),
        ("log-poisson", None, {"b0": 43.1288, "b1": 2.52748e-4}, None),
        ("jm", None, {"N": 141.903, "phi": 3.49665e-5}, None),
        ("gde", None, {"D": 0.0106304, "k": 0.977115}, None),
    ],
)
def test_published_estimates(model, end, parameters, log_likelihood):
    estimate = fit(FailureData.from_times(SYS1, end=end), model)
    assert estimate.status == "ok"
    assert estimate.parameters == pytest.approx(parameters, rel=5e-6)
    assert log_likelihood is None or estimate.log_likelihood == pytest.approx(
        log_likelihood, abs=1e-4
    )


def test_hoppas_sanity_data():
    jm = fit(FailureData.from_gaps([1, 1.25, 5 / 3, 2.5]), "jm")
    assert (jm.parameters, jm.mttf) == (pytest.approx({"N": 5, "phi": 0.2}), pytest.approx(5))
    assert fit(FailureData.from_gaps([1, 10, 100, 1000]), "gde").parameters == pytest.approx(
        {"D": 1, "k": 0.1}
    )


def textbook_likelihood(model, first, second, times, end):
    """Each likelihood in its usual parameters, with the intensity at the end."""
    stage, spans = np.arange(len(times) + 1), np.diff(times, prepend=0, append=end)
    if model in ("jm", "gde"):
        rates = second * (first - stage) if model == "jm" else first * second**stage
        return (
            (np.log(rates[:-1]).sum() - rates @ spans, rates[-1])
            if rates.min() >= 0
            else (-1e300, 0)
        )
    at = np.append(times, end)
    if model == "musa":
        rates, mean = first * second * np.exp(-second * at), -first * np.expm1(-second * end)
    else:
        rates, mean = first * second / (1 + second * at), first * np.log1p(second * end)
    return np.log(rates[:-1]).sum() - mean, rates[-1]


@pytest.mark.parametrize("model", CORE)
@pytest.mark.parametrize("seed", range(10))
def test_a_general_optimiser_finds_nothing_higher(model, seed):
    times = np.cumsum(np.random.default_rng(seed).exponential(1 / (45 - np.arange(30))))
    end = times[-1] * 1.02
    estimate = fit(FailureData.from_times(times, end=end), model)
    if estimate.status == "ok":
        value, rate = textbook_likelihood(model, *estimate.parameters.values(), times, end)
        assert (estimate.log_likelihood, estimate.mttf) == pytest.approx((value, 1 / rate))
    rival = minimize(
        lambda x: -textbook_likelihood(model, *np.exp(x), times, end)[0],
        [math.log(50), 0],
        method="Nelder-Mead",
        bounds=[(-20, 20), (-20, 3)],
    )
    assert -rival.fun <= estimate.log_likelihood + 1e-7


@pytest.mark.parametrize("model", CORE)
@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_time_does_not_matter(model, unit):
    seconds, other = (fit(FailureData.from_times(SYS1 * scale), model) for scale in (1, unit))
    assert other.mttf == pytest.approx(seconds.mttf * unit, rel=1e-9)


@pytest.mark.parametrize("gaps", [[9, 7, 5, 3, 2, 1], [0.1] * 30])
def test_no_growth_gives_the_constant_rate(gaps):
    data = FailureData.from_gaps(gaps)
    for model in ("jm", "musa", "log-poisson"):
        estimate = fit(data, model)
        assert (estimate.status, estimate.mttf) == ("no_growth", pytest.approx(np.mean(gaps)))
    geometric = fit(data, "gde")
    d, k = geometric.parameters.values()
    assert (geometric.status, k >= 1) == ("no_growth", True)
    assert geometric.mttf == pytest.approx(1 / (d * k ** len(gaps)))


def test_jelinski_moranda_has_a_finite_estimate_exactly_when_littlewood_says():
    rng = np.random.default_rng(1)
    for gaps in rng.exponential(size=(300, 6)):
        grows = np.arange(6) @ gaps / gaps.sum() > 5 / 2
        assert (fit(FailureData.from_gaps(gaps), "jm").status != "no_growth") == grows


@pytest.mark.parametrize(
    ("gaps", "end", "model", "status"),
    [
        ([1, 10, 100, 1000], None, "jm", "exhausted"),
        ([5], None, "musa", "not_applicable"),
        ([], 10, "gde", "not_applicable"),
        ([0, 0, 0], None, "jm", "not_applicable"),
        *[([0, 0, 0], 10, model, "failed") for model in CORE],
    ],
)
def test_no_number_without_an_estimate(gaps, end, model, status):
    estimate = fit(FailureData.from_gaps(gaps, end=end), model)
    assert (estimate.status, estimate.mttf) == (status, None)
    assert estimate.reason


def test_log_poisson_finds_a_peak_that_the_slope_at_zero_hides():
    data = FailureData.from_times([1e-6, 1e-5, 0.9, 0.95, 1])
    estimate = fit(data, "log-poisson")
    assert estimate.status == "ok"
    assert estimate.log_likelihood > fit(data, "musa").log_likelihood + 5


@pytest.mark.parametrize(
    ("times", "end", "message"),
    [
        ([1, 3, 2], None, "item 3: 2 is earlier than 3"),
        ([1, -1], None, "item 2"),
        ([1, math.nan], None, "item 2"),
        (["x"], None, "expected numbers"),
        ([1, 5], 4, "cannot end at 4"),
    ],
)
def test_bad_data_is_refused(times, end, message):
    with pytest.raises(InputError, match=message):
        FailureData.from_times(times, end=end)
