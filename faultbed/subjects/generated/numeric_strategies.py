"""Test strategies for a program whose input is a list of numbers."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from faultbed.generator.decision.boxes import Box, Points, points_in
from faultbed.harness.inputs.usage import Stays, UsageRegion
from faultbed.harness.runner import ChosenStream, Stream, rows_with
from faultbed.subjects.generated.strategies import drawn_from
from faultbed.support.arrays import Words
from faultbed.support.random_streams import hashes, stream_key

# Adaptive testing forgets its earlier tests after this many, or each would cost more than the last.
REMEMBERED = 100
SESSIONS_AT_ONCE, SESSIONS_KEPT = 32, 16
# Distances are taken on a grid this fine, as whole numbers that no rounding can reorder.
DISTANCE_GRID = 1024


class Mixture(NamedTuple):
    """Inputs that are spread evenly over each box, which has its share of them."""

    shares: Sequence[float]
    boxes: Sequence[Box]

    @classmethod
    def evenly(cls, boxes: Sequence[Box]) -> "Mixture":
        return cls([1 / len(boxes)] * len(boxes), boxes)

    @classmethod
    def of_regions(cls, regions: Sequence[UsageRegion], space: Box) -> "Mixture":
        boxes = []
        for region in regions:
            ranges = list(space.ranges)
            for place, low, high in region.ranges:
                ranges[place] = low, high
            boxes.append(Box(tuple(ranges)))
        return cls([region.share for region in regions], boxes)

    def within(self, box: Box) -> "Mixture":
        """Return the part of the mixture in a box. The shares are still those of all inputs."""
        shares, boxes = [], []
        for share, whole in zip(self.shares, self.boxes, strict=True):
            if share and (part := whole.within(box)):
                shares.append(share * part.share_of(whole))
                boxes.append(part)
        return Mixture(shares, boxes)


def at_random(key: int, mixture: Mixture, stays: Stays | None = None) -> Stream:
    """Return random inputs from a box that is drawn for each run, or for each stay."""
    ranges = np.array([box.ranges for box in mixture.boxes])

    def inputs(indices: Words) -> Words:
        visits = stays.number_of(indices) if stays else indices
        chosen = ranges[drawn_from(mixture.shares, key, visits)]
        points = points_in(chosen, hashes(key, indices))
        if not stays:
            return rows_with(points)
        # Squeezing a range into each of its parts equally often leaves its values equally likely.
        lows, widths = chosen[..., 0], chosen[..., 1] - chosen[..., 0] + 1
        areas = Box(((0, stays.parts - 1),) * ranges.shape[1])
        parts = areas.points(hashes(stream_key(key, "area"), visits))
        return rows_with(lows + (parts * widths + points - lows) // stays.parts)

    return ChosenStream(key, inputs)


def in_turn(key: int, boxes: Sequence[Box]) -> Stream:
    ranges = np.array([box.ranges for box in boxes])
    return ChosenStream(key, lambda i: rows_with(points_in(ranges[i % len(boxes)], hashes(key, i))))


def antirandom(key: int, space: Box) -> Stream:
    """Return random inputs, each followed by its mirror images, the least alike first.

    As for bits, the numbers to mirror are given by the rows of a Hadamard matrix and their
    complements.
    """
    from scipy.linalg import hadamard  # It is slow to import, and few experiments need it.

    count = len(space.ranges)
    rows = hadamard(1 << (count - 1).bit_length())[:, :count] < 0
    mirrored = np.hstack([rows, ~rows]).reshape(-1, count)
    cycle, ends = np.uint64(len(mirrored)), np.sum(space.ranges, axis=1)

    def inputs(indices: Words) -> Words:
        points = space.points(hashes(key, indices // cycle))
        return rows_with(np.where(mirrored[indices % cycle], ends - points, points))

    return ChosenStream(key, inputs)


def adaptive(key: int, space: Box, candidates: int) -> Stream:
    """Return, of each run's random candidates, the one farthest from its nearest earlier test.

    This is adaptive random testing with a fixed-size candidate set, after Chen, Leung and Mak.
    """
    batch_length = SESSIONS_AT_ONCE * REMEMBERED

    @functools.lru_cache(SESSIONS_KEPT)
    def batch(number: int) -> Points:
        first, count = number * batch_length * candidates, batch_length * candidates
        pool = space.points(hashes(key, np.arange(first, first + count, dtype=np.uint64)))
        return _spread_out(pool.reshape(SESSIONS_AT_ONCE, REMEMBERED, candidates, -1), space)

    def inputs(indices: Words) -> Words:
        numbers, places = np.divmod(indices.astype(np.int64), batch_length)
        points = np.zeros((len(indices), len(space.ranges)), np.int64)
        for number in np.unique(numbers).tolist():
            points[numbers == number] = batch(number)[places[numbers == number]]
        return rows_with(points)

    return ChosenStream(key, inputs)


def _spread_out(pool: Points, space: Box) -> Points:
    """Choose each run's test from its candidates, and return the sessions one after another."""
    on_grid = ((pool - space.ranges[0][0]) * DISTANCE_GRID // space.width(0)).astype(float)
    sessions, best = np.arange(len(pool)), np.zeros(pool.shape[:2], np.intp)
    tests = on_grid[:, :, 0].copy()
    squares = np.sum(tests**2, axis=2)
    for run in range(1, REMEMBERED):
        options = on_grid[:, run]
        to_each = squares[:, None, :run] - 2 * options @ tests[:, :run].transpose(0, 2, 1)
        to_nearest = to_each.min(axis=2) + np.sum(options**2, axis=2)
        best[:, run] = to_nearest.argmax(axis=1)
        tests[:, run] = options[sessions, best[:, run]]
        squares[:, run] = np.sum(tests[:, run] ** 2, axis=1)
    chosen: Points = np.take_along_axis(pool, best[:, :, None, None], axis=2)
    return chosen.reshape(-1, pool.shape[-1])
