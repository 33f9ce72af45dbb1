"""Profile-likelihood intervals of covariates' coefficients.

With covariates, a model has too many parameters for `LikelihoodRegion` to sample. So each end of
each interval is found alone, with the other parameters at their best.
"""

import functools
import math

import numpy as np
from scipy.special import ndtri

from faultbed.analysis.fitting.likelihood import profile_likelihood
from faultbed.analysis.fitting.profile_likelihood import Interval, coordinates_of
from faultbed.analysis.models.curve import Curve, quiet, scalar
from faultbed.analysis.optimization.newton import Objectives
from faultbed.analysis.optimization.roots import brent
from faultbed.analysis.optimization.search import maximise_along, only_objective, shapes_at
from faultbed.support.arrays import Floats

# The search for an end starts with this step, and doubles it so many times before it gives up.
FIRST_STEP, DOUBLINGS, TOLERANCE = 0.25, 8, 1e-4
# A fall in log-likelihood that stands for any greater one.
DEEPEST = 1e3


@quiet
def coefficient_intervals(maximum: Curve, level: float) -> dict[str, Interval]:
    model, data = maximum.model, maximum.data
    count = len(data.covariates.names) if data.covariates else 0
    axes, objectives = model.axes, profile_likelihood(model, [data.scaled])
    peak = coordinates_of(maximum)
    reach = float(ndtri((1 + level) / 2))
    intervals = {}
    for place in range(len(axes) - count, len(axes)):
        name, ends = model.parameters[place + 1], []
        for direction in (-1, 1):
            point = peak.copy()
            point[place] = _end(objectives, peak, place, direction, reach)
            curve = Curve(model, maximum.scale, shapes_at(axes, point[None], data.failures), data)
            ends.append(scalar(curve.parameters[name]))
        intervals[name] = Interval(*ends)
    return intervals


def _end(objectives: Objectives, peak: Floats, place: int, direction: int, reach: float) -> float:
    """Find where the root of the deviance, which is nearly straight, is `reach`."""
    profile = only_objective(objectives)
    top = float(profile(peak[None])[0])
    inside = [peak]

    @functools.cache
    def beyond(coordinate: float) -> float:
        # Each climb starts in line with the last two points inside, so as to follow the ridge.
        start = inside[-1].copy()
        start[place] = coordinate
        starts = [start]
        if len(inside) > 1:
            slope = (inside[-1] - inside[-2]) / (inside[-1][place] - inside[-2][place])
            starts.append(inside[-1] + slope * (coordinate - inside[-1][place]))
        start = starts[int(np.argmax(profile(np.array(starts))))]
        height, point = maximise_along(objectives, start, place)
        excess = math.sqrt(2 * min(max(top - height, 0), DEEPEST)) - reach
        if excess < 0 and coordinate != inside[-1][place]:
            inside.append(point)
        return excess

    last = float(peak[place])
    for doubling in range(DOUBLINGS):
        trial = float(peak[place]) + direction * FIRST_STEP * 2**doubling
        if beyond(trial) >= 0:
            return brent(beyond, last, trial, TOLERANCE)
        last = trial
    return direction * math.inf
