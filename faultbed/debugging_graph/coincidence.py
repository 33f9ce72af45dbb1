"""Takes each fault as a version of the program, and measures how often versions fail together."""

import math

import numpy as np

from faultbed.support.arrays import Counts, Floats
from faultbed.support.records import Number, Record

VOTERS = 3


class Coincidence(Record):
    """Knight and Leveson's (1986) test of independent failures, and what a vote gains.

    Attributes
    ----------
    versions : int
        The faults whose failures are known, including those that fail no test.
    observed : int
        The tests on which two or more versions fail.
    expected : float
        How many there would be if the versions failed independently.
    z : float
        The difference between those two, in standard deviations.
    mean_failures : float
        The tests that a version fails, on average.
    mean_failures_two_of_three : float
        The tests on which at least two of three versions fail, on average over all threes.
    """

    versions: int
    observed: int
    expected: Number
    z: Number
    mean_failures: Number
    mean_failures_two_of_three: Number


def coincidence_of(failed: Counts, failing: Counts, tests: int) -> Coincidence:
    """Take how many tests each version `failed`, and how many versions are `failing` each test.

    A test that none fails may be left out of `failing`.
    """
    versions, observed = len(failed), int(np.sum(failing > 1))
    chance = _chance_of_several(failed / tests)
    spread = math.sqrt(max(tests * chance * (1 - chance), 0))
    return Coincidence(
        versions=versions,
        observed=observed,
        expected=tests * chance,
        z=(observed - tests * chance) / spread if spread else math.nan,
        mean_failures=float(failed.mean()) if versions else math.nan,
        mean_failures_two_of_three=_lost_votes(failing, versions),
    )


def _chance_of_several(chances: Floats) -> float:
    """Return the chance that two or more of some independent versions fail.

    The paper's formula subtracts from 1, which loses small chances, and divides by 1 - p.
    """
    if np.sum(chances == 1) > 1:
        return 1.0
    none, one, several = 1.0, 0.0, 0.0
    for chance in chances.tolist():
        several += one * chance
        none, one = none * (1 - chance), one * (1 - chance) + none * chance
    return several


def _lost_votes(failing: Counts, versions: int) -> float:
    if versions < VOTERS:
        return math.nan
    lost = sum(
        tests * (math.comb(wrong, 2) * (versions - wrong) + math.comb(wrong, VOTERS))
        for wrong, tests in enumerate(np.bincount(failing).tolist())
    )
    return float(lost / math.comb(versions, VOTERS))
