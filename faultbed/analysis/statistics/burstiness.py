"""Measures how much a failure log comes in bursts, beyond its trend."""

import math

import numpy as np
import scipy

from faultbed.analysis.numerics import ABOVE_ZERO
from faultbed.support.arrays import Floats

SHORT_GAP = 0.05
# A gap's local mean is that of this many on each side of it.
NEIGHBOURS = 5
TREND_TERMS = 4
# The medians of public data sets.
REAL_SHORT_GAPS, REAL_DISPERSION = 0.11, (1.35, 1.66)


def short_gap_share(times: Floats) -> float:
    """Return the share of gaps shorter than 5% of their local mean. Without bursts it is 0.05."""
    gaps = np.diff(times, prepend=0).astype(float)
    if len(gaps) <= 2 * NEIGHBOURS:
        return math.nan
    window = np.ones(2 * NEIGHBOURS + 1)
    window[NEIGHBOURS] = 0
    totals, neighbours = (np.convolve(x, window, "same") for x in (gaps, np.ones_like(gaps)))
    return float(np.mean(gaps < SHORT_GAP * totals / neighbours))


def dispersion(counts: Floats) -> float:
    """Return the variance of counts about their trend, over its mean. Without bursts it is 1.

    It is Pearson's statistic for each degree of freedom. The logarithm of the trend is a polynomial
    in the logarithm of time, which can fall as steeply as a campaign's first days do.
    """
    if len(counts) <= 2 * TREND_TERMS or np.count_nonzero(counts) <= TREND_TERMS:
        return math.nan
    logs = np.log(np.arange(len(counts)) + 0.5)
    terms = np.vander((logs - logs.mean()) / logs.std(), TREND_TERMS)

    def cost(weights: Floats) -> tuple[float, Floats]:
        trend = np.exp(np.minimum(terms @ weights, math.log(2 * np.sum(counts))))
        return float(np.sum(trend - counts * (terms @ weights))), terms.T @ (trend - counts)

    start = np.linalg.lstsq(terms, np.log(counts + 0.5), rcond=None)[0]
    best = scipy.optimize.minimize(cost, start, jac=True).x
    trend = np.maximum(np.exp(terms @ best), ABOVE_ZERO)
    return float(np.sum((counts - trend) ** 2 / trend) / (len(counts) - TREND_TERMS))
