import numpy as np
import pytest

from faultbed import FailureData, fit, nhpp_model
from faultbed.analysis.fitting.quick_fits import quick_fits
from faultbed.analysis.models import CORE, MODELS


def histories(count):
    """Rising, level and falling gaps, from nearly equal to many decades apart, and with ties."""
    draws = np.random.default_rng(1)
    for _ in range(count):
        length = draws.integers(2, 22)
        trend, scatter = draws.choice([-0.5, 0, 0.05, 0.4, 1.5]), draws.choice([0, 0.01, 0.5, 3])
        gaps = np.exp(trend * np.arange(length) + scatter * draws.normal(size=length))
        yield np.ceil(gaps).tolist() if draws.random() < 0.3 else gaps.tolist()


@pytest.mark.parametrize("count", [400, pytest.param(20_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("model", CORE)
def test_each_answer_is_that_of_a_plain_fit(model, count):
    each = list(histories(count))
    answers = quick_fits(each, MODELS[model])
    answered = [(gaps, answer) for gaps, answer in zip(each, answers, strict=True) if answer]
    for gaps, (status, mttf) in answered:
        plain = fit(FailureData.from_gaps(gaps), model)
        assert status == plain.status, gaps
        assert mttf == pytest.approx(plain.mttf or np.nan, rel=1e-7, nan_ok=True), gaps
    assert len(answered) > count / 2
    assert {answer.status for _, answer in answered} >= {"ok", "no_growth"}


def test_any_other_model_is_left_to_fit():
    own = nhpp_model("hyperbolic", lambda t, c: t / (t + c), {"c": (1, 1e6)})
    assert quick_fits([[1, 5, 30]], own) == quick_fits([[1, 5, 30]], MODELS["weibull"]) == [None]
    assert quick_fits([], MODELS["jm"]) == []
