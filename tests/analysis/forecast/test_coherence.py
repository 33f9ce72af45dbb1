"""Whatever the history, the answers agree with each other. Examples are seeded."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import faultbed
from faultbed import FailureData
from tests.analysis.models.test_core_models import SYS1

seeded = settings(derandomize=True, deadline=None, database=None)
PERIODS = st.floats(-4, 1.5).map(lambda power: 10**power)
LEVELS = st.floats(0.05, 0.995)
SLACK = 1e-6


@st.composite
def histories(draw, fewest=1, most=300):
    """Rising, falling or level; smooth or in bursts; timed, with ties, or counted."""
    generator = np.random.default_rng(draw(st.integers(0, 10**6)))
    gaps = generator.gamma(
        draw(st.sampled_from([0.2, 1, 50])), size=draw(st.integers(fewest, most))
    )
    times = np.cumsum(gaps + 1e-3)
    times = 100 * (times / times[-1]) ** draw(st.floats(0.3, 4))
    end, form = (
        draw(st.sampled_from([100, 103, 400])),
        draw(st.sampled_from(["times", "ties", "counts"])),
    )
    if form != "counts":
        return FailureData.from_times(np.ceil(times) if form == "ties" else times, end=end)
    counts, edges = np.histogram(times, draw(st.integers(min(fewest, 12), 25)), (0, 100))
    return FailureData.from_counts(counts, edges[1:], end=end)


def in_another_unit(data, unit):
    if data.grouped:
        return FailureData.from_counts(data.intervals.counts, data.intervals.ends * unit)
    return FailureData.from_times(data.times * unit, end=data.end * unit)


@seeded
@given(histories(), PERIODS, LEVELS)
def test_a_forecasts_answers_come_from_one_distribution(data, period, level):
    forecast = faultbed.forecast(data, period=period * data.end, level=level)
    (median, low, high), at_most = forecast.further_failures, forecast.chance_of_at_most
    assert 0 <= low <= median <= high < math.inf
    assert at_most(median - 1) < 0.5 <= at_most(median)
    assert (median == 0) == (forecast.chance_of_no_failure >= 0.5)
    assert at_most(low - 2) <= (1 - level) / 2 <= at_most(low) or low == median
    assert at_most(high - 1) <= (1 + level) / 2 <= at_most(high + 1) or high == median
    wider = forecast.over(forecast.period, (1 + level) / 2).further_failures
    assert wider.low <= low <= wider.median == median <= high <= wider.high


@seeded
@given(histories(), PERIODS, st.floats(1, 3))
def test_no_answer_falls_as_the_period_grows(data, period, times):
    short, long = (faultbed.forecast(data, period=period * data.end * k) for k in (1, times))
    assert np.all(np.less_equal(short.further_failures, long.further_failures))
    assert long.chance_of_no_failure <= short.chance_of_no_failure


@seeded
@given(histories(), PERIODS, st.sampled_from([1e-7, 1 / 60, 7, 3600, 1e9]))
def test_the_unit_of_time_plays_no_part(data, period, unit):
    one, other = (
        faultbed.forecast(each, period=period * each.end)
        for each in (data, in_another_unit(data, unit))
    )
    assert one.further_failures == other.further_failures
    assert one.chance_of_no_failure == pytest.approx(other.chance_of_no_failure, abs=SLACK)
    target = one.intensity.median / 2
    assert np.multiply(one.time_to_target(target), unit) == pytest.approx(
        other.time_to_target(target / unit), rel=1e-4
    )


@settings(seeded, max_examples=50)
@given(histories(), st.floats(0.02, 3))
def test_the_time_to_a_target_is_0_only_if_the_intensity_is_there(data, share):
    forecast = faultbed.forecast(data, period=1)
    target = share * forecast.intensity.median
    time, lower = forecast.time_to_target(target), forecast.time_to_target(target / 2)
    assert 0 <= time.low <= time.median <= time.high
    assert [each == 0 for each in time] == [each <= target for each in forecast.intensity]
    assert np.all(np.less_equal(time, np.multiply(lower, 1 + SLACK)))


def check_combined(data, period, share):
    combined = faultbed.assess(data, ["jm", "musa", "log-poisson"], backtest=True).backtest.combined
    low, high = combined.ends(0.95)
    for each in (low, combined, high):
        expected, target = each.further_failures(period), share * combined.intensity
        assert 1 - each.reliability(period) <= expected * (1 + SLACK)
        assert expected <= each.further_failures(2 * period) * (1 + SLACK)
        assert expected <= each.remaining * (1 + SLACK)
        assert (each.time_to_reach(target) == 0) == (each.intensity <= target)
        assert each.time_to_reach(target) <= each.time_to_reach(target / 2) * (1 + SLACK)
    moment = 1e-9 * data.end
    assert combined.further_failures(moment) == pytest.approx(combined.intensity * moment, rel=0.01)
    assert low.intensity <= combined.intensity <= high.intensity
    assert low.further_failures(period) <= combined.further_failures(period)
    assert combined.further_failures(period) <= high.further_failures(period)
    assert combined.remaining == math.inf or combined.remaining < 1000 * data.failures


@settings(seeded, max_examples=10)
@given(histories(fewest=12, most=30), PERIODS, st.floats(0.02, 3))
def test_the_answers_of_combined_come_from_one_distribution(data, period, share):
    assume(can_be_backtested(data))
    check_combined(data, period * data.end, share)


@pytest.mark.slow
@settings(seeded, max_examples=200)
@given(histories(fewest=12, most=80), PERIODS, st.floats(0.02, 3))
def test_the_same_on_many_more_histories(data, period, share):
    assume(can_be_backtested(data))
    check_combined(data, period * data.end, share)


def can_be_backtested(data):
    return data.first(len(data.cumulative[0]) - 1).failures >= 5


def test_combined_has_intervals_and_is_null_where_it_sets_no_bound():
    data = FailureData.from_times(SYS1[:60])
    asked = {"mission": 200, "period": 200, "target": 1e-3, "backtest": True}
    row = faultbed.assess(data, ["log-poisson", "duane"], **asked).models[-1]
    assert (row["model"], row["remaining"]) == ("combined", None)
    assert row["reliability"] == pytest.approx(math.exp(-row["further_failures"]))
    for name in ("intensity", "mttf", "reliability", "further_failures"):
        low, high = row["intervals"][name]
        assert low < row[name] < high


def test_combined_warns_when_it_expects_no_further_failure():
    counts, models = [20, 14, 9, 5, 2, 1], ["musa", "log-poisson"]
    quiet, busy = (FailureData.from_counts(each) for each in (counts + [0] * 20, counts))
    assert "no further failure" in faultbed.assess(quiet, models, backtest=True).warnings[0]
    assert faultbed.assess(busy, models, backtest=True).warnings == []


@pytest.mark.parametrize("quiet_weeks", [10, 40, 200])
def test_after_a_silence_combined_is_no_surer_than_the_rule_of_three(quiet_weeks):
    """No failure in a time t leaves any rate up to 3 / t plausible, at the 95% level."""
    data = FailureData.from_counts([20, 14, 9, 5, 2, 1] + [0] * quiet_weeks)
    asked = {"backtest": True, "period": quiet_weeks}
    row = faultbed.assess(data, ["musa", "weibull"], **asked).models[-1]
    low, high = row["intervals"]["intensity"]
    assert low < 0.1 / quiet_weeks < 3 / quiet_weeks < high < 10 / quiet_weeks
    assert row["intervals"]["further_failures"][1] > 1
