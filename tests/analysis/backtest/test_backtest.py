import math

import numpy as np
import pytest
from scipy import integrate, stats

from faultbed import FailureData, InputError, assess, fit
from faultbed.analysis.backtest import recalibration
from faultbed.analysis.backtest.ranking import backtest
from faultbed.analysis.models import CORE
from tests.analysis import textbook
from tests.analysis.models.test_core_models import SYS1

SOME = (*CORE, "weibull", "littlewood-verrall")


@pytest.mark.parametrize(
    ("build", "values", "kept", "models"),
    [
        (FailureData.from_gaps, np.diff(SYS1[:30], prepend=0), 20, SOME),
        (
            FailureData.from_gaps,
            np.random.default_rng(0).exponential(np.arange(1, 261)),
            231,
            ["musa"],
        ),
        (FailureData.from_counts, [4, 9, 7, 8, 3, 5, 2, 0, 3, 1], 7, SOME),
    ],
)
def test_later_failures_never_change_an_earlier_prediction(build, values, kept, models):
    changed = [*values[:kept], 500, 0, 0, 70]
    first, second = (
        backtest(build(data), models)
        .steps.query(f"step <= {kept}")
        .drop(columns="y")
        .reset_index(drop=True)
        for data in (values, changed)
    )
    assert "combined" in set(first["model"])
    assert first.equals(second)


@pytest.mark.parametrize("model", ["gde", "musa", "log-poisson"])
def test_the_log_score_is_the_growth_of_the_likelihood_under_each_past_fit(model):
    data = FailureData.from_times(SYS1[:80])
    steps = backtest(data, [model]).steps.query("model == @model").set_index("step")
    for stage in (40, 60, 79):
        values = list(fit(data.first(stage), model).parameters.values())
        before, after = (
            textbook.log_likelihood(model, values, data.first(n)) for n in (stage, stage + 1)
        )
        assert steps["log_score"][stage + 1] == pytest.approx(after - before)


def test_counts_are_scored_as_poisson_and_models_of_times_are_left_out():
    data = FailureData.from_counts([20, 14, 9, 8, 3])
    mean, _ = textbook.process("musa", list(fit(data.first(4), "musa").parameters.values()))
    assessment = assess(data, ["jm", "musa"], backtest=True)
    last = assessment.backtest.steps.query("model == 'musa'").iloc[-1]
    assert last["log_score"] == pytest.approx(stats.poisson.logpmf(3, mean(5) - mean(4)))
    assert [row["log_score"] is None for row in assessment.models] == [True, False, False]


def test_a_stage_with_no_estimate_gets_the_recent_rate():
    gaps = 3.0 ** np.arange(9)
    result = backtest(FailureData.from_gaps(gaps), ["jm"])
    expected = sum(stats.expon(scale=gaps[:n].mean()).logpdf(gaps[n]) for n in range(5, 9))
    assert result.scores.loc["jm", ["fallbacks", "log_score"]].tolist() == pytest.approx(
        [4, expected]
    )


def test_average_error_and_bias_compare_predicted_totals_with_the_final_one():
    data = FailureData.from_times(SYS1[:40])
    errors = [
        n + fit(data.first(n), "musa").curve.further_failures(data.end - SYS1[n - 1]) - 40
        for n in range(8, 40)
    ]
    scores = backtest(data, ["musa"]).scores.loc["musa"]
    assert (scores["average_error"], scores["average_bias"]) == pytest.approx(
        (np.abs(errors).mean() / 40, np.mean(errors) / 40)
    )


def test_every_component_of_the_recalibration_is_a_distribution():
    def densities(t):
        return np.exp(
            recalibration.score_gaps(np.array([math.log(2)]), np.array([2 * t])).log_score[0]
        )

    assert integrate.quad_vec(densities, 0, 3)[0] == pytest.approx(
        -np.expm1(recalibration.log_survival(6))
    )
    counts = np.arange(3000.0)
    scored = recalibration.score_counts(np.full(3000, 4.0), counts, np.zeros(3000))
    assert np.exp(scored.log_score).sum(axis=0) == pytest.approx(1)
    assert np.exp(scored.log_survival[5]) == pytest.approx(np.exp(scored.log_score[6:]).sum(axis=0))


def test_recalibration_mends_a_wrong_model_and_the_mixture_finds_the_right_one():
    data = textbook.simulate("gde", 2, (40, 0.98))
    scores = backtest(data, ["gde", "delayed-s"]).scores
    right, wrong = scores.loc["gde"], scores.loc["delayed-s"]
    assert right["u_p_value"] > 0.01 > wrong["u_p_value"]
    assert wrong["recalibrated_log_score"] > wrong["log_score"] + 20
    assert right["weight"] > 100 * wrong["weight"]
    assert scores["log_score"]["combined"] > right["log_score"] - 0.05 * data.failures


def test_combined_stays_near_the_right_model_in_any_unit():
    data = textbook.simulate("log-poisson", 4, (50, 0.15))
    hours, seconds = (
        backtest(FailureData.from_times(data.times * k, end=100 * k), CORE).combined
        for k in (1, 3600)
    )
    assert hours.intensity == pytest.approx(fit(data, "log-poisson").intensity, rel=0.35)
    assert hours.intensity == pytest.approx(3600 * seconds.intensity)
    assert hours.reliability(math.log(2) / hours.intensity) == pytest.approx(0.5, abs=0.02)


def test_too_little_data_is_refused():
    with pytest.raises(InputError, match="needs 5 failures"):
        backtest(FailureData.from_gaps([1, 2, 3, 4, 5]))
