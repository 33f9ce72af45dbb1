"""Rates of events, and the exact time of the next one.

The next event comes when the integrated rate reaches a standard exponential draw. Replications
advance together an event at a time, so they share the count.
"""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root

from faultbed.analysis.models.base import Moment
from faultbed.analysis.models.curve import Curve
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.models.stepwise import Stepwise
from faultbed.support.arrays import Values
from faultbed.support.errors import InputError

# Shares of the horizon. They crowd at 0, where a rate may be infinite or fall fast.
GRID = np.unique(np.concatenate([np.linspace(0, 1, 2049), np.geomspace(1e-60, 1e-2, 900)]))
# Each cell of the grid is integrated by two rules, which may differ by this share of the whole.
NODES, FEWER_NODES, MAX_ERROR = 5, 4, 2e-3
RULES = {nodes: np.polynomial.legendre.leggauss(nodes) for nodes in (NODES, FEWER_NODES)}
# Rounding may leave a count of faults this far above a whole number, or a rate this far below 0.
COUNT_ROUNDING, RATE_ROUNDING = 1e-9, 1e-12


class Rate(ABC):
    """A rate of events. `key` names it in messages, and it is needed up to the time `end`."""

    poisson = False
    """Whether it depends on time alone."""
    total = math.inf
    """The events expected if the process never stopped."""

    def __init__(self, key: str, end: float) -> None:
        self.key, self.end = key, end

    @abstractmethod
    def intensity(self, at: Moment) -> Values: ...

    @abstractmethod
    def cumulative(self, count: int, t: Values) -> Values:
        """Integrate the intensity from 0 to t, with the count held fixed."""

    def next_event(self, count: int, last: Values, exposure: Values) -> Values:
        """Return the time at which the rate, integrated from `last`, reaches the exposure."""
        return self.inverse(count, self.cumulative(count, last) + exposure)

    def inverse(self, count: int, levels: Values) -> Values:
        """Return the time at which `cumulative` reaches each level, or infinity if past the end."""
        grid = GRID * self.end
        table = np.maximum.accumulate(self.cumulative(count, grid))
        if not np.isfinite(table).all():
            raise InputError(f"{self.key}: the rate is infinite or undefined before the end.")
        times, inside = np.full(np.shape(levels), np.inf), levels < table[-1]
        wanted = levels[inside]
        cell = np.searchsorted(table, wanted, side="right")
        early, late = grid[cell - 1], grid[cell]
        inverse_slope = (late - early) / (table[cell] - table[cell - 1])
        found = early + (wanted - table[cell - 1]) * inverse_slope
        # The chord's slope is all but the tangent's, so each step gains about three digits.
        for _ in range(2):
            shortfall = wanted - self.cumulative(count, found)
            found = np.clip(found + shortfall * inverse_slope, early, late)
        times[inside] = found
        return times


class ModelRate(Rate):
    """The rate of a reliability model, whose own time runs from 0 to 1 over its curve's data."""

    def __init__(self, key: str, end: float, curve: Curve) -> None:
        super().__init__(key, end)
        model, scale, shape = curve.model, curve.scale, curve.shape
        self._model, self._scale, self._shape, self._unit = model, scale, shape, curve.data.end
        self.poisson = isinstance(model, Nhpp)
        self.total = float(model.remaining(scale, shape, Moment(0, 0.0, 0.0)))
        if isinstance(model, Nhpp):
            self.total = float(model.total(scale, shape))
        elif math.isfinite(self.total):
            # What is left of a fault after the last whole one still fails.
            self.total = math.ceil(self.total - COUNT_ROUNDING)

    def intensity(self, at: Moment) -> Values:
        scaled = Moment(at.failures, at.last / self._unit, at.time / self._unit)
        return self._scale / self._unit * np.exp(self._model.log_rate(self._shape, scaled))

    def cumulative(self, count: int, t: Values) -> Values:
        return self._hazard(count, 0.0, t)

    def next_event(self, count: int, last: Values, exposure: Values) -> Values:
        if isinstance(self._model, Stepwise):
            return last + exposure / self.intensity(Moment(count, last, last))
        if self.poisson:
            return super().next_event(count, last, exposure)

        def shortfall(t: Values, start: Values, wanted: Values) -> Values:
            return self._hazard(count, start, t) - wanted

        found = find_root(shortfall, (last, np.full_like(last, self.end)), args=(last, exposure))
        return np.where(found.success, found.x, np.inf)

    def _hazard(self, count: int, last: Values, until: Values) -> Values:
        at = Moment(count, last / self._unit, last / self._unit)
        return self._scale * self._model.hazard(self._shape, at, until / self._unit)


class FunctionRate(Rate):
    """Any function of the time and the count, integrated by Gauss–Legendre quadrature."""

    def __init__(
        self, key: str, end: float, function: Callable[..., Values], poisson: bool = False
    ) -> None:
        super().__init__(key, end)
        self._function, self.poisson, self._grid = vectorized(key, function), poisson, GRID * end
        self._tabulated: tuple[int, Values] = (-1, None)

    def intensity(self, at: Moment) -> Values:
        return self._function(at.time, at.failures)

    def cumulative(self, count: int, t: Values) -> Values:
        cell = np.maximum(np.searchsorted(self._grid, t) - 1, 0)
        rest = self._integral(count, self._grid[cell], t)
        return self._table(count)[cell] + np.where(t > 0, rest, 0)

    def _table(self, count: int) -> Values:
        if self._tabulated[0] != count:
            early, late = self._grid[:-1], self._grid[1:]
            require_rate(self.key, self._function(late, count), late, f"n = {count}")
            cells = self._integral(count, early, late)
            rough = self._integral(count, early, late, FEWER_NODES)
            # At a pole the two rules disagree, and at 0 the first cell never becomes small.
            error = np.abs(cells - rough) + cells * (early == 0)
            if not error.max() <= MAX_ERROR * max(cells.sum(), 1):
                raise InputError(
                    f"{self.key}: the rate explodes, or changes too fast to integrate, near "
                    f"t = {early[np.argmax(error)]:.4g} (n = {count})."
                )
            self._tabulated = count, np.append(0, np.cumsum(cells))
        return self._tabulated[1]

    def _integral(self, count: int, early: Values, late: Values, nodes: int = NODES) -> Values:
        """Integrate over many cells at once, which SciPy's `fixed_quad` does not."""
        half = (late - early) / 2
        return half * sum(
            weight * self._function(early + half * (1 + place), count)
            for place, weight in zip(*RULES[nodes], strict=True)
        )


def vectorized(key: str, function: Callable[..., Values]) -> Callable[[Values, Values], Values]:
    """Make a function take arrays of time and count, even if it was written for single numbers."""
    try:
        inspect.signature(function).bind(1, 1)
    except TypeError:
        raise InputError(f"{key}: the function must take the time and the count.") from None
    try:
        function(np.ones(2), np.ones(2))
    except (TypeError, ValueError):
        function = np.vectorize(function, otypes=[float])
    return lambda t, count: function(t, count) + np.zeros(np.broadcast(t, count).shape)


def require_rate(key: str, rates: Values, times: Values, count: str) -> None:
    wrong = ~(np.isfinite(rates) & (rates > -RATE_ROUNDING))
    if wrong.any():
        rate, time = rates[wrong][0], times[wrong][0]
        way_out = " Write it as max(0, …) if it should stop there." if rate < 0 else ""
        raise InputError(
            f"{key}: the rate is {rate:.4g} at t = {time:.4g} and {count}, but must be finite "
            f"and not negative.{way_out}"
        )
