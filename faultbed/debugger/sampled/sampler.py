"""Draws many campaigns from one matrix, in step with each other. They follow the `Tester`'s rules.

Runs that pass are skipped. Take the tests that each present fault fails, and lay them end to end.
A run is a candidate with the chance that is their number over the number of tests. A candidate is
one of them at random, and it is kept only if its fault is the first that is present in that test.
So each failing test is counted once, however many faults fail it (Karp and Luby, 1983).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from faultbed.debugger.campaign import MAX_ATTEMPTS, MAX_FAILURES
from faultbed.debugger.phases import plan_phases
from faultbed.debugger.repair import Repair
from faultbed.debugger.sampled.patterns import NO_FAULT, Patterns
from faultbed.debugger.sampled.program import MeasuredProgram
from faultbed.debugger.sampled.repair_queues import NEVER, RepairQueues
from faultbed.debugger.settings import CampaignSettings, repair_rank
from faultbed.support.arrays import Counts, Flags, Floats
from faultbed.support.random_streams import GOLDEN, mix, stream_key

FLOAT_BITS = 53


class FailureArrays(NamedTuple):
    """A batch's failures. `row` is the campaign's index, and `fault` the fault's in the matrix."""

    row: Counts
    run: Counts
    fault: Counts
    status: Counts
    noticed: Flags
    repeat: Flags


class AttemptArrays(NamedTuple):
    """A batch's attempts. `failure` is an index among its campaign's noticed failures."""

    row: Counts
    run: Counts
    failure: Counts
    fault: Counts
    removed: Flags


Log = TypeVar("Log", FailureArrays, AttemptArrays)


def rows_where(log: Log, chosen: Flags | Counts) -> Log:
    columns: list[Any] = [column[chosen] for column in log]
    return type(log)(*columns)


