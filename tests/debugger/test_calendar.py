import datetime

import numpy as np
import pytest

import faultbed
from faultbed.analysis.statistics.burstiness import (
    REAL_DISPERSION,
    REAL_SHORT_GAPS,
    dispersion,
    short_gap_share,
)
from faultbed.debugger.calendar import PERSISTENCE, Calendar, CalendarSpec
from faultbed.jobs.live_history import LiveHistory
from faultbed.subjects.kinds import subject_of
from faultbed.subjects.protocol.context import Setup
from tests.helpers import SMALL, in_decision_style, within_sampling_error


def test_effort_has_its_spread_and_fills_the_working_days():
    calendar = Calendar.draw(CalendarSpec(days=10_000, effort_spread=0.8), 10**10, seed=1)
    logs = np.log(np.diff(calendar.ends, prepend=0))
    assert calendar.ends[-1] == 10**10
    assert logs.std() == pytest.approx(0.8, rel=0.05)
    assert np.corrcoef(logs[1:], logs[:-1])[0, 1] == pytest.approx(PERSISTENCE, abs=0.04)
    assert calendar.dates[5] == datetime.date(2025, 1, 13)
    assert {date.weekday() for date in calendar.dates} == set(range(5))


def test_each_tester_moves_on_after_the_mean_stay():
    spec = CalendarSpec(days=5000, effort_spread=0, testers=2, stay=4)
    numbers = Calendar.draw(spec, 50_000, seed=1).stays().number_of(np.arange(50_000, dtype="u8"))
    assert not set(numbers[0::2]) & set(numbers[1::2])
    assert within_sampling_error(len(set(numbers[0::2])), 5000, 1 / 4)


@pytest.fixture(scope="module")
def result():
    calendar = {"start": "2026-03-02", "days": 20, "deliveries": 2, "delivered": 0.7}
    return faultbed.run(SMALL | {"calendar": calendar, "debugger": {"removed": 1.0}})


def test_late_faults_arrive_with_their_function_and_fail_only_then(result):
    faults, truth = result.faults, result.truth
    late = faults.dropna(subset="introduced_run")
    assert late["introduced_run"].nunique() == 2
    assert (faults.groupby("function")["introduced_run"].nunique(dropna=False) == 1).all()
    assert (late["found_run"].dropna() > late.dropna(subset="found_run")["introduced_run"]).all()
    assert truth["faults_remaining"][0] == len(faults) - len(late)
    rises = truth[truth["faults_remaining"].diff() > 0]
    assert set(rises["run"]) == set(late["introduced_run"])


def test_fit_reads_the_dated_counts_with_their_effort(result, tmp_path):
    faultbed.save(result, tmp_path)
    assert faultbed.load(tmp_path).days.equals(result.days)
    data = faultbed.read_failures(tmp_path / "days.csv", effort="effort")
    assert (data.failures, data.end) == (len(result.failures), 2000)
    counted = np.histogram(result.failures["run"] - 0.5, [0, *result.days["effort"].cumsum()])[0]
    assert result.days["failures"].tolist() == counted.tolist()
    assert result.days["date"].iloc[[0, -1]].tolist() == ["2026-03-02", "2026-03-27"]


def test_a_target_does_not_end_testing_before_the_last_delivery(result):
    again = faultbed.run(
        faultbed.Experiment.load(result.experiment.as_dict(), {"testing.target": 1})
    )
    assert again.campaign.stopped_by == "target"
    assert result.faults["introduced_run"].max() <= again.campaign.runs < 2000
    assert again.days["effort"].sum() == again.campaign.runs


def test_the_measures_of_burstiness_have_their_known_values():
    draws, trend = np.random.default_rng(0), 3000 / np.arange(1, 2001) ** 0.7
    assert dispersion(draws.poisson(trend).astype(float)) == pytest.approx(1, abs=0.14)
    assert dispersion(3.0 * draws.poisson(trend)) == pytest.approx(3, abs=0.42)
    # An exponential gap is under 5% of the mean of ten others with this chance.
    chance, times = 1 - 1.005**-10, draws.exponential(size=20_000).cumsum()
    assert within_sampling_error(20_000 * short_gap_share(times), 20_000, chance)


@pytest.mark.slow
def test_the_calendar_makes_logs_as_bursty_as_real_ones():
    measures = {None: [], "on": []}
    for seed in range(3):
        faults = {"count": 50, "exposure": {"low": 1e-5, "high": 0.03}}
        tables = in_decision_style(seed, program={"statements": 500}, faults=faults)
        tables["debugger"] = {"unchanged": 0.15}
        with subject_of(faultbed.Experiment.load(tables), Setup()) as subject:
            for calendar, campaign in ((c, n) for c in measures for n in range(8)):
                changes = {"testing": {"seed": campaign}} | ({"calendar": {}} if calendar else {})
                history = LiveHistory(subject, faultbed.Experiment.load(tables | changes))
                runs = history.data(10**5).times
                steady = np.histogram(runs, 40, (0, 10**5))[0]
                counts = np.array([day.failures for day in history.days()] or steady, float)
                measures[calendar].append((short_gap_share(runs), dispersion(counts)))
    real = REAL_SHORT_GAPS, max(REAL_DISPERSION)
    assert np.all(np.median(measures[None], axis=0) < real)
    assert np.all(np.median(measures["on"], axis=0) >= real)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"calendar": {"start": "Monday"}}, "calendar.start: expected a date"),
        ({"calendar": {"days": 3}}, "calendar.deliveries: .* at most 2, not 4"),
        ({"calendar": {"area_parts": 5}}, "calendar.area_parts: .* numeric inputs"),
        ({"calendar": {}, "testing": {"burst": 5}}, "testing.burst: testers' stays"),
    ],
)
def test_bad_settings_are_refused_by_name(tables, message):
    with pytest.raises(faultbed.InputError, match=message):
        faultbed.Experiment.load(tables)


def test_days_with_no_effort_are_logged_to_the_last():
    calendar = Calendar.draw(CalendarSpec(days=30), 3, seed=1)
    _, failures, efforts = zip(*calendar.log([2], 3), strict=True)
    assert (len(efforts), sum(efforts), sum(failures)) == (30, 3, 1)


@pytest.mark.slow
def test_a_study_flags_new_code_in_the_cells_that_have_it(tmp_path):
    study = {"replications": 2, "cases": {"steady": {}, "project": {"calendar.deliveries": 2}}}
    alarms = faultbed.run_study(SMALL | {"study": study}, tmp_path / "study").alarms
    flagged = alarms[alarms["assumption"] == "no new code"]
    assert flagged[["case", "flagged"]].to_numpy().tolist() == [["project", True]]
