"""Finds the maximum of a function of a few shape parameters, or shows that there is none.

A likelihood often has no peak: it rises for ever towards a simpler model. A search that merely
stops there reports huge parameters that mean nothing. So each axis names the limits at its ends,
those are searched too, and a peak counts only if it stands above them and above its surroundings.
"""

import enum
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit, logit

from faultbed.analysis.optimization.newton import Climbs, Objectives, noise
from faultbed.analysis.roots import NoZeroError, zero_between
from faultbed.support.arrays import Floats, Values

Shape = Sequence[Values]
Objective = Callable[[Floats], Floats]
"""From a row of coordinates for each point to a value for each."""

FAR = 60.0
"""The coordinate that stands for a limit: exp(-60) is as good as 0."""
CONSTANT_RATE = "a constant rate"
NO_FAULT_LEFT = "no fault left"
RISING = "a rising intensity"
ONE_BURST = "a single burst"

# Climbs start from this many peaks of a grid.
STARTS = 3
# The points along each axis of that grid, by the number of axes.
GRID_POINTS, SPARSEST_GRID = {1: 41, 2: 15, 3: 7, 4: 5}, 3
# Heights are tied if they differ by no more than so many times their rounding noise.
TIE = 10


class FitStatus(enum.StrEnum):
    OK = "ok"
    NO_GROWTH = "no_growth"
    EXHAUSTED = "exhausted"
    NOT_APPLICABLE = "not_applicable"
    FAILED = "failed"


class NoEstimateError(Exception):
    """The likelihood has no maximum that a search can reach. The message says why."""


class Peak(NamedTuple):
    """Where a search ended, and the `limit` that it is at, if any."""

    shape: Shape
    limit: str | None = None


@dataclass(frozen=True)
class Axis:
    """A shape parameter as a function of a coordinate that runs over the whole line.

    The first scan covers coordinates from `low` to `high`. `below` and `above` name what the model
    becomes at either end, if that is still a model.
    """

    low: float
    high: float
    below: str | None = None
    above: str | None = None
    scale: Literal["log", "logit", "sinh", "linear"] = "log"
    unit: float = 1

    @property
    def limits(self) -> list[tuple[float, str]]:
        """The coordinate and the name of each end at which there is still a model."""
        return [(end, name) for end, name in ((-FAR, self.below), (FAR, self.above)) if name]

    def value(self, coordinate: Values) -> Values:
        return self.unit * self.in_units(coordinate)

    def in_units(self, coordinate: Values) -> Values:
        return _TRANSFORMS[self.scale][0](coordinate)

    def coordinate(self, value: float) -> float:
        coordinate = float(_TRANSFORMS[self.scale][1](value / self.unit))
        return math.copysign(FAR, coordinate) if math.isinf(coordinate) else coordinate


_TRANSFORMS: dict[str, tuple[Callable[[Values], Values], Callable[[Values], Values]]] = {
    "log": (np.exp, np.log),
    "logit": (expit, logit),
    "sinh": (np.sinh, np.arcsinh),
    "linear": (np.positive, np.positive),
}


def shapes_at(axes: Sequence[Axis], points: Floats) -> Shape:
    """A column of values for each axis, ready to broadcast against a row of times."""
    return [axis.value(points[:, place, None]) for place, axis in enumerate(axes)]


