"""`fit_many` gives each history the fit that it has alone, whatever else is in the batch."""

import numpy as np
import pandas as pd
import pytest

from faultbed import FailureData, fit, fit_many, nhpp_model
from faultbed.analysis.models import CORE

ODD = [
    FailureData.from_times([], end=3),
    FailureData.from_times([0, 0], end=5),
    FailureData.from_times([0, 0, 0, 4]),
    FailureData.from_times([1e-9, 0.5, 0.6, 0.7, 1]),
    FailureData.from_times([1e-200, 1e-100, 1, 1e100]),
    FailureData.from_times([1e-320, 3e-320, 9e-319]),
    FailureData.from_times([1, 2, 3, 4], end=100),
    FailureData.from_counts([9, 4, 0, 2]),
]
# These two are differences of larger numbers, so their rounding error does not shrink with them.
ROUNDING = {"log_likelihood": 1e-12, "remaining": 1e-12}


def histories(count):
    """Rising, level and falling gaps, from nearly equal to many decades apart, and with ties."""
    draws = np.random.default_rng(1)
    for _ in range(count):
        length = draws.integers(1, 22)
        trend, scatter = draws.choice([-0.5, 0, 0.05, 0.4, 1.5]), draws.choice([0, 0.01, 0.5, 3])
        gaps = np.exp(trend * np.arange(length) + scatter * draws.normal(size=length))
        yield FailureData.from_gaps(draws.choice([gaps, gaps, np.ceil(gaps), np.floor(gaps)]))


def check(each, model):
    table = fit_many(each, model)
    for data, row in zip(each, table.to_dict("records"), strict=True):
        alone = fit(data, model)
        known = alone.parameters | alone.as_dict()
        assert row.pop("status") == alone.status, data.times
        for name, value in row.items():
            expected, rounding = np.float64(known.get(name)), ROUNDING.get(name, 0)
            assert value == pytest.approx(expected, 1e-7, rounding, nan_ok=True), (name, data.times)
    return table


@pytest.mark.parametrize("count", [300, pytest.param(20_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("model", CORE)
def test_each_answer_is_that_of_a_plain_fit(model, count):
    table = check([*ODD, *histories(count)], model)
    assert set(table["status"]) >= {"ok", "no_growth", "failed", "not_applicable"}


def test_so_it_is_for_models_that_climb():
    own = nhpp_model("hyperbolic", lambda t, c: t / (t + c), {"c": (1, 1e6)})
    for model in (own, "duane"):
        check([*ODD, *histories(5)], model)


@pytest.mark.parametrize("model", CORE)
def test_no_digit_depends_on_the_other_histories(model):
    each = [*ODD, *histories(60)]
    apart = pd.concat([fit_many(each[:11], model), fit_many(each[11:], model)], ignore_index=True)
    pd.testing.assert_frame_equal(fit_many(each, model), apart, check_exact=True)
    assert fit_many([], model).empty
