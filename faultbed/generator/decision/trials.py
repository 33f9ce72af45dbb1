"""Estimates candidates' sizes on inputs from their own boxes, so a small one costs no more."""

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

MAX_BATCH_INPUTS = 2**16


class SizeEstimate(NamedTuple):
    """How often a candidate fired in `runs` inputs from its box, and which of them failed."""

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


def estimate_sizes(
    program: DecisionProgram, keyed: Sequence[tuple[CandidateFault, int]], runs: int
) -> Iterator[SizeEstimate]:
    """Try each candidate on the inputs of its own stream key, independently of the others."""
    at_once = MAX_BATCH_INPUTS // runs
    for start in range(0, len(keyed), at_once):
        yield from _estimate_batch(program, keyed[start : start + at_once], runs)


def _estimate_batch(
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
    failed, to_compare = fired & traps, fired & ~traps
    if to_compare.any():
        failed[to_compare] = outputs[to_compare] != interpret(program, points[to_compare]).values
    each = zip(keyed, parts, fired.reshape(-1, runs), failed.reshape(-1, runs), strict=True)
    for (candidate, _), tried, firing, failures in each:
        yield SizeEstimate(candidate, runs, int(firing.sum()), tried[failures])
