"""Moranda's geometric model."""

import numpy as np
from scipy.special import exprel

from faultbed.analysis.models.base import FLAT, Moment
from faultbed.analysis.models.stack import Stack, row_sums
from faultbed.analysis.models.stepwise import Stepwise
from faultbed.analysis.numerics import choose, log1p_ratio
from faultbed.analysis.optimization.roots import find_root
from faultbed.analysis.optimization.search import Axis, Shape
from faultbed.support.arrays import Values


class Geometric(Stepwise):
    """Each repair multiplies the intensity by k: after i failures it is D k^i.

    Moranda's geometric de-eutrophication model; Hoppa (1995), §2.3.3.2. The shape is log k.
    """

    name = "gde"
    title = "Geometric de-eutrophication"
    parameters = ("D", "k")
    aliases = ("geometric", "moranda", "gm")
    solves_times = True
    unsolvable = "so many failures are tied that k runs off to 0 or to infinity"
    axes = (Axis(-4, 4, scale="sinh", unit=lambda n: 1 / n),)

    def publish(self, scale: Values, shape: Shape, unit: Values) -> tuple[Values, ...]:
        return scale / unit, np.exp(shape[0])

    def shape_of(self, unit: float, first: float, k: float) -> Shape:
        return [np.log(k)]

    def rate(self, shape: Shape, failures: Values) -> Values:
        return np.exp(shape[0] * failures)

    def worsening(self, shape: Shape) -> Values:
        return shape[0]

    def solve(self, stack: Stack) -> Values:
        n, spans = stack.failures, stack.edges[..., 1:] - stack.edges[..., :-1]
        stages = np.arange(spans.shape[-1])
        log_spans, offsets = np.log(spans), (n - 1) / 2 - stages

        def score(log_k: Values, log_spans: Values, offsets: Values, lengths: Values) -> Values:
            logs = log_spans + log_k * stages
            weights = np.exp(logs - np.maximum.reduce(logs, -1, keepdims=logs.ndim > 1))
            return row_sums(weights * offsets, lengths) / row_sums(weights, lengths)

        # The score has a root only if some time passed on each side of the middle stage.
        early, late = (row_sums(spans * side, n + 1) for side in (offsets > 0, offsets < 0))
        args = log_spans, offsets, n + 1
        slope = choose((early > 0) & (late > 0), score(0, *args), np.nan)
        # Equal gaps give the score a gradient of about -n² / 12. This is twice Newton's step on it.
        bound = 24 * slope / (n * n)
        while (is_short := score(bound, *args) * bound > 0).any():
            bound = choose(is_short, 4 * bound, bound)
        is_flat = abs(slope) <= FLAT * n
        return choose(is_flat, 0.0, find_root(score, 0, bound, *args, where=~is_flat))

    def further_failures(self, scale: Values, shape: Shape, at: Moment, until: Values) -> Values:
        """Solve dm/dt = D k^m, which is short of the exact mean by at most a share (1 - k) / 2."""
        steady = scale * self.hazard(shape, at, until)
        return np.where(shape[0] * steady < 1, steady * log1p_ratio(-shape[0] * steady), np.inf)

    def time_to_reach(self, scale: Values, shape: Shape, at: Moment, intensity: float) -> Values:
        now, decay = scale * self.rate(shape, at.failures), -shape[0]
        repairs = np.maximum(np.ceil(np.divide(np.log(now / intensity), decay)), 0)
        wait = repairs * exprel(decay * repairs) / exprel(decay) / now
        return np.where(now <= intensity, 0, np.where(decay > 0, wait, np.inf))
