"""The boundary values of a correct program, as a tester would read them from its specification."""

from collections.abc import Iterator
from dataclasses import replace

from faultbed.generator.decision.boxes import Box, disagreement
from faultbed.generator.decision.operators import Slip, wrong_threshold
from faultbed.generator.decision.rules import DecisionProgram, DecisionSite
from faultbed.generator.tree import Compound


def boundary_boxes(program: DecisionProgram) -> list[Box]:
    """The two ends of each input's range, and the two sides of each threshold on an input.

    Each box fixes that input, and keeps the others to where the threshold can decide something.
    """
    space = program.space
    boxes = [
        space.limited(place, end, end) for place, ends in enumerate(space.ranges) for end in ends
    ]
    for number in sorted(program.sites):
        boxes += _beside_thresholds(program.sites[number])
    return [box for box in dict.fromkeys(boxes) if box]


def _beside_thresholds(site: DecisionSite) -> Iterator[Box]:
    match site.statement.expression:
        case Compound("choice" | "ratio", (condition, *_)):
            pass
        case condition if site.statement.type != "branch":
            return
    if not site.box:
        return
    # The inputs next to a threshold are those whose decision would change if it moved by one.
    for moved in wrong_threshold(Slip(replace(site.statement, expression=condition))):
        box = disagreement(site.box, condition, moved)
        if box and any(box.width(n) == 1 < site.box.width(n) for n in range(len(box.ranges))):
            yield box
