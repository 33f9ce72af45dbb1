"""Finds a correct program's boundary values, as a tester would from its specification."""

from collections.abc import Iterator
from dataclasses import replace

from faultbed.generator.decision.boxes import Box, disagreement
from faultbed.generator.decision.operators import FaultContext, wrong_threshold
from faultbed.generator.decision.rules import DecisionProgram, DecisionSite
from faultbed.generator.tree import Compound


def boundary_boxes(program: DecisionProgram) -> list[Box]:
    """Return a box for each end of an input's range, and each side of a threshold on an input.

    Each box fixes that input, and keeps the others to where the threshold can decide something.
    """
    space = program.space
    boxes = [
        space.limited(axis, end, end) for axis, ends in enumerate(space.ranges) for end in ends
    ]
    for number in sorted(program.sites):
        boxes += _threshold_boxes(program.sites[number])
    return [box for box in dict.fromkeys(boxes) if box]


def _threshold_boxes(site: DecisionSite) -> Iterator[Box]:
    match site.statement.expression:
        case Compound("choice" | "ratio", (condition, *_)):
            pass
        case condition if site.statement.type != "branch":
            return
    if not site.box:
        return
    # The inputs next to a threshold are those whose decision would change if it moved by one.
    for moved in wrong_threshold(FaultContext(replace(site.statement, expression=condition))):
        box = disagreement(site.box, condition, moved)
        if box and any(box.width(n) == 1 < site.box.width(n) for n in range(len(box.ranges))):
            yield box
