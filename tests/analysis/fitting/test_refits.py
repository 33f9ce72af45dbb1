"""A backtest refits a model to all its prefixes at once. That must change none of the fits."""

import numpy as np
import pytest

from faultbed import FailureData, fit, nhpp_model
from faultbed.analysis.fitting.fit import curves_to_forecast_with
from faultbed.analysis.models import COVARIATE_MODELS, MODELS
from faultbed.analysis.numerics import quiet
from tests.analysis.models.test_core_models import SYS1

HISTORIES = {
    "sys1": (FailureData.from_times(SYS1), [2, 5, 6, 17, 40, 129, 136]),
    "ties": (FailureData.from_gaps([3, 0, 0, 1, 9, 0, 2, 1, 1, 0, 1, 60]), [3, 5, 8, 11, 12]),
    "at time 0": (FailureData.from_gaps([0, 0, 0, 4, 1, 9, 30, 2]), [3, 4, 6, 8]),
    "counts": (FailureData.from_counts([0, 7, 5, 0, 9, 3, 2, 0, 0, 1, 25]), [1, 3, 4, 5, 10, 11]),
}


def numbers(curve):
    return [curve.scale, *curve.shape] if curve else []


@quiet
def check(model, data, sizes, method="likelihood"):
    pasts = [data.first(size) for size in sizes]
    plain = [fit(past, model, method=method) for past in pasts]
    together = curves_to_forecast_with(pasts, model, method)
    # The one known difference in rounding is explained in `models/stack.py`.
    tolerance = 1e-7 if data.grouped and model.name == "log-logistic" else 0
    for curve, estimate in zip(together, plain, strict=True):
        expected = estimate.curve or estimate.summit
        assert (curve and curve.model.name) == (expected and expected.model.name)
        assert numbers(curve) == pytest.approx(numbers(expected), rel=tolerance, abs=0)
    return together


@pytest.mark.parametrize(
    "history",
    [name if name == "sys1" else pytest.param(name, marks=pytest.mark.slow) for name in HISTORIES],
)
@pytest.mark.parametrize("model", MODELS)
def test_refits_at_once_are_the_plain_fits(model, history):
    check(MODELS[model], *HISTORIES[history])


def test_so_are_those_that_cannot_be_made_at_once():
    own = nhpp_model("own", lambda t, c: t / (t + c), {"c": (1, 1e6)})
    long = FailureData.from_gaps(np.random.default_rng(0).exponential(np.linspace(1, 5, 2100)))
    assert any(check(own, *HISTORIES["sys1"]))
    assert any(check(MODELS["weibull"], *HISTORIES["sys1"], "least-squares"))
    assert any(check(COVARIATE_MODELS["ph-geometric"], *HISTORIES["counts"]))
    assert all(check(MODELS["weibull"], long, [1999, 2000, 2001, 2100]))


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_so_is_the_refit_of_every_prefix_of_drawn_histories(model):
    draws = np.random.default_rng(list(model.encode()))
    for growth in (-1, 3):
        means = np.exp(np.linspace(0, growth, 30) + draws.normal(size=30))
        check(MODELS[model], FailureData.from_gaps(draws.exponential(means)), range(1, 31))
        check(MODELS[model], FailureData.from_counts(draws.poisson(6 / means)), range(1, 31))
