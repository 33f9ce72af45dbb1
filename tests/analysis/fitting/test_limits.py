"""Fits that must say what they are."""

import math

import numpy as np
import pytest
from scipy import stats

import faultbed
from faultbed import FailureData, FaultbedWarning, assess, fit
from faultbed.analysis.assessment.summaries import Label
from faultbed.analysis.models import MODELS
from faultbed.report import describe
from faultbed.results.fits import fit_result
from tests.analysis import textbook
from tests.analysis.models.test_core_models import SYS1
from tests.formats.failure_logs.test_cases import CASES


def lead(data, *models, **asked):
    """The opening sentences, and each model's row in the tables under them."""
    assessment = assess(data, *models, **asked)
    _forecast, _fan, sentences, *blocks = describe(fit_result("data", {Label(): assessment})).lead
    tables = [block for block in blocks if not isinstance(block, str) and "MTTF" in block.columns]
    return sentences, [{row[0]: row for row in table.cells} for table in tables]


@pytest.mark.parametrize("counts", [[9, 1, 0, 0, 0, 0], [0, 5, 4, 0, 0], [0, 9, 0, 0], [20, 3, 0]])
@pytest.mark.parametrize("model", ["weibull", "gamma", "lognormal", "log-logistic", "inflection-s"])
def test_a_curve_that_closes_in_on_one_moment_names_that_limit(counts, model):
    estimate = fit(FailureData.from_counts(counts), model)
    assert (estimate.status, estimate.limit, estimate.mttf) == ("failed", "a single burst", None)


def test_no_fit_that_is_ok_has_an_endless_mttf():
    histories = [FailureData.from_times([1, 2, 3, 4], end=end) for end in (10, 100, 10_000)]
    histories.append(FailureData.from_counts([5, 3, 1, 0, 0, 0, 0]))
    for data in histories:
        for estimate in (fit(data, model) for model in MODELS):
            assert estimate.status != "ok" or estimate.mttf <= 1e6 * data.end
    spent = fit(histories[1], "musa")
    assert (spent.status, spent.mttf) == ("exhausted", None)
    assert spent.parameters == pytest.approx({"b0": 4, "b1": 1 / 2.5})
    assert faultbed.fit_many([[1, 2, 3, 4]], "musa", end=100)["status"].tolist() == ["exhausted"]


def test_the_power_law_follows_worsening_data():
    data = faultbed.read_failures(CASES / "worsening.csv")
    crow = data.failures / np.log(data.end / data.times).sum()
    estimate = fit(data, "duane")
    assert (estimate.status, estimate.parameters["beta"]) == ("no_growth", pytest.approx(crow))
    assert estimate.mttf == pytest.approx(data.end / data.failures / crow)
    assert estimate.curve.further_failures(100) == pytest.approx(12 * (1.1**crow - 1))
    assert "duane fits best, and puts the MTTF at 25.7" in lead(data)[0]
    assert "getting worse" in lead(data)[0]


def test_an_infinite_mean_wait_gives_way_to_the_median():
    data = faultbed.read_failures(CASES / "lv-heavy.csv")
    estimate = fit(data, "littlewood-verrall")
    wait = textbook.gap_distribution(estimate.model, list(estimate.parameters.values()), 20)
    assert (wait.mean(), estimate.median_wait) == (math.inf, pytest.approx(wait.median()))
    sentences, (rows,) = lead(data, "littlewood-verrall")
    assert "infinite mean wait" in sentences
    assert rows["littlewood-verrall"][3] == f"∞ (median\xa0{wait.median():.3g})"
    assert fit(FailureData.from_times(SYS1), "littlewood-verrall").median_wait is None


def test_people_see_what_a_model_tends_to():
    _, (poisson, gaps) = lead(FailureData.from_times(SYS1))
    assert poisson["pareto"][1] == "tends to log-poisson"
    assert "failed" not in [row[1] for row in poisson.values()]
    assert set(gaps) == set(textbook.BY_GAPS)


def test_a_model_is_not_beaten_on_its_own_data_by_its_twin_in_the_other_family():
    for model, twin in (("musa", "jm"), ("log-poisson", "gde")):
        for seed in range(5):
            assert (
                f"{model} puts the MTTF" in lead(textbook.simulate(model, seed), [twin, model])[0]
            )


def test_the_lead_is_never_a_model_that_leaves_no_fault():
    burst = faultbed.read_failures(CASES / "early-burst.csv")
    sentences, (poisson, _) = lead(burst)
    assert "log-poisson puts the MTTF at 10.8" in sentences
    assert next(iter(poisson)) == "log-poisson"
    assert "do not rely on it" in lead(burst, "musa")[0]
    spent = FailureData.from_gaps([1, 2, 4, 30, 900])
    assert fit(spent, "jm").status == "exhausted"
    assert "gde fits best" in lead(spent, ["jm", "gde"])[0]
    assert "No model has an MTTF" in lead(spent, "jm")[0]


def test_automatic_aging_says_when_no_start_passes():
    counts = stats.poisson(np.tile([40, 2], 10)).rvs(random_state=0)
    with pytest.warns(FaultbedWarning, match="no starting point from which musa passes"):
        aged = faultbed.age(FailureData.from_counts(counts), "auto")
    assert assess(aged, "musa").as_dict()["warnings"] == list(aged.warnings) != []
    assert faultbed.age(textbook.simulate("musa", 1), "auto").warnings == ()
