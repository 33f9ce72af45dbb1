"""The logarithmic Poisson model."""

import numpy as np

from faultbed.analysis.models.base import FLAT
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.models.stack import Stack, row_sums
from faultbed.analysis.numerics import choose, log1p_ratio
from faultbed.analysis.optimization.roots import find_root
from faultbed.analysis.optimization.search import CONSTANT_RATE, Axis, Shape
from faultbed.support.arrays import Values

# The score is scanned at these decays, on so many terms at a time to bound the memory.
DECAYS, AT_ONCE = np.append(0, 10 ** np.arange(-2, 150.25, 0.25)), 2**17
# Past this multiple of 1 / the first failure's time, it no longer turns from rising to falling.
LAST_TURN = 1e3
# Below this decay, the closed form of the score loses digits.
SERIES_BELOW = 1e-4


class LogPoisson(Nhpp):
    """The logarithmic Poisson model: b0 log(1 + b1 t) failures are expected by time t.

    Musa and Okumoto (1984); Hoppa (1995), §2.3.3.4. The shape is b1.
    """

    name = "log-poisson"
    title = "Logarithmic Poisson"
    parameters = ("b0", "b1")
    aliases = ("musa-okumoto", "mo", "logarithmic", "logarithmic-poisson")
    solves_times = True
    unsolvable = "failures at time 0 leave the likelihood without a maximum"
    axes = (Axis(-6, 24, CONSTANT_RATE),)

    def publish(self, scale: Values, shape: Shape, unit: Values) -> tuple[Values, ...]:
        return scale / np.log1p(shape[0]), shape[0] / unit

    def shape_of(self, unit: float, b0: float, b1: float) -> Shape:
        return [b1 * unit]

    def log_intensity(self, t: Values, decay: Values) -> Values:
        return -np.log1p(decay * t)

    def log_mean(self, t: Values, decay: Values) -> Values:
        return np.log(t * log1p_ratio(decay * t))

    def solve(self, stack: Stack) -> Values:
        """Find every peak of the likelihood, which can have several, and take the highest.

        A failure at time 0 also sends it to infinity with b1. That spike is no estimate.
        """
        n, times = stack.failures, stack.times
        first = times.min(axis=-1, keepdims=not stack.is_single, where=times > 0, initial=1)
        grid = DECAYS[: DECAYS.searchsorted(LAST_TURN / first.min()) + 1]
        columns, step = grid.reshape(-1, *[1] * times.ndim), max(AT_ONCE // times.size, 1)
        scores = [_score(columns[at : at + step], times, n) for at in range(0, len(grid), step)]
        is_rising = np.concatenate(scores) > 0
        turns = is_rising[:-1] & ~is_rising[1:] & (columns[:-1] < LAST_TURN / first)
        turns = turns.reshape(-1, *first.shape)
        best = choose(is_rising[0].reshape(first.shape)[()], np.nan, 0.0)
        cells = np.arange(len(turns)).reshape(-1, *[1] * first.ndim)
        while (has_turn := turns.any(axis=0)).any():
            cell = turns.argmax(axis=0)
            peak = find_root(_score, grid[cell], grid[cell + 1], times, n, where=has_turn)
            best = self._likelier(best, peak, stack)
            turns &= cells > cell
        return best

    def _likelier(self, one: Values, other: Values, stack: Stack) -> Values:
        """Return the likelier of two decays, of which either may be NaN."""
        if np.isnan(one).all():
            return other
        is_higher = self.terms([other], stack)[0] > self.terms([one], stack)[0]
        return choose(is_higher | np.isnan(one), other, one)


def _score(decay: Values, times: Values, failures: Values) -> Values:
    """Return the model's mean of t / (1 + decay t), less the observed one."""
    series = 1 / 2 - decay * (5 / 12 - decay * 3 / 8) - choose(decay == 0, FLAT, 0)
    exact = 1 / decay - 1 / ((1 + decay) * np.log1p(decay))
    observed = row_sums(times / (1 + decay * times), failures) / failures
    return choose(decay < SERIES_BELOW, series, exact) - observed
