"""Measures where one variant differs from the baseline, a block at a time, and saves that."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from faultbed.harness.calls.baseline import Baseline
from faultbed.harness.calls.batches import CallBatch, Calls
from faultbed.harness.calls.pool import ServerPool
from faultbed.harness.calls.program import (
    BRIEF,
    NO_PLACES,
    THOROUGH,
    CalledProgram,
    SharedStateError,
)
from faultbed.harness.runners.run_cache import CachedRuns, RunCache
from faultbed.support.arrays import Counts, Words

PLACE, STATUS, OUTPUT = COLUMNS = range(3)
THOROUGH_BLOCKS = 4
NO_NUMBERS = np.zeros(0, np.uint64)


@dataclass
class StreamRow:
    """How many inputs a variant has `run`, and its `failures`, up to the end of each block.

    Its `witness` is the first number that it fails, and `checksum` is the sum of all such numbers.
    If it `leaks` state from one call to the next, each call had a process to itself.
    """

    leaks: bool = False
    witness: int = 0
    checksum: int = 0
    run: list[int] = field(default_factory=list)
    failures: list[int] = field(default_factory=list)

    @property
    def failed(self) -> int:
        return self.failures[-1] if self.failures else 0

    def add_block(self, run: int, failing: Words) -> None:
        """Note how many inputs of the next block were run, and the numbers of those that failed."""
        if len(failing) and not self.failed:
            self.witness = int(failing[0])
        self.checksum = (self.checksum + int(failing.sum())) % 2**64
        self.run.append(run + sum(self.run[-1:]))
        self.failures.append(self.failed + len(failing))

    def words(self) -> Words:
        head = self.leaks, self.witness, self.checksum
        return np.array([*head, *self.run, *self.failures], np.uint64)

    @classmethod
    def of_words(cls, words: Words) -> "StreamRow":
        leaks, witness, checksum, *totals = words.tolist()
        blocks = len(totals) // 2
        return cls(bool(leaks), witness, checksum, totals[:blocks], totals[blocks:])


class RowRequest(NamedTuple):
    """A variant is a `program` with some switches `on`. Its row is saved under `key`.

    If `reaching` names a switch, only the inputs on which the baseline asks about it are run. The
    row ends early once it `is_enough`, and its blocks with no failure are checked only if it
    `is_wanted`. If it `has_patience`, a slow call raises StalledError.

    State that other inputs leave can hide a fault, such as one that forgets to fill a table. So
    the first `fresh` inputs are also run in a process each. If the variant is one that `leaks`,
    they all are.
    """

    key: str
    program: CalledProgram
    on: Sequence[int] = ()
    reaching: int | None = None
    is_enough: Callable[[StreamRow], bool] = lambda row: False
    is_wanted: Callable[[StreamRow], bool] = lambda row: True
    has_patience: bool = False
    fresh: int = 0
    leaks: bool = False


class StreamRows:
    """Measures rows against a `baseline`, and keeps their failures in the cache.

    If the correct program `keeps_state`, an input for each way through it gets a process too.
    """

    def __init__(
        self,
        baseline: Baseline,
        pool: ServerPool,
        cache: RunCache,
        *,
        isolated: bool,
        keeps_state: bool,
    ) -> None:
        self._keeps_state = keeps_state
        self._baseline, self._pool, self._cache, self._isolated = baseline, pool, cache, isolated

    def measure(
        self, request: RowRequest, if_leaking: Callable[[SharedStateError], None]
    ) -> StreamRow:
        """Measure a row. If any block shows a leak, every block is run again, isolated."""
        try:
            row = self._measure(request, StreamRow(request.leaks))
        except SharedStateError as error:
            if_leaking(error)
            row = self._measure(request, StreamRow(leaks=True))
        self._cache.add([CachedRuns(request.key, 0, row.words())])
        return row

    def _measure(self, request: RowRequest, row: StreamRow) -> StreamRow:
        unchecked, last = [], len(self._baseline.blocks.ranges) - 1
        efforts = itertools.chain([THOROUGH] * THOROUGH_BLOCKS, itertools.repeat(BRIEF))
        unseen_ways = np.ones((2, len(self._baseline.rows)), np.bool_)
        for block in range(last + 1):
            if request.reaching and not self._baseline.asks_about(request.reaching, block):
                row.add_block(0, NO_NUMBERS)
                continue
            places, batch, right = self._work_of(request, row, block)
            calls = request.program.call(batch)
            failing = calls.unlike(right)
            row.add_block(len(places), batch.numbers[failing])
            is_cut_short = block < last and request.is_enough(row)
            fresh = np.flatnonzero(
                self._baseline.blocks.ranges[block].start + places < request.fresh
            )
            if self._keeps_state and not (is_cut_short and len(failing)):
                fresh = np.union1d(
                    fresh, self._baseline.representatives(block, places, unseen_ways)
                )
            request.program.check_alone(batch, calls, fresh)
            if len(failing):
                effort = BRIEF if is_cut_short else next(efforts)
                request.program.check(batch, calls, failing, effort)
                self._save(request.key, block, places[failing], calls.at(failing))
            else:
                unchecked.append(block)
            if is_cut_short:
                break
        # Most changes that never fail are dropped, and to check those would double their cost.
        for block in unchecked if request.is_wanted(row) else ():
            _, batch, right = self._work_of(request, row, block)
            request.program.check(batch, right, NO_PLACES, next(efforts))
        return row

    def _work_of(
        self, request: RowRequest, row: StreamRow, block: int
    ) -> tuple[Counts, CallBatch, Calls]:
        """Return the places in a block that the variant can affect, their batch and their due."""
        baseline, right = self._baseline, self._baseline.block(block)
        if request.reaching:
            places = np.flatnonzero(baseline.fired(right, [request.reaching]))
        else:
            places = np.arange(len(right.status))
        batch = CallBatch(baseline.blocks.numbers(block, places), self._pool.limit, request.on)
        if request.has_patience:
            batch = replace(batch, limit=self._pool.patience, until_timeout=True)
        return places, replace(batch, isolated=self._isolated or row.leaks), right.at(places)

    def _save(self, key: str, block: int, places: Counts, calls: Calls) -> None:
        words = np.array([places.astype(np.uint64), calls.status, calls.output])
        self._cache.add([CachedRuns(f"{key} {block}", len(places), words)])


def saved_row(cache: RunCache, key: str) -> StreamRow | None:
    saved = cache.saved(key)
    return StreamRow.of_words(saved[-1]) if saved else None


def saved_failures(cache: RunCache, key: str, failures: Sequence[int], block: int) -> Words:
    """Return the `COLUMNS` of a row's failures in a block. The last that was saved stands."""
    if failures[block] == (failures[block - 1] if block else 0):
        return np.zeros((len(COLUMNS), 0), np.uint64)
    return cache.saved(f"{key} {block}")[-1].reshape(len(COLUMNS), -1)
