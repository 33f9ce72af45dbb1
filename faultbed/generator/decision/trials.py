"""Measures candidates' sizes on inputs from their own boxes, so that a small one costs no more."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from faultbed.generator.decision.boxes import Points
from faultbed.generator.decision.candidates import CandidateFault
from faultbed.generator.decision.interpreter import WrongStatement, interpret
from faultbed.generator.decision.operators import TRAPS
from faultbed.generator.decision.rules import DecisionProgram
from faultbed.support.random_streams import hashes

MOST_INPUTS_AT_ONCE = 2**16


class SizeEstimate(NamedTuple):
    """Of `runs` inputs in its box, the candidate alone fired on some and failed `failing`."""

    candidate: CandidateFault
    runs: int
    fired: int
    failing: Points

    @property
    def size(self) -> float:
        return self.candidate.volume * len(self.failing) / self.runs

    @property
    def standard_error(self) -> float:
        # Shrunk towards a half, so that runs that all end alike do not claim to be exact.
        share = (len(self.failing) + 0.5) / (self.runs + 1)
        return self.candidate.volume * math.sqrt(share * (1 - share) / self.runs)


def try_out(
    program: DecisionProgram, keyed: Sequence[tuple[CandidateFault, int]], runs: int
) -> Iterator[SizeEstimate]:
    """Each candidate comes with the key of its inputs, and its trial depends on nothing else."""
    at_once = MOST_INPUTS_AT_ONCE // runs
    for start in range(0, len(keyed), at_once):
        yield from _together(program, keyed[start : start + at_once], runs)


def _together(
    program: DecisionProgram, keyed: Sequence[tuple[CandidateFault, int]], runs: int
) -> Iterator[SizeEstimate]:
    indices, edits, parts = np.arange(runs, dtype=np.uint64), [], []
    for place, (candidate, key) in enumerate(keyed):
        rows = range(place * runs, (place + 1) * runs)
        edits.append(WrongStatement(candidate.statement, candidate.wrong, rows))
        parts.append(candidate.box.points(hashes(key, indices)))
    points = np.concatenate(parts)
    outputs, fired = interpret(program, points, edits)
    traps = np.repeat([candidate.operator in TRAPS for candidate, _ in keyed], runs)
    failed, in_doubt = fired & traps, fired & ~traps
    if in_doubt.any():
        failed[in_doubt] = outputs[in_doubt] != interpret(program, points[in_doubt]).values
    each = zip(keyed, parts, fired.reshape(-1, runs), failed.reshape(-1, runs), strict=True)
    for (candidate, _), tried, its_firing, its_failures in each:
        yield SizeEstimate(candidate, runs, int(its_firing.sum()), tried[its_failures])
