import numpy as np
import pandas as pd
import pytest

import faultbed
from faultbed import FailureData, InputError, assess, fit
from tests.analysis import textbook
from tests.analysis.models.test_core_models import SYS1
from tests.formats.failure_logs.helpers import COUNTS, MONDAYS, table

DATA = FailureData.from_times(SYS1, end=91208)


@pytest.mark.parametrize(
    ("model", "prepare"),
    [
        *((model, lambda data: data) for model in ("musa", "weibull", "gde", "littlewood-verrall")),
        ("log-poisson", textbook.grouped),
    ],
)
def test_the_score_is_the_likelihood_of_the_whole_less_that_of_the_early_part(model, prepare):
    whole = prepare(DATA)
    result = assess(whole, model, until=45604)
    (row,) = result.models
    early = FailureData.from_times(SYS1[SYS1 <= 45604], end=45604)
    early = textbook.grouped(early, 10) if whole.grouped else early
    assert row["parameters"] == pytest.approx(fit(early, model).parameters)
    values = list(row["parameters"].values())
    gain = textbook.log_likelihood(model, values, whole) - row["log_likelihood"]
    assert row["holdout_log_score"] == pytest.approx(gain)
    assert result.as_dict()["holdout"]["failures"] == 136 - early.failures
    assert row["holdout_error"] == pytest.approx(row["holdout_failures"] - 136 + early.failures)


def test_the_forecast_is_that_of_the_fitted_curve():
    (row,) = assess(DATA, "musa", until=30_000).models
    mean, _ = textbook.process("musa", list(row["parameters"].values()))
    assert row["holdout_failures"] == pytest.approx(mean(91208) - mean(30_000))


def test_the_prediction_interval_holds_the_count_at_its_level():
    held = []
    for seed in range(150):
        result = assess(textbook.simulate("musa", seed), "musa", until=60, level=0.9)
        low, high = result.models[0]["intervals"]["holdout_failures"]
        held.append(low <= result.data.later.failures <= high)
    # Ends that are whole numbers make it a little too wide.
    assert 0.9 - 3 * np.sqrt(0.9 * 0.1 / 150) < np.mean(held) < 0.99


@pytest.mark.parametrize(
    ("clock", "until", "end"),
    [
        (range(1, 9), 5.5, 5),
        (range(14, 22), "18", 5),
        (range(1, 9), "70%", 5),
        (MONDAYS, "2024-04-07", 35),
        (MONDAYS, "20240407", 35),
        (MONDAYS, 35, 35),
    ],
)
def test_until_counts_on_the_tables_own_clock_and_cuts_no_interval(read, clock, until, end):
    data = read(table("Week,Failures", clock, COUNTS), until=until)
    assert (data.failures, data.end, data.later.failures) == (49, end, 9)


@pytest.mark.parametrize("until", [0, 0.5, 8, 99, "nan", "soon"])
def test_until_must_leave_data_on_each_side(read, until):
    with pytest.raises(InputError, match=f"--until {until}"):
        read(table("Week,Failures", range(1, 9), COUNTS), until=until)


def test_aging_and_spreading_keep_what_was_held_out():
    early = FailureData.from_counts(COUNTS).hold_out(5)
    assert faultbed.age(early, 3).later.intervals.counts.tolist() == [6, 2, 1]
    assert early.spread().later.times[-1] == 2.5


@pytest.mark.parametrize("end", [91208, 200_000])
def test_the_report_draws_what_was_held_out(tmp_path, end):
    until = 40_000 if end == 91208 else 100_000
    result = assess(DATA.until(end), ["musa", "jm"], until=until, backtest=end == 91208)
    faultbed.save(result, tmp_path)
    assert "held out</text>" in (tmp_path / "report.html").read_text()
    stored = pd.read_csv(tmp_path / "held_out.csv")
    assert stored["time"].tolist() == SYS1[until < SYS1].tolist()
