"""Draws the pace of a project: how much the program is run in each step of the calendar."""

import math

import numpy as np
from scipy.signal import lfilter

from faultbed.analysis.forecast.network import TIMES
from faultbed.analysis.forecast.training.draws import LogDraws, Range
from faultbed.support.arrays import Floats

# The log's own time. What has been seen runs from 0 to 1, and the rest is its future.
STEPS_IN_THE_PAST = 400
CLOCK = np.arange(round(STEPS_IN_THE_PAST * (1 + TIMES[-1])) + 1) / STEPS_IN_THE_PAST
MIDDLES = (CLOCK[1:] + CLOCK[:-1]) / 2

# The share of the paces that have each kind of untidiness.
SLOW_START, WINDING_DOWN, VARYING_EFFORT, CHANGES_OF_PACE = 0.3, 0.25, 0.6, 0.3
BURSTS, WEEKENDS = 0.65, 0.08

# The ranges that sizes are drawn from. Times are on the log's clock.
RAMP_TIME, RAMP_POWER, LEAST_PACE = (0.08, 1.5), (1, 4), 0.01
WIND_DOWN_TIME, WIND_DOWN_POWER, FINAL_PACE = (0.5, 5), (2, 6), (0.03, 0.4)
EFFORT_SPREAD, EFFORT_MEMORY = (0.15, 0.9), (0.03, 1.5)
CHANGES, CHANGE_SPREAD = (0.3, 2), (0.3, 1.2)
BURST_LENGTH, BURST_SHAPE = (0.004, 0.06), (0.5, 10)
DAYS, WEEK, WORKING_DAYS = (15, 130), 7, 5
# A release is taken up, and is dropped at a multiple of that time. A few users stay on.
UPTAKE_TIME, UPTAKE_POWER, DROP_TIME, DROP_POWER = (0.05, 1.5), (1.5, 25), (1, 5), (2.5, 15)
STRAGGLERS, RELEASE_BURSTS = (0.001, 0.06), 0.4
# A test phase has sessions with idle time between them, and may surge as its deadline nears.
SESSIONS, SESSION_LENGTH, SESSION_SHAPE = 0.8, (0.004, 0.06), (0.05, 0.8)
ROUNDS, ROUND_LENGTH, ROUND_SHAPE = 0.5, (0.06, 0.5), (0.4, 4)
SURGE, SURGE_TIME, SURGE_POWER, SURGE_SIZE = 0.7, (0.5, 3.5), (3, 30), (1.5, 20)


def pace_of_testing(draws: LogDraws) -> Floats:
    """Return the pace of a test that goes on, with its ups and downs."""
    pace = np.ones(len(MIDDLES))
    if draws.has(SLOW_START, "slow start"):
        pace *= LEAST_PACE + _rise(draws.size(RAMP_TIME), draws.size(RAMP_POWER))
    if draws.has(WINDING_DOWN, "winding down"):
        fall = _fall(draws.size(WIND_DOWN_TIME), draws.size(WIND_DOWN_POWER))
        pace *= draws.size(FINAL_PACE) + fall
    if draws.has(VARYING_EFFORT, "varying effort"):
        pace *= _wandering(draws, EFFORT_SPREAD)
    if draws.has(CHANGES_OF_PACE, "varying effort"):
        is_a_change = draws.random.random(len(pace)) < draws.size(CHANGES) / STEPS_IN_THE_PAST
        levels = draws.random.normal(0, draws.size(CHANGE_SPREAD), is_a_change.sum() + 1)
        pace *= np.exp(levels[np.cumsum(is_a_change)])
    if draws.has(BURSTS, "bursts"):
        pace *= _bursts(draws, BURST_LENGTH, BURST_SHAPE)
    if draws.has(WEEKENDS, "bursts"):
        days = MIDDLES * draws.size(DAYS) + draws.random.integers(WEEK)
        pace[days % WEEK >= WORKING_DAYS] *= LEAST_PACE
    return pace


def pace_of_a_release(draws: LogDraws) -> Floats:
    """Return the use of a release, which rises and then dies away as the next one replaces it."""
    uptake = draws.size(UPTAKE_TIME)
    pace = _rise(uptake, draws.size(UPTAKE_POWER))
    pace *= _fall(uptake * draws.size(DROP_TIME), draws.size(DROP_POWER))
    pace += draws.size(STRAGGLERS) * pace.max()
    if draws.has(VARYING_EFFORT, "varying effort"):
        pace *= _wandering(draws, EFFORT_SPREAD)
    if draws.has(RELEASE_BURSTS, "bursts"):
        pace *= _bursts(draws, BURST_LENGTH, BURST_SHAPE)
    return pace


def pace_of_a_phase(draws: LogDraws) -> Floats:
    """Return the pace of a team that tests now and then, between other work."""
    pace = _wandering(draws, EFFORT_SPREAD)
    if draws.has(SESSIONS, "bursts"):
        pace *= _bursts(draws, SESSION_LENGTH, SESSION_SHAPE)
    if draws.has(ROUNDS, "varying effort"):
        pace *= _bursts(draws, ROUND_LENGTH, ROUND_SHAPE)
    if draws.has(SURGE, "late surge"):
        pace *= 1 + draws.size(SURGE_SIZE) * _rise(draws.size(SURGE_TIME), draws.size(SURGE_POWER))
    return pace


def _rise(halfway: float, power: float) -> Floats:
    """Return a curve from 0 to 1, which is steeper for a higher power."""
    return np.asarray(1 / (1 + (halfway / MIDDLES) ** power))


def _fall(halfway: float, power: float) -> Floats:
    return np.asarray(1 / (1 + (MIDDLES / halfway) ** power))


def _wandering(draws: LogDraws, spreads: Range) -> Floats:
    """Return lognormal noise that is correlated over time."""
    spread = draws.size(spreads)
    kept = math.exp(-1 / (draws.size(EFFORT_MEMORY) * STEPS_IN_THE_PAST))
    shocks = draws.random.normal(size=len(MIDDLES))
    shocks[1:] *= math.sqrt(1 - kept**2)
    return np.asarray(np.exp(spread * lfilter([1], [1, -kept], shocks)))


def _bursts(draws: LogDraws, lengths: Range, shapes: Range) -> Floats:
    """Return a level for each stretch of time, from a gamma distribution of mean 1."""
    stretches = (MIDDLES / draws.size(lengths) + draws.random.random()).astype(np.int64)
    shape = draws.size(shapes)
    levels = draws.random.gamma(shape, 1 / shape, stretches[-1] + 1)
    return np.asarray(LEAST_PACE + levels[stretches])