class Sampler:
    """Advances a batch of campaigns together. Each depends only on its own seed.

    `arrivals` has the run after which each fault is delivered, with a row for each campaign.
    """

    def __init__(
        self,
        program: MeasuredProgram,
        experiment: CampaignSettings,
        seeds: Sequence[int],
        arrivals: Counts,
    ) -> None:
        self._program, self._arrivals = program, arrivals
        self._testing, self._debugger = experiment.testing, experiment.debugger
        self._states = np.array([stream_key(seed, "matrix") for seed in seeds], np.uint64)
        self._now, self._noticed = np.zeros((2, len(seeds)), np.int64)
        self._present = arrivals == 0
        self._has_deliveries = bool(arrivals.any())
        severities = program.faults.get("severity", [None] * len(program.numbers))
        ranks = np.array([repair_rank(experiment, severity) for severity in severities], np.int64)
        self._queues = RepairQueues(self._debugger, len(seeds), ranks)
        nothing, none = np.zeros(0, np.int64), np.zeros(0, np.bool_)
        self._failures = [FailureArrays(nothing, nothing, nothing, nothing, none, none)]
        self._attempts = [AttemptArrays(nothing, nothing, nothing, nothing, none)]

    def run(self) -> tuple[FailureArrays, AttemptArrays, Counts]:
        """Return the two logs, by campaign and then by time, and the runs that each one made."""
        testing = self._testing
        most_failures = min(testing.failures or MAX_FAILURES, MAX_FAILURES)
        if not len(self._program.numbers):
            self._now[:] = testing.runs
        for phase in plan_phases(testing):
            stop, matrix = phase.stop, self._program.matrices[phase.usage]
            while len(rows := np.flatnonzero((self._now < stop) & (self._noticed < most_failures))):
                self._test(rows, matrix, stop)
                if self._has_deliveries:
                    self._present[rows] |= self._arrivals[rows] == self._now[rows, None]
                self._repair(rows)
        return _joined(self._failures), _joined(self._attempts), self._now

    def _uniform(self, rows: Counts) -> Floats:
        """Return the next number of each campaign's random stream, by SplitMix64."""
        self._states[rows] = states = self._states[rows] + GOLDEN
        return (mix(states) >> (64 - FLOAT_BITS)) * 2.0**-FLOAT_BITS

    def _chance(self, rows: Counts, probability: float) -> Flags:
        if probability in (0, 1):
            return np.full(len(rows), bool(probability))
        return self._uniform(rows) < probability

    def _test(self, rows: Counts, matrix: Patterns, stop: int) -> None:
        """Go on to the next candidate, or to whatever changes the program before that."""
        ends = np.cumsum(self._present[rows] * matrix.sizes, axis=1)
        chances = np.minimum(ends[:, -1] * matrix.parts / matrix.tests, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            gaps = np.floor(np.log1p(-self._uniform(rows)) / np.log1p(-chances)) + 1
        pauses = self._pauses(rows, stop)
        is_candidate = (chances > 0) & (self._now[rows] + gaps <= pauses)
        self._now[rows] = np.where(is_candidate, self._now[rows] + gaps, pauses)
        is_crowded = chances[is_candidate] == 1
        self._try_candidates(rows[is_candidate], matrix, ends[is_candidate], is_crowded)

    def _try_candidates(
        self, rows: Counts, matrix: Patterns, ends: Counts, is_crowded: Flags
    ) -> None:
        """Pick a test for each candidate run. `ends` has the faults' cumulative sizes."""
        shares, parts = self._uniform(rows), (self._now[rows] - 1) % matrix.parts
        places = (shares * ends[:, -1]).astype(np.int64)
        drawn = (ends > places[:, None]).argmax(axis=1)
        before = ends[np.arange(len(rows)), drawn] - matrix.sizes[drawn]
        patterns = matrix.failed_by(drawn, places - before)
        # Where the chance would be above 1, every run is a candidate, and its test is any test.
        patterns[is_crowded] = matrix.of_part(parts[is_crowded], shares[is_crowded])
        faults, statuses = matrix.blame(patterns, self._present[rows])
        is_kept = (faults == drawn) & (matrix.part[patterns] == parts)
        fails = np.where(is_crowded, faults != NO_FAULT, is_kept)
        self._report(rows[fails], faults[fails], statuses[fails])

    def _pauses(self, rows: Counts, stop: int) -> Counts:
        pauses: Counts = np.minimum(self._queues.next_due(rows), stop)
        if not self._has_deliveries:
            return pauses
        arrivals = self._arrivals[rows]
        coming = np.where(arrivals > self._now[rows, None], arrivals, NEVER)
        return np.asarray(np.minimum(pauses, coming.min(axis=1)))

    def _report(self, rows: Counts, faults: Counts, statuses: Counts) -> None:
        noticed, repeat = self._chance(rows, self._testing.noticed), np.zeros(len(rows), np.bool_)
        repeat[noticed] = ~self._queues.file(rows[noticed], faults[noticed])
        self._noticed[rows[noticed]] += 1
        self._failures.append(
            FailureArrays(rows, self._now[rows], faults, statuses, noticed, repeat)
        )

    def _repair(self, rows: Counts) -> None:
        while True:
            rows, reported = self._queues.take_due(rows, self._now)
            if not len(rows):
                return
            self._attempt(rows, reported)

    def _attempt(self, rows: Counts, reported: Counts) -> None:
        spec, faults = self._debugger, reported.copy()
        works = self._chance(rows, spec.probabilities[Repair.REMOVED])
        if (misled := self._chance(rows, spec.misidentified)).any():
            faults[misled] = self._others(rows[misled], reported[misled])
        removed = works & self._present[rows, faults] & ~(misled & (faults == reported))
        self._present[rows[removed], faults[removed]] = False
        failures = self._queues.failure[rows, reported]
        self._attempts.append(AttemptArrays(rows, self._now[rows], failures, faults, removed))
        if spec.retest:
            self._queues.attempts[rows, reported] += 1
            again = self._chance(rows, spec.retest) & self._present[rows, reported]
            again &= self._queues.attempts[rows, reported] < MAX_ATTEMPTS
            self._queues.reopen(rows[again], reported[again])

    def _others(self, rows: Counts, faults: Counts) -> Counts:
        """Return another present fault of each campaign, or the same one if there is none."""
        present = self._present[rows]
        present[np.arange(len(rows)), faults] = False
        counts = np.cumsum(present, axis=1)
        places = (self._uniform(rows) * counts[:, -1]).astype(np.int64)
        return np.where(counts[:, -1] > 0, (counts > places[:, None]).argmax(axis=1), faults)


def _joined(parts: list[Log]) -> Log:
    whole = type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))
    return rows_where(whole, np.argsort(whole.row, kind="stable"))
