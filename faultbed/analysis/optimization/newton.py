"""Newton's method from many starts at once, with differences for derivatives.

A step of one climb is a few dozen operations on tiny arrays, and costs little more for hundreds of
climbs than for one. So the climbs go in step. None of them affects another.
"""

import itertools
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultbed.support.arrays import Flags, Floats, Values

Indices = NDArray[np.intp]
Objectives = Callable[[Indices, Floats], Floats]
"""One function for each history of a stack. It takes each climb's history, and a row of points for
each climb, and returns the height of each point."""

# Derivatives are taken by differences of this step.
STEP, MOST_STEPS = 2e-3, 200
# Newton's step is cut to the longest move, and then tried at each of these multiples.
LONGEST_MOVE, STRIDES = 3, np.array([[4], [2], [1], [0.5], [0.2], [0.05], [0.01], [1e-3]])
# Its part along the steep directions is tried at these. That part leads back to a curved ridge.
STEEP_STRIDES = np.array([[1], [0.3]])
HERE_AND_BESIDE = np.array([[0], [1], [-1]])
# Curvatures: one that only avoids dividing by 0, one that is worth a last step, and a clear peak's.
TINY, CURVED, PEAKED = 1e-12, 1e-5, 1e-4
# In units of rounding noise: a real fall, and a gain too small to matter.
FALL, SLIGHT = 30, 1000


def noise(height: Values) -> Values:
    """Return how much of a height, or of each in an array, may be rounding error."""
    return 1e-9 + 1e-13 * abs(height)


class _Steps(NamedTuple):
    """Newton's step for each of some climbs, along the Hessian's own axes, the flattest first."""

    climbs: Indices
    frames: Floats
    curvatures: Floats
    moves: Floats
    gains: Floats

    def only(self, chosen: Flags) -> "_Steps":
        if chosen.all():
            return self
        climbs, *others = self
        return _Steps(climbs[chosen], *(part[chosen] for part in others))


class Climbs:
    """A climb from each of the `starts`, which changes only the `free` coordinates.

    `histories` says whose objective each one climbs. Once made, it has the `points` where
    they ended, the `heights` there, and whether each has `settled` on a peak.
    """

    def __init__(
        self, objectives: Objectives, histories: Indices, starts: Floats, free: list[int]
    ) -> None:
        self._objectives, self._histories = objectives, histories
        self.points = starts.copy()
        self.heights = objectives(histories, starts[:, None])[:, 0]
        if not free:
            self.settled = np.isfinite(self.heights)
            return
        self.settled = np.zeros(len(starts), dtype=bool)
        self._directions = np.eye(starts.shape[1])[free]
        offsets, self._to_gradient, self._to_hessian = _stencil(len(free))
        self._offsets = offsets @ self._directions
        going = np.arange(len(starts))
        for _ in range(MOST_STEPS):
            steps = self._newton(going)
            has_arrived = steps.gains < noise(self.heights[steps.climbs])
            if has_arrived.any():
                self._finish(steps.only(has_arrived))
            if has_arrived.all():
                break
            going = self._stride(steps.only(~has_arrived))
            if not len(going):
                break

    def _newton(self, climbs: Indices) -> _Steps:
        """Return the next steps. A climb gets none if the objective is not finite all around it."""
        around = self.points[climbs, None] + self._offsets
        rises = self._objectives(self._histories[climbs], around) - self.heights[climbs, None]
        is_finite = np.isfinite(rises).all(axis=1)
        rises = rises[is_finite, :, None]
        curvatures, rotations = np.linalg.eigh(-(self._to_hessian @ rises[:, None])[..., 0])
        slopes = (self._to_gradient @ rises).mT @ rotations
        least_curvatures = np.maximum(abs(slopes) / LONGEST_MOVE, TINY)
        moves = slopes / np.maximum(abs(curvatures[:, None]), least_curvatures)
        frames, gains = rotations.mT @ self._directions, (slopes @ moves.mT)[:, 0, 0]
        return _Steps(climbs[is_finite], frames, curvatures, moves, gains)

    def _finish(self, steps: _Steps) -> None:
        """Take the last step, and tell a peak from a plateau by whether a stride leads downhill."""
        climbs, frames, curvatures, moves, _ = steps
        last_moves = np.where(curvatures[:, None] > CURVED, moves, 0) @ frames
        points = self.points[climbs, None] + last_moves
        probes = points + HERE_AND_BESIDE * frames[:, :1]
        heights = self._objectives(self._histories[climbs], probes)
        here, beside = heights[:, 0], heights[:, 1:].max(axis=1)
        self.points[climbs], self.heights[climbs] = points[:, 0], here
        self.settled[climbs] = beside < here - FALL * noise(here)

    def _stride(self, steps: _Steps) -> Indices:
        """Move each climb to the highest of its trials, and return those that gained by it."""
        climbs, frames, curvatures, moves, gains = steps
        whole, steep = moves @ frames, moves[..., 1:] @ frames[:, 1:]
        strides = np.concatenate([STRIDES * whole, STEEP_STRIDES * steep], axis=1)
        trials = self.points[climbs, None] + strides
        heights = self._objectives(self._histories[climbs], trials)
        before, highest, best = self.heights[climbs], heights.max(axis=1), heights.argmax(axis=1)
        has_risen = highest > before
        if not has_risen.all():
            is_nearly_there = (gains < SLIGHT * noise(before)) & (curvatures[:, 0] > PEAKED)
            self.settled[climbs] = is_nearly_there & ~has_risen
        risen: Indices = climbs[has_risen]
        self.points[risen] = trials[has_risen, best[has_risen]]
        self.heights[risen] = highest[has_risen]
        return risen


@cache
def _stencil(dimensions: int) -> tuple[Floats, Floats, Floats]:
    """Return offsets, and the weights that turn heights there into a gradient and a Hessian."""
    offsets = np.array(list(itertools.product(range(-2, 3), repeat=dimensions)), dtype=np.float64)
    used, sizes = np.count_nonzero(offsets, axis=1), abs(offsets)
    offsets = offsets[(used == 1) | ((used == 2) & (sizes.sum(axis=1) == 2 * sizes.max(axis=1)))]
    gradient = np.zeros((dimensions, len(offsets)))
    hessian = np.zeros((dimensions, dimensions, len(offsets)))
    # These are the weights of central differences of the fourth order.
    for column, offset in enumerate(offsets):
        places, near = np.flatnonzero(offset), abs(offset).max() == 1
        first, last, sign = places[0], places[-1], np.prod(np.sign(offset[places]))
        if first == last:
            gradient[first, column] = sign * (8 if near else -1) / 12
            hessian[first, first, column] = (16 if near else -1) / 12
        else:
            hessian[[first, last], [last, first], column] = sign * (16 if near else -1) / 48
    return offsets * STEP, gradient / STEP, hessian / STEP**2
