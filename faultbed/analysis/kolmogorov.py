"""Kolmogorov's test that a sample is uniform, with its exact p-value.

SciPy has it as `kstest`, and a test holds this one to that. It is written out here because
importing `scipy.stats` takes about as long as a whole backtest.
"""

import math

import numpy as np
from scipy.special import gammaln, smirnov

from faultbed.support.arrays import Floats

# Durbin's matrix grows with the sample. Past this size, SciPy's approximation is worth its import.
LARGEST_EXACT = 1_000
# Past this value of size × distance², a sample all but never strays so far on both sides.
ONE_SIDED = 4


def distance_from_uniform(sample: Floats) -> float:
    """The widest gap between the sample's distribution and the diagonal."""
    ordered, steps = np.sort(np.clip(sample, 0, 1)), np.arange(len(sample) + 1) / len(sample)
    return float(np.maximum(steps[1:] - ordered, ordered - steps[:-1]).max())


def chance_of_distance(distance: float, size: int) -> float:
    """That a uniform sample of that size is at least so far from the diagonal."""
    if math.isnan(distance):
        return math.nan
    if size > LARGEST_EXACT:
        from scipy.stats import kstwo

        return float(kstwo.sf(distance, size))
    if distance >= 1 / 2 or size * distance**2 > ONE_SIDED:
        return 2 * float(smirnov(size, distance))
    return 1 - _chance_of_less(distance, size)


def _chance_of_less(distance: float, size: int) -> float:
    """By a power of Durbin's matrix, in the form that Marsaglia, Tsang and Wang (2003) give it."""
    band = math.ceil(size * distance)
    excess, order = band - size * distance, 2 * band - 1
    places = np.arange(order)
    jumps = places[:, None] - places + 1
    matrix = (jumps >= 0).astype(np.float64)
    matrix[:, 0] -= excess ** (places + 1)
    matrix[-1] -= excess ** (order - places)
    matrix[-1, 0] += max(2 * excess - 1, 0) ** order
    # The power must be multiplied by n! / n^n. Each factor takes a share, so that none overflows.
    log_share = gammaln(size + 1) / size - math.log(size)
    matrix *= np.exp(log_share - gammaln(np.maximum(jumps, 0) + 1))
    return float(np.linalg.matrix_power(matrix, size)[band - 1, band - 1])
