"""Measures how far faults fail on the same tests, compared with independent faults."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy  # It loads `sparse` and `stats` on first use, and a stored result needs neither.

from faultbed.support.arrays import Counts
from faultbed.support.random_streams import array_draws
from faultbed.support.records import Number, Record

# A pair overlaps if it fails together this many times as often as by chance, and significantly.
EXCESS, LEVEL = 3, 0.01
# More tests make more pairs significant. So programs are compared on draws of one size.
DRAWN_TESTS, DRAWS = 1_500, 30
# Past this many faults, the share of overlapping pairs is taken from a sample of them.
MAX_PAIRED, MAX_PAIRED_PER_DRAW = 1_000, 150

Matrix: TypeAlias = "scipy.sparse.csr_array"
"""A row for each of some tests and a column for each fault, with 1 where it fails."""


class Overlap(Record):
    """How far faults fail the same tests, among the faults that fail any.

    Attributes
    ----------
    overlapping_pairs : float
        The share of pairs of faults that fail together at least three times as often as
        independent faults would, with p < 0.01.
    joint_over_product : float
        The tests that both faults of a pair fail, summed over all pairs, and divided by the total
        that independent faults would give.
    concentration : float
        The variance of the number of faults that fail a test, divided by the variance that
        independent faults would give.
    """

    overlapping_pairs: Number
    joint_over_product: Number
    concentration: Number


class FailingRows(NamedTuple):
    """A matrix of so many `tests`, which has `rows` only for the `places` that some fault fails."""

    rows: Matrix
    places: Counts
    tests: int


def as_matrix(tests: Counts, faults: Counts, shape: tuple[int, int]) -> FailingRows:
    """Return the matrix in which each of those tests fails by the fault beside it."""
    places, rows = np.unique(tests, return_inverse=True)
    ones = np.ones(len(tests), np.int64)
    matrix = scipy.sparse.csr_array((ones, (rows, faults)), shape=(len(places), shape[1]))
    return FailingRows(matrix[:, np.unique(faults)], places, shape[0])


def overlap_of(matrix: FailingRows, seed: int) -> Overlap:
    return _overlap(matrix.rows, matrix.tests, MAX_PAIRED, array_draws(seed, "overlap"))


def overlap_in_draws(matrix: FailingRows, seed: int) -> Overlap | None:
    """Return the mean overlap in samples of `DRAWN_TESTS` tests, or None if there are no more."""
    draws, each = array_draws(seed, "overlap", "draws"), []
    if matrix.tests <= DRAWN_TESTS:
        return None
    for _ in range(DRAWS):
        chosen = draws.choice(matrix.tests, DRAWN_TESTS, replace=False)
        rows = matrix.rows[np.flatnonzero(np.isin(matrix.places, chosen))]
        each.append(_overlap(rows, DRAWN_TESTS, MAX_PAIRED_PER_DRAW, draws).as_dict())
    known = {key: [row[key] for row in each if math.isfinite(row[key])] for key in each[0]}
    return Overlap.read({key: float(np.mean(x)) if x else math.nan for key, x in known.items()})


def _overlap(matrix: Matrix, tests: int, max_paired: int, draws: np.random.Generator) -> Overlap:
    faults = matrix.shape[1]
    failed, failing = matrix.sum(axis=0).astype(float), matrix.sum(axis=1).astype(float)
    joint = np.sum(failing * (failing - 1)) / 2
    product = (failed.sum() ** 2 - np.sum(failed**2)) / (2 * tests)
    by_chance = np.sum(failed / tests * (1 - failed / tests))
    variance = np.sum(failing**2) / tests - (failing.sum() / tests) ** 2
    if faults > max_paired:
        matrix = matrix[:, draws.choice(faults, max_paired, replace=False)]
    return Overlap(
        overlapping_pairs=_overlapping_pairs(matrix, tests),
        joint_over_product=float(joint / product) if product else math.nan,
        concentration=float(variance / by_chance) if by_chance and faults > 1 else math.nan,
    )


def _overlapping_pairs(matrix: Matrix, tests: int) -> float:
    if (faults := matrix.shape[1]) < 2:
        return math.nan
    failed, together = matrix.sum(axis=0), scipy.sparse.triu(matrix.T @ matrix, k=1).tocoo()
    pairs = np.column_stack([together.data, failed[together.row], failed[together.col]])
    in_excess = pairs[:, 0] * tests >= EXCESS * pairs[:, 1] * pairs[:, 2]
    distinct, repeats = np.unique(pairs[in_excess], axis=0, return_counts=True)
    both, first, second = distinct.T
    significant = scipy.stats.hypergeom.sf(both - 1, tests, first, second) < LEVEL
    return float(repeats[significant].sum() / math.comb(faults, 2))
