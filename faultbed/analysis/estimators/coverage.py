"""Fits Malaiya's logarithmic-exponential model of faults found against coverage.

    faults(C) = a0 log(1 + a1 (exp(a2 C) - 1))

Beyond its knee the curve is the line a0 (log a1 + a2 C), which meets 0 at C = -log(a1) / a2.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from faultbed.analysis.numerics import ABOVE_ZERO
from faultbed.support.arrays import Floats

FEWEST_POINTS = 4
ZOOMS = 5


class CoverageFit(NamedTuple):
    """The curve's knee, and the `further` faults that it expects by full coverage."""

    knee: float
    further: float


def fit_coverage_model(coverage: ArrayLike, faults: ArrayLike) -> CoverageFit | None:
    """Fit by least squares, with the knee between 0 and 1. Return None for too little data."""
    levels, first = np.unique(np.asarray(coverage, dtype=np.float64), return_index=True)
    found = np.asarray(faults, dtype=np.float64)[first]
    if len(levels) < FEWEST_POINTS or not found.any():
        return None

    def curve(knee: Floats, log_a2: Floats, at: Floats) -> Floats:
        a2 = np.exp(log_a2)
        shape: Floats = np.logaddexp(0, a2 * (at - knee) + np.log1p(-np.exp(-a2 * at) + ABOVE_ZERO))
        return shape

    # Data that saturates early leaves a ridge with no peak, so a box is searched, ever more finely.
    low, high = bounds = np.array([[0.0, 0.0], [1.0, 5.0]])
    for _ in range(ZOOMS):
        knees, log_a2s = np.reshape(np.meshgrid(*np.linspace(low, high, 11).T), (2, -1, 1))
        curves = curve(knees, log_a2s, levels)
        scales = curves @ found / np.maximum(np.sum(curves**2, axis=1), ABOVE_ZERO)
        best = np.sum((found - scales[:, None] * curves) ** 2, axis=1).argmin()
        centre = np.array([knees[best, 0], log_a2s[best, 0]])
        low, high = np.clip([centre - (high - low) / 5, centre + (high - low) / 5], *bounds)
    ends = curve(knees[best], log_a2s[best], np.array([levels[-1], 1]))
    return CoverageFit(float(centre[0]), float(scales[best] * (ends[1] - ends[0])))
