import io
import math
import warnings

import numpy as np
import pytest

import faultbed
from faultbed import FailureData, FaultbedWarning, Forecaster, InputError
from faultbed.analysis.forecast.forecaster import BUILT_IN
from tests.analysis import textbook
from tests.analysis.models.test_core_models import SYS1

DATA = FailureData.from_times(SYS1)


def test_on_textbook_histories_the_median_is_near_the_truth_and_the_intervals_hold():
    """None of these processes was trained on. They are tidy, so the intervals are wide enough."""
    errors, held = [], []
    for model in ("musa", "log-poisson", "duane", "gde", "delayed-s", "weibull"):
        for seed in range(15):
            early = textbook.simulate(model, seed).hold_out(60)
            median, low, high = faultbed.forecast(early, period=40).further_failures
            errors.append(math.log((median + 1) / (early.later.failures + 1)))
            held.append(low <= early.later.failures <= high)
    assert np.mean(held) > 0.9 - 3 * math.sqrt(0.9 * 0.1 / len(held))
    assert math.exp(np.mean(np.abs(errors))) < 1.7


def test_a_steady_rate_is_forecast_to_go_on():
    times = np.sort(np.random.default_rng(1).uniform(0, 100, 1000))
    forecast = faultbed.forecast(FailureData.from_times(times, end=100), period=20)
    assert forecast.further_failures.median == pytest.approx(200, rel=0.15)
    assert forecast.intensity.low < 10 < forecast.intensity.high


def test_a_history_gives_much_the_same_as_times_and_as_counts():
    times, counts = (
        faultbed.forecast(each, period=DATA.end / 2).further_failures
        for each in (DATA, textbook.grouped(DATA, 40))
    )
    assert counts == pytest.approx(times, rel=0.35)


def test_testing_that_found_nothing_lowers_the_forecast():
    busy, quiet = (faultbed.forecast(d, period=30_000) for d in (DATA, DATA.until(150_000)))
    assert quiet.further_failures.median < busy.further_failures.median / 2


def test_a_quiet_end_is_the_same_as_intervals_with_no_failure():
    counts = [5, 9, 4, 6, 3, 4, 1, 2]
    by_end, by_zeros = (
        faultbed.forecast(FailureData.from_counts(each, end=60), period=30)
        for each in (counts, counts + [0] * 52)
    )
    assert (by_end.intensity, by_end.warnings) == (by_zeros.intensity, by_zeros.warnings)


def test_what_was_held_out_is_not_seen():
    early, alone = DATA.hold_out(30_000), FailureData.from_times(SYS1[SYS1 <= 30_000], end=30_000)
    one, other = (faultbed.forecast(each, period=9_000) for each in (early, alone))
    assert (one.further_failures, one.intensity) == (other.further_failures, other.intensity)


def test_times_that_were_spread_are_forecast_from_their_counts():
    counts = textbook.grouped(DATA)
    one, other = (faultbed.forecast(each, period=9_000) for each in (counts, counts.spread()))
    assert one.intensity == other.intensity


@pytest.mark.parametrize(
    ("data", "period", "doubt"),
    [
        (FailureData.from_times([3, 8, 20]), 5, "only 3 failures"),
        (DATA, 6 * DATA.end, "up to 5 times the data's length"),
    ],
)
def test_it_says_when_a_question_is_outside_its_range(data, period, doubt):
    with pytest.warns(FaultbedWarning, match=doubt):
        forecast = faultbed.forecast(data, period=period)
    assert doubt in " ".join(forecast.warnings)


@pytest.mark.parametrize(
    ("data", "period", "doubt"),
    [
        (FailureData.from_times(np.arange(1, 201)), 50, "more regularly"),
        (FailureData.from_counts([40_000, 31_000, 22_000, 18_000, 9_000]), 1, "more failures"),
        (FailureData.from_counts([50]), 1, "intervals are fewer or longer"),
        (FailureData.from_counts([1, 0, 0, 1, 0, 0, 0, 1, 0, 0, 2, 400]), 3, "rise more steeply"),
        (FailureData.from_times(SYS1, end=1e8), 1e7, "die away sooner"),
        (FailureData.from_counts([3000, 0, 0, 0] * 8), 8, "sharper bursts"),
    ],
)
def test_only_a_forecaster_of_ones_own_warns_of_unfamiliar_data(data, period, doubt):
    with pytest.warns(FaultbedWarning, match=doubt):
        faultbed.forecast(data, period=period, forecaster=Forecaster.load(BUILT_IN))
    assert faultbed.forecast(data, period=period).warnings == []


