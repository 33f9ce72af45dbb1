"""Tests the data for a trend, and a fitted curve for its goodness of fit."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from faultbed.analysis.data import FailureData
from faultbed.analysis.models.base import Moment
from faultbed.analysis.models.curve import Curve
from faultbed.support.arrays import Floats

SMALLEST_CELL = 5
GROWTH, DECAY = "reliability growth", "reliability decay"
# A p-value below this rejects a constant rate, or a model.
SIGNIFICANCE = 0.05


class Trend(NamedTuple):
    """Laplace's test of whether failures are becoming rarer, as in `Assessment.trend`.

    Attributes
    ----------
    statistic : float
        It is negative if failures are thinning out, and positive if they come ever faster. At a
        constant rate it has the standard normal distribution. It is NaN if the data is too short to
        tell.
    p_value : float
        The chance that a constant rate gives a statistic so far from 0, on either side.
    """

    statistic: float
    p_value: float

    @property
    def verdict(self) -> str:
        """In words: "reliability growth", "reliability decay" or "no clear trend", at 5%."""
        if not self.p_value < SIGNIFICANCE:
            return "no clear trend"
        return GROWTH if self.statistic < 0 else DECAY


def laplace_trend(data: FailureData) -> Trend:
    """Run Laplace's test. Intervals count at their midpoints, with the variance that is left."""
    if not data.end:
        return Trend(math.nan, math.nan)
    times, (starts, ends, counts) = data.scaled.times, data.scaled.intervals
    if not data.grouped and len(times) and times[-1] == 1:
        times = times[:-1]  # A failure that ended the test says nothing about the trend.
    variance = (len(times) + counts.sum()) * (1 - np.sum((ends - starts) ** 3)) / 12
    if variance <= 0:
        return Trend(math.nan, math.nan)
    statistic = (np.sum(times - 0.5) + counts @ ((starts + ends) / 2 - 0.5)) / math.sqrt(variance)
    return Trend(float(statistic), float(2 * ndtr(-abs(statistic))))


class Goodness(NamedTuple):
    """Kolmogorov's distance between the curves of failures, and Pearson's test of their counts.

    The distance has no p-value here, because the usual one is far too kind to a fitted curve.
    """

    distance: float
    chi_square: float
    degrees_of_freedom: int
    p_value: float


def goodness_of_fit(curve: Curve) -> Goodness:
    data = curve.data
    moments, observed = data.cumulative
    if data.grouped:
        expected = curve.expected_failures(np.append(moments, data.end))
    else:
        at = Moment.throughout(data)
        expected = np.cumsum(curve.hazard(at._replace(time=at.last), at.time))
    expected, total = expected[:-1], float(expected[-1])
    gaps = abs(observed / data.failures - expected / total)
    if data.grouped:
        cells = _merge_cells(np.diff(observed, prepend=0), np.diff(expected, prepend=0))
    else:
        gaps = np.append(gaps, abs((observed - 1) / data.failures - expected / total))
        count = max(1, min(data.failures // SMALLEST_CELL, round(2 * data.failures**0.4)))
        seen, _ = np.histogram(np.minimum(expected / total, 1), count, (0, 1))
        cells = np.column_stack([seen, np.full(count, total / count)])
    statistic = float(np.sum((cells[:, 0] - cells[:, 1]) ** 2 / cells[:, 1]))
    freedom = max(len(cells) - len(curve.model.parameters), 0)
    p_value = float(chdtrc(freedom, statistic)) if freedom else math.nan
    return Goodness(float(gaps.max()), statistic, freedom, p_value)


def _merge_cells(observed: Floats, expected: Floats) -> Floats:
    """Join neighbouring intervals until each expects enough failures for Pearson's test."""
    cells = [np.zeros(2)]
    for pair in np.column_stack([observed, expected]):
        if cells[-1][1] >= SMALLEST_CELL:
            cells.append(np.zeros(2))
        cells[-1] += pair
    if len(cells) > 1 and cells[-1][1] < SMALLEST_CELL:
        last = cells.pop()
        cells[-1] += last
    return np.array(cells)
