"""Boxes of the input space, and the box to which a condition confines the inputs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from faultbed.generator.tree import Binary, Expression
from faultbed.support.arrays import Counts, Words
from faultbed.support.random_streams import GOLDEN, mix

Points = Counts
"""A row for each input, and a column for each of its numbers."""

NEGATIONS = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


def input_name(axis: int) -> str:
    return f"x{axis + 1}"


def input_index(variable: Expression) -> int | None:
    """
    >>> input_index("x3"), input_index("level")
    (2, None)
    """
    if isinstance(variable, str) and variable.startswith("x") and variable[1:].isdecimal():
        return int(variable[1:]) - 1
    return None


@dataclass(frozen=True, slots=True)
class Box:
    """The lowest and highest value of each of the input's numbers. The empty box is None."""

    ranges: tuple[tuple[int, int], ...]

    def width(self, axis: int) -> int:
        low, high = self.ranges[axis]
        return high - low + 1

    def share_of(self, whole: Box) -> float:
        share = 1.0
        for (low, high), (lowest, highest) in zip(self.ranges, whole.ranges, strict=True):
            share *= (high - low + 1) / (highest - lowest + 1)
        return share

    def limited(self, axis: int, low: int, high: int) -> Box | None:
        low, high = max(low, self.ranges[axis][0]), min(high, self.ranges[axis][1])
        if low > high:
            return None
        return Box((*self.ranges[:axis], (low, high), *self.ranges[axis + 1 :]))

    def within(self, other: Box) -> Box | None:
        pairs = zip(self.ranges, other.ranges, strict=True)
        ranges = tuple((max(one[0], two[0]), min(one[1], two[1])) for one, two in pairs)
        return Box(ranges) if all(low <= high for low, high in ranges) else None

    def slices(self, count: int) -> list[Box]:
        """Cut the box into equal parts along its first axis, as a program's operations do."""
        (low, _), width = self.ranges[0], self.width(0)
        starts = [low + (part * width + count - 1) // count for part in range(count + 1)]
        return [Box(((starts[i], starts[i + 1] - 1), *self.ranges[1:])) for i in range(count)]

    def points(self, words: Words) -> Points:
        return points_in(np.array(self.ranges), words)


def points_in(ranges: Counts, words: Words) -> Points:
    """Return the point that each word stands for, in one box's ranges or each in its own.

    A program makes its numbers from a word in the same way.
    """
    lows, highs = ranges[..., 0], ranges[..., 1]
    salts = GOLDEN * np.arange(1, ranges.shape[-2] + 1, dtype=np.uint64)
    offsets = mix(words[:, None] + salts) % (highs - lows + 1).astype(np.uint64)
    return lows + offsets.astype(np.int64)


def hull(boxes: Iterable[Box | None]) -> Box | None:
    """Return the smallest box that holds all the boxes."""
    ranges = [box.ranges for box in boxes if box]
    if len(ranges) < 2:
        return Box(ranges[0]) if ranges else None
    ends = (zip(*each, strict=True) for each in zip(*ranges, strict=True))
    return Box(tuple((min(lows), max(highs)) for lows, highs in ends))


def narrowed(box: Box | None, condition: Expression, holds: bool = True) -> Box | None:
    """Return a box with every input of `box` on which the condition's truth is `holds`.

    Only a comparison of an input with a constant says anything, so the box may hold others too.

    >>> narrowed(Box(((0, 9), (0, 9))), Binary("&&", Binary(">", "x2", 6), Binary("<", "fee", 3)))
    Box(ranges=((0, 9), (7, 9)))
    """
    if box is None:
        return None
    match condition:
        case int():
            return box if bool(condition) == holds else None
        case Binary("&&" | "||" as connective, left, right):
            if holds == (connective == "&&"):
                return narrowed(narrowed(box, left, holds), right, holds)
            return hull([narrowed(box, left, holds), narrowed(box, right, holds)])
        case Binary(comparison, left, int(value)) if (axis := input_index(left)) is not None:
            return _compared(box, axis, comparison if holds else NEGATIONS[comparison], value)
    return box


def disagreement(box: Box, one: Expression, other: Expression) -> Box | None:
    """Return a box with every input on which just one of two conditions holds."""

    def only(holding: Expression, failing: Expression) -> Box | None:
        # What the second condition rules out can tighten what the first allowed.
        return narrowed(narrowed(narrowed(box, holding), failing, False), holding)

    return hull([only(one, other), only(other, one)])


def _compared(box: Box, axis: int, comparison: str, value: int) -> Box | None:
    low, high = box.ranges[axis]
    below, above = (low, value - 1), (value + 1, high)
    if comparison == "!=":
        return hull([box.limited(axis, *below), box.limited(axis, *above)])
    sides = {"<": below, "<=": (low, value), "==": (value, value), ">=": (value, high), ">": above}
    return box.limited(axis, *sides[comparison])