def release(generator):
    """Reports that rise and die away along a lognormal curve, and a few stray ones."""
    middle, spread = generator.uniform(0.1, 0.5), generator.uniform(0.2, 0.7)
    reports = generator.lognormal(math.log(middle), spread, generator.integers(40, 200))
    return np.append(reports[reports < 1], generator.random(3))


def phase(generator):
    """Reports in a dozen sessions of unequal yield, which grow more frequent."""
    sessions = generator.beta(1.5, 1, 12)
    reports = np.repeat(sessions, generator.geometric(0.15, len(sessions)))
    return 0.99 * reports + generator.uniform(0, 0.01, len(reports))


@pytest.mark.parametrize("project", [release, phase])
def test_the_intervals_hold_over_the_life_of_a_project(project):
    """Training draws neither of these processes."""
    generator, held = np.random.default_rng(1), []
    while len(held) < 300:
        data = FailureData.from_times(np.sort(project(generator)), end=1)
        early = data.hold_out(generator.choice([0.3, 0.5, 0.7]))
        if early.failures >= 10:
            _, low, high = faultbed.forecast(early, period=early.later.end).further_failures
            held.append(low <= early.later.failures <= high)
    assert np.mean(held) > 0.9 - 3 * math.sqrt(0.9 * 0.1 / len(held))


def test_it_has_no_doubt_about_usual_data():
    with warnings.catch_warnings(action="error"):
        for data in (DATA, textbook.grouped(DATA), textbook.simulate("delayed-s", 1)):
            assert faultbed.forecast(data, period=data.end).warnings == []


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA, {"period": 0}, "period: must be a number above 0"),
        (DATA, {"period": math.nan}, "period: must be a number above 0"),
        (DATA, {"period": "1w"}, "period: expected a number"),
        (DATA, {"period": 1, "level": 90}, "level: must be between 0 and 1"),
        (DATA, {"period": 1, "forecaster": 3}, "forecaster: expected"),
        ([1, 2, 3], {"period": 1}, "data: expected FailureData"),
        (FailureData.from_counts([0, 0]), {"period": 1}, "at least one failure"),
        (FailureData.from_times([0, 0]), {"period": 1}, "some time of testing"),
    ],
)
def test_a_bad_question_is_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        faultbed.forecast(data, **options)


def test_the_built_in_forecaster_is_small_and_holds_only_numbers():
    assert BUILT_IN.stat().st_size < 2_000_000
    with np.load(BUILT_IN, allow_pickle=False) as arrays:
        assert {arrays[name].dtype.kind for name in arrays.files} <= {"f", "i"}


def rewritten(**changes):
    with np.load(BUILT_IN) as stored:
        arrays = {name: stored[name] for name in stored.files} | changes
    content = io.BytesIO()
    np.savez(content, **{name: array for name, array in arrays.items() if array is not None})
    return content.getvalue()


def flagged_as_encrypted(content):
    flags = content.rindex(b"PK\x01\x02") + 8
    return content[:flags] + b"\x01" + content[flags + 1 :]


@pytest.mark.parametrize(
    "damaged",
    [
        lambda: b"",
        lambda: b"time\n1\n2\n",
        lambda: BUILT_IN.read_bytes()[:-999],
        lambda: flagged_as_encrypted(BUILT_IN.read_bytes()),
        lambda: rewritten(weights_1=None),
        lambda: rewritten(centre=np.zeros(3)),
        lambda: rewritten(reach=np.nan),
        lambda: rewritten(longest=0),
        lambda: rewritten(centre=np.array([print], object)),
    ],
)
def test_a_damaged_forecaster_is_refused(tmp_path, damaged):
    (tmp_path / "mine.npz").write_bytes(damaged())
    with pytest.raises(InputError, match=r"mine\.npz is damaged"):
        Forecaster.load(tmp_path / "mine.npz")


def test_a_forecaster_from_a_later_release_asks_for_an_upgrade(tmp_path):
    (tmp_path / "mine.npz").write_bytes(rewritten(format=2))
    with pytest.raises(InputError, match=r"has format 2.*Upgrade"):
        faultbed.forecast(DATA, period=1, forecaster=tmp_path / "mine.npz")
