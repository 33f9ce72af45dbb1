"""Fits a model by least squares: to the failures so far, or for a stepwise model to the gaps."""

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.likelihood import on_axes
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.models.stack import Stack
from faultbed.analysis.models.stepwise import Stepwise
from faultbed.analysis.optimization.search import Peak, Shape, maximise
from faultbed.support.arrays import Values


def least_squares(model: Nhpp | Stepwise, data: FailureData) -> tuple[Peak, float | None]:
    """Return the best shape for scaled data, and its scale if there is an estimate."""
    moments, observed = data.cumulative
    if isinstance(model, Stepwise):
        observed = data.spans[:-1]
    elif moments[-1] < data.end:
        moments, observed = np.append(moments, data.end), np.append(observed, data.failures)

    def regress(shape: Shape) -> tuple[Values, Values]:
        """Return the best multiple of the shape's curve, and the sum of squares that it leaves."""
        if isinstance(model, Nhpp):
            curve = model.mean(shape, moments)
        else:
            curve = 1 / model.rate(shape, np.arange(len(observed)))
        factor = curve @ observed / np.sum(curve**2, axis=-1)
        return factor, np.sum((observed - factor[..., None] * curve) ** 2, axis=-1)

    # The log makes it a likelihood, of the size that the search expects, and the floor keeps a
    # perfect fit from being a singularity. Neither moves the minimum.
    floor = 1e-4 * observed @ observed

    def height(shape: Shape, _: Stack) -> Values:
        return -len(observed) / 2 * np.log(regress(shape)[1] + floor)

    objectives = on_axes(height, model.axes, Stack.of_one(data))
    (peak,) = maximise(objectives, model.axes, [data.failures], [False])
    if peak.problem:
        return peak, None
    factor = float(regress(peak.shape)[0])
    return peak, factor if isinstance(model, Nhpp) else 1 / factor