def on_axes(function: Callable[[Shape], Values], axes: Sequence[Axis], size: int) -> Objective:
    """A function of shapes as one of coordinates. `size` is its work for each, to bound memory."""
    batch = max(1, 2**20 // max(size, 1))

    def objective(points: Floats) -> Floats:
        values = np.empty(len(points))
        for first in range(0, len(points), batch):
            rows = slice(first, first + batch)
            values[rows] = np.ravel(function(shapes_at(axes, points[rows])))
        values[~np.isfinite(values)] = -np.inf
        return values

    return objective


def root(score: Callable[[float], float], low: float, high: float) -> float:
    """The zero of a score function that changes sign between the two bounds."""
    try:
        return zero_between(score, low, high, absolute=1e-300, relative=1e-12)
    except NoZeroError:
        raise NoEstimateError("the search did not converge") from None


class _End(NamedTuple):
    """Where a climb on the objective of number `problem` ended."""

    problem: int
    height: float
    point: Floats
    settled: bool
    limit: str | None = None


def maximise(objective: Objective, axes: Sequence[Axis], *, spiky: bool = False) -> Peak:
    """The highest peak or limit.

    With `spiky`, tied failures let the objective rise without bound in some corner. That spike is
    no estimate, and is passed over if there is a true peak.
    """
    (ends,) = _explore(_alone(objective), 1, axes)
    if not ends:
        raise NoEstimateError("the likelihood is not finite anywhere")
    if not (peak := _best(ends, axes, spiky)):
        raise NoEstimateError("the likelihood has no peak; the search did not converge")
    return peak


def maximise_each(
    objectives: Objectives, axes: Sequence[Sequence[Axis]], spiky: Sequence[bool]
) -> list[Peak | None]:
    """As `maximise` does, with None for no estimate. The axes may differ only in their units."""
    return list(map(_best, _explore(objectives, len(axes), axes[0]), axes, spiky))


def highest_with(objective: Objective, start: Floats, held: int) -> tuple[float, Floats]:
    """The height and the place of the nearest peak with one coordinate held, and any at a limit."""
    free = [place for place, x in enumerate(start) if place != held and abs(x) != FAR]
    (end,) = _climb(_alone(objective), [0], start[None], free)
    return end.height, end.point


def _alone(objective: Objective) -> Objectives:
    """Each climb has its own call, since a product of matrices rounds by the rows that it has."""
    return lambda _, points: np.array([objective(row) for row in points])


def _explore(objectives: Objectives, count: int, axes: Sequence[Axis]) -> list[list[_End]]:
    """For each objective, the climbs from the peaks of a grid, and then those at the limits."""
    every_axis = list(range(len(axes)))
    inside = _climb(objectives, *_starts(objectives, count, axes), every_axis)
    ends: list[list[_End]] = [[] for _ in range(count)]
    for end in itertools.chain(inside, *_limits(objectives, axes, inside, every_axis)):
        ends[end.problem].append(end)
    return ends


def _best(ends: list[_End], axes: Sequence[Axis], spiky: bool) -> Peak | None:
    settled = [end for end in ends if end.settled]
    if not settled:
        return None
    passed_over = spiky and any(end.limit is None for end in settled)
    top = max(end.height for end in (settled if passed_over else ends))
    good = [end for end in settled if end.height >= top - TIE * noise(top)]
    if not good:
        return None
    best = max(good, key=_preference)
    shape = [float(axis.value(x)) for axis, x in zip(axes, best.point, strict=True)]
    return Peak(shape, best.limit)


def _preference(end: _End) -> tuple[bool, int, float]:
    """Of those as high as each other, the one that is furthest into the limits tells the truth."""
    at_limits = sum(abs(x) == FAR for x in end.point.tolist())
    return end.limit == CONSTANT_RATE, at_limits, end.height


def _starts(objectives: Objectives, count: int, axes: Sequence[Axis]) -> tuple[list[int], Floats]:
    """The highest local peaks of a grid, with the number of the objective that each is on."""
    size = GRID_POINTS.get(len(axes), SPARSEST_GRID)
    grid = np.stack(np.meshgrid(*(np.linspace(a.low, a.high, size) for a in axes)), axis=-1)
    points = grid.reshape(-1, len(axes))
    heights = objectives(np.arange(count), np.broadcast_to(points, (count, *points.shape)))
    around = _highest_nearby(heights.reshape(count, *grid.shape[:-1])).reshape(count, -1)
    is_peak = (heights == around) & np.isfinite(heights)
    problems, places = [], []
    for problem in range(count):
        (peaks,) = is_peak[problem].nonzero()
        highest = peaks[np.argsort(-heights[problem, peaks])[:STARTS]].tolist()
        problems += [problem] * len(highest)
        places += highest
    return problems, points[places]


def _highest_nearby(grids: Floats) -> Floats:
    """For each point of each grid, the greatest of its own height and its neighbours'."""
    for axis in range(1, grids.ndim):
        places = np.arange(grids.shape[axis])
        before, after = (grids.take(places + shift, axis, mode="clip") for shift in (-1, 1))
        grids = np.maximum(grids, np.maximum(before, after))
    return grids


def _limits(
    objectives: Objectives, axes: Sequence[Axis], origins: list[_End], free: list[int]
) -> list[list[_End]]:
    """From each origin, the climbs that have one free coordinate, or more, held at a limit."""
    found: list[list[_End]] = [[] for _ in origins]
    if not origins:
        return found
    problems = [origin.problem for origin in origins]
    for place in free:
        rest = [other for other in free if other != place]
        for coordinate, limit in axes[place].limits:
            starts = np.array([origin.point for origin in origins])
            starts[:, place] = coordinate
            ends = _climb(objectives, problems, starts, rest, limit)
            unsettled = [end for end in ends if not end.settled]
            further = iter(_limits(objectives, axes, unsettled, rest))
            for own, end in zip(found, ends, strict=True):
                beyond = [] if end.settled else next(further)
                if limit == CONSTANT_RATE:
                    beyond = [each._replace(limit=limit) for each in beyond]
                own += [end, *beyond]
    return found


def _climb(
    objectives: Objectives,
    problems: list[int],
    starts: Floats,
    free: list[int],
    limit: str | None = None,
) -> list[_End]:
    if not problems:
        return []
    climbs = Climbs(objectives, np.array(problems), starts, free)
    heights, settled = climbs.heights.tolist(), climbs.settled.tolist()
    return [
        _End(*end, limit) for end in zip(problems, heights, climbs.points, settled, strict=True)
    ]
