"""The Littlewood–Verrall model."""

import copy
import functools

import numpy as np
from scipy.special import exprel

from faultbed.analysis.models.base import Model, Moment
from faultbed.analysis.numerics import log1p_ratio
from faultbed.analysis.optimization.search import CONSTANT_RATE, Axis, Shape
from faultbed.support.arrays import Floats, Values
from faultbed.support.random_streams import array_draws

PATHS, BLOCK, MOST_BLOCKS = 4_000, 64, 200
# The times of so many paths stay in the processor's cache.
PATHS_AT_ONCE = 500
# Every forecast uses the same draws, and few need more than these, which are kept.
KEPT_DRAWS = 4 * PATHS * BLOCK


class LittlewoodVerrall(Model):
    """The rate after each repair is itself random: gamma, with shape alpha and rate psi(i).

    So the ith gap x has the hazard alpha / (psi(i) + x), where psi(i) = beta0 + beta1 i. Littlewood
    and Verrall (1973). The shape is 1 / psi(1) and beta1 / psi(1).
    """

    name = "littlewood-verrall"
    title = "Littlewood–Verrall"
    parameters = ("alpha", "beta0", "beta1")
    aliases = ("lv",)
    axes = (
        Axis(-5, 9, "exponential gaps whose mean grows linearly", unit=lambda n: n),
        Axis(-4, 10, CONSTANT_RATE, unit=lambda n: 1 / n),
    )

    def publish(self, scale: Values, shape: Shape, unit: Values) -> tuple[Values, ...]:
        spread, growth = shape
        return scale / spread, unit * (1 - growth) / spread, unit * growth / spread

    def shape_of(self, unit: float, alpha: float, beta0: float, beta1: float) -> Shape:
        return [unit / (beta0 + beta1), beta1 / (beta0 + beta1)]

    def log_rate(self, shape: Shape, at: Moment) -> Values:
        return -np.log(_slowness(shape, at))

    def hazard(self, shape: Shape, at: Moment, until: Values) -> Values:
        steady = (until - at.time) / _slowness(shape, at)
        return steady * log1p_ratio(shape[0] * steady)

    def further_failures(self, scale: Values, shape: Shape, at: Moment, until: Values) -> Values:
        """Simulate the number, which has no closed form, for one set of parameters at a time."""
        if np.size(scale) > 1:
            return np.full(np.shape(scale), np.nan)
        spread, growth = shape
        draws, horizons = _Draws(), np.asarray(until - at.time)
        clocks, counts = np.zeros((PATHS, 1)), np.zeros(horizons.shape)
        for block in range(MOST_BLOCKS):
            slowness = 1 + growth * (at.failures + block * BLOCK + np.arange(BLOCK))
            slowness[0] += 0 if block else spread * (at.time - at.last)
            failures = 0
            for first in range(0, len(clocks), PATHS_AT_ONCE):
                some = clocks[first : first + PATHS_AT_ONCE]
                times = _failure_times(some, draws.take(len(some)), slowness, spread, scale)
                failures += _count_before(times, horizons)
                some[:] = times[:, -1:]
            counts += failures / PATHS
            clocks = clocks[clocks[:, 0] < horizons.max()]
            if not len(clocks):
                break
        return np.where(horizons <= clocks.min(initial=np.inf), counts, np.nan)

    def course(self, scale: Values, shape: Shape, at: Moment, until: Values) -> Values:
        """Approximate it as if each gap lasted until its hazard reached 1, its mean value."""
        spread, growth = shape
        gap = exprel(spread / scale) / scale
        later = np.maximum((until - at.time) / gap - _slowness(shape, at), 0)
        slowness = 1 + growth * (at.failures + 1)
        after_the_first = 2 * later / (slowness + np.sqrt(slowness**2 + 2 * growth * later))
        return np.minimum(scale * self.hazard(shape, at, until), 1) + after_the_first

    def median_of_endless_wait(self, scale: float, shape: Shape, at: Moment) -> float | None:
        """Return the median of the Pareto wait, whose mean is infinite unless alpha is above 1."""
        alpha = scale / shape[0]
        return (
            None if alpha > 1 else float(_slowness(shape, at) / shape[0] * (2 ** (1 / alpha) - 1))
        )

    def time_to_reach(self, scale: Values, shape: Shape, at: Moment, intensity: float) -> Values:
        """Add up the mean gaps until alpha / psi(i) is low enough."""
        spread, growth = shape
        now = 1 + growth * at.failures
        repairs = np.maximum(np.ceil((scale / intensity - now) / growth), 0)
        total = repairs * (now + growth * (repairs - 1) / 2) + spread * (at.time - at.last)
        wait = np.where(scale > spread, total / (scale - spread), np.inf)
        return np.where(scale / _slowness(shape, at) <= intensity, 0, wait)


class _Draws:
    """Exponential draws, from the start of one fixed stream."""

    def __init__(self) -> None:
        self._kept, generator = _cached_draws()
        self._generator = copy.deepcopy(generator)

    def take(self, paths: int) -> Floats:
        """Return a row of a block's draws for each path. They must not be changed."""
        count = paths * BLOCK
        draws, self._kept = self._kept[:count], self._kept[count:]
        if len(draws) < count:
            draws = np.append(draws, self._generator.exponential(size=count - len(draws)))
        return draws.reshape(paths, BLOCK)


@functools.cache
def _cached_draws() -> tuple[Floats, np.random.Generator]:
    generator = array_draws(0, "paths")
    return generator.exponential(size=KEPT_DRAWS), generator


def _failure_times(
    clocks: Floats, draws: Floats, slowness: Floats, spread: float, scale: float
) -> Floats:
    """Add up gaps of slowness × expm1(draw × spread / scale) / spread, in place for speed."""
    gaps = draws * spread
    gaps /= scale
    np.expm1(gaps, out=gaps)
    gaps *= slowness
    gaps /= spread
    times = gaps.cumsum(axis=1)
    times += clocks
    return times


def _count_before(times: Floats, horizons: Floats) -> Values:
    if horizons.size == 1:
        return np.count_nonzero(times < horizons)
    return np.searchsorted(np.sort(times, axis=None), horizons)


def _slowness(shape: Shape, at: Moment) -> Values:
    spread, growth = shape
    return 1 + growth * at.failures + spread * (at.time - at.last)
