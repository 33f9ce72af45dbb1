import math

import numpy as np
import pytest
from scipy import integrate, stats

from faultbed.analysis.forecast.scenarios import Scenarios
from tests.helpers import within_sampling_error

TIMES = np.array([0.0, 2, 10])
CURVES = np.array([[5, 1, 0.2], [2, 2, 2], [1, 4, 0.1]])
MIXED = Scenarios(np.array([0.5, 0.2, 0.3]), np.array([4.0, 30, 0.8]), TIMES, CURVES)
DRAWS = 40_000


def single(shape, intensities):
    return Scenarios(np.ones(1), np.array([shape]), TIMES, np.array([intensities]))


@pytest.fixture(scope="module")
def drawn():
    """Futures of `MIXED`, as the scenario of each and its factor."""
    generator = np.random.default_rng(1)
    chosen = generator.choice(3, DRAWS, p=MIXED.weights)
    return chosen, generator.gamma(MIXED.shapes[chosen], 1 / MIXED.shapes[chosen])


@pytest.mark.parametrize("period", [0.01, 1.3, 2, 7, 25])
def test_the_mean_is_the_area_under_the_curve(period):
    areas = [integrate.quad(np.interp, 0, period, (TIMES, c), points=[2, 10])[0] for c in CURVES]
    assert MIXED.means(period) == pytest.approx(areas)


def test_one_level_scenario_is_a_negative_binomial():
    level, exact = single(3, [2, 2, 2]), stats.nbinom(3, 3 / (3 + 2 * 40))
    assert level.chance_of_at_most(70, 40) == pytest.approx(exact.cdf(70))
    for share in (0.01, 0.3, 0.5, 0.99):
        assert level.count(share, 40) == exact.ppf(share)
        assert level.intensity(share) == pytest.approx(stats.gamma(3, scale=2 / 3).ppf(share))


def test_a_tiny_chance_of_a_failure_is_not_lost():
    assert 1 - single(3000, [1, 1, 1]).chance_of_at_most(0, 1e-10) == pytest.approx(1e-10, rel=1e-4)


@pytest.mark.parametrize("period", [0.3, 6])
def test_counts_are_those_of_simulated_futures(drawn, period):
    chosen, factors = drawn
    counts = np.random.default_rng(2).poisson(MIXED.means(period)[chosen] * factors)
    for count in (0, 2, 9):
        chance = MIXED.chance_of_at_most(count, period)
        assert within_sampling_error(np.sum(counts <= count), DRAWS, chance)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.7])
def test_the_intensity_and_the_time_to_a_target_are_those_of_simulated_futures(drawn, share):
    chosen, factors = drawn
    now = CURVES[chosen, 0] * factors
    assert within_sampling_error(np.sum(now <= MIXED.intensity(share)), DRAWS, share)
    target, time = 0.9, MIXED.time_to_reach(share, 0.9)
    later = np.array([np.interp(np.linspace(time, 10, 500), TIMES, c).max() for c in CURVES])
    is_there = (now <= target) | (later[chosen] * factors <= target)
    if time == 0:
        assert np.mean(now <= target) > share
    else:
        assert within_sampling_error(is_there.sum(), DRAWS, share)


def test_a_target_that_is_never_reached_takes_for_ever():
    assert single(1000, [2, 2, 2]).time_to_reach(0.5, 1) == math.inf


def test_intervals_of_small_counts_hold_nearer_their_level_than_plain_quantiles_do():
    ours, plain, level = [], [], single(1e6, [1, 1, 1])
    for mean in np.linspace(0.5, 8, 60):
        counts = stats.poisson(mean)
        low, high = level.count_interval(0.9, mean)
        ours.append(counts.cdf(high) - counts.cdf(low - 1))
        plain.append(counts.cdf(counts.ppf(0.95)) - counts.cdf(counts.ppf(0.05) - 1))
    assert 0.9 <= np.mean(ours) < (0.9 + np.mean(plain)) / 2
