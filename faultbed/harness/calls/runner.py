"""What the runners of a usage driver share: their builds, and their saved rows."""

import functools
import threading
from abc import abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from faultbed.harness.calls import rows
from faultbed.harness.calls.baseline import Baseline, numbers_at
from faultbed.harness.calls.batches import CallBatch, Calls
from faultbed.harness.calls.executor import CallExecutor
from faultbed.harness.calls.program import BRIEF, CalledProgram, SharedStateError
from faultbed.harness.runner import GOLD, Replay, Runner, Runs, RunStatus, Stream, Variant
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.support.arrays import Words
from faultbed.support.workspace import CommandError

K = TypeVar("K", bound=Hashable)
BUILDS_KEPT = 64


class CalledBuild(NamedTuple):
    program: CalledProgram
    slot: Slot


class CalledBuilds(Generic[K]):
    """Makes a build for each key, and keeps the latest few. `errors` has those that failed."""

    def __init__(self, executor: CallExecutor, make: Callable[[K], Slot]) -> None:
        self.errors: dict[K, str] = {}
        self._executor, self._make, self._lock = executor, make, threading.Lock()
        self._by_last_use: dict[K, CalledBuild] = {}
        self._users, self._making = Counter[K](), defaultdict[K, threading.Lock](threading.Lock)

    @contextmanager
    def using(self, key: K) -> Iterator[CalledBuild | None]:
        """Lend a build, which threads may share, or None if it cannot be built or started."""
        with self._lock:
            self._users[key] += 1
            making = self._making[key]
        try:
            with making:
                build = self._by_last_use.get(key) or self._new(key)
            yield build
        finally:
            self._give_back(key)

    def for_good(self, key: K) -> CalledBuild:
        """Return a build that is never removed. Raise CommandError if there is none."""
        with self.using(key) as build, self._lock:
            self._users[key] += 1
        if not build:
            raise CommandError(self.errors[key])
        return build

    def _new(self, key: K) -> CalledBuild | None:
        if key in self.errors:
            return None
        try:
            slot = self._make(key)
            build = CalledBuild(self._executor.program_in(slot), slot)
            build.program.start()
        except CommandError as error:
            self.errors[key] = str(error)
            return None
        with self._lock:
            self._by_last_use[key] = build
        return build

    def _give_back(self, key: K) -> None:
        with self._lock:
            self._users[key] -= 1
            if key in self._by_last_use:
                self._by_last_use[key] = self._by_last_use.pop(key)
            idle = [each for each in self._by_last_use if not self._users[each]]
            oldest = self._by_last_use.pop(idle[0]) if len(idle) > BUILDS_KEPT else None
        if oldest:
            oldest.program.close()
            self._executor.slots.remove(oldest.slot)


class CalledRunner(Runner):
    """A runner whose variants are told by where they differ from the `baseline`."""

    keeps_rows = True

    def __init__(self, executor: CallExecutor) -> None:
        super().__init__()
        self._executor, self._blocks = executor, executor.blocks
        self.separate_gold, self.least_chunk = bool(executor.gold), executor.blocks.largest
        self._measuring = defaultdict[str, threading.RLock](threading.RLock)

    @property
    @abstractmethod
    def baseline(self) -> Baseline: ...

    @abstractmethod
    def _run_faulty(self, variant: Variant, stream: Stream, inputs: range) -> Calls: ...

    @abstractmethod
    def _replay_faulty(
        self, variant: Variant, batch: CallBatch, right: Calls
    ) -> tuple[Calls, list[int]]:
        """Make a batch of one call. Return it, with the faults that fired in order of number."""

    @abstractmethod
    def _shown(self, variant: Variant, batch: CallBatch) -> str | None:
        """Return the result of a batch of one call, or None if the variant does not build."""

    @abstractmethod
    def _key_of(self, variant: Variant) -> str:
        """Return the key under which the variant's row is saved."""

    @abstractmethod
    def _measure_row(self, variant: Variant) -> rows.StreamRow | None:
        """Measure the variant on every block. Return None if it does not build."""

    @property
    def cpu_seconds(self) -> float:
        return self._executor.pool.cpu_seconds

    def run(self, variant: Variant, stream: Stream, inputs: range) -> Runs:
        if variant:
            return self._run_faulty(variant, stream, inputs).runs
        return self._baseline_of(variant).on(stream, inputs).runs

    def replay(self, variant: Variant, stream: Stream, index: int) -> Replay:
        inputs, fired = range(index, index + 1), list[int]()
        calls = self._baseline_of(variant).afresh(stream, inputs)
        if variant:
            calls, fired = self._replay_faulty(variant, self._batch(stream, inputs), calls)
        return Replay(RunStatus(int(calls.status[0])), int(calls.output[0]), 0, tuple(fired))

    def shown(self, variant: Variant, stream: Stream, index: int) -> str:
        batch = self._batch(stream, range(index, index + 1))
        if variant is GOLD and self.separate_gold:
            return self._executor.shown_by_gold(int(batch.numbers[0]))
        text = self._shown(variant, batch)
        return "it does not build" if text is None else text

    def matrix(self, variant: Variant, stream: Stream, inputs: range) -> Words:
        if not self._blocks.hold(stream, inputs):
            return super().matrix(variant, stream, inputs)
        found = [np.zeros((0, 3), np.uint64)]
        for fault in variant:
            if (failures := self._failures({fault: 1.0}, inputs)) is not None:
                places, faults = failures[rows.PLACE], np.full_like(failures[rows.PLACE], fault)
                found.append(np.column_stack([places, faults, failures[rows.STATUS]]))
        return np.concatenate(found)

    def row(self, variant: Variant) -> rows.StreamRow | None:
        """Return the variant's whole row, which is measured only once."""
        with self._measuring[key := self._key_of(variant)]:
            row = rows.saved_row(self._executor.cache, key)
            is_whole = row and len(row.failures) == len(self._blocks.ranges)
            return row if is_whole else self._measure_row(variant)

    def _baseline_of(self, variant: Variant) -> Baseline:
        return (variant is GOLD and self._executor.gold) or self.baseline

    def _failures(self, variant: Variant, inputs: range) -> Words | None:
        """Return the place in the stream, the status and the output of each of its failures."""
        if not (row := self.row(variant)):
            return None
        found, key = [], self._key_of(variant)
        for block, _ in self._blocks.parts(inputs):
            failures = rows.saved_failures(self._executor.cache, key, row.failures, block).copy()
            failures[rows.PLACE] += np.uint64(self._blocks.ranges[block].start)
            places = failures[rows.PLACE]
            found.append(failures[:, (inputs.start <= places) & (places < inputs.stop)])
        return np.hstack(found)

    def _row_for(self, request: rows.RowRequest) -> rows.StreamRow:
        if_leaking = functools.partial(self._executor.note_if_unsteady, request.program)
        return self._executor.rows_against(self.baseline).measure(request, if_leaking)

    def _batch(self, stream: Stream, inputs: range) -> CallBatch:
        executor = self._executor
        numbers = numbers_at(stream, inputs)
        return CallBatch(numbers, executor.pool.limit, isolated=executor.is_isolated)

    def _checked(self, program: CalledProgram, batch: CallBatch, right: Calls) -> Calls:
        """Make the calls, and make them again in a process each if they turn out to share state."""
        try:
            calls = program.call(batch)
            return program.check(batch, calls, calls.unlike(right), BRIEF)
        except SharedStateError as error:
            self._executor.note_if_unsteady(program, error)
            return program.call(replace(batch, isolated=True))


def not_built(count: int, variant: Variant) -> Calls:
    """Return the calls of a variant that does not build. No two such variants seem to agree."""
    status, output = (
        np.full(count, each, np.uint64)
        for each in (RunStatus.CRASH, hash(frozenset(variant)) % 2**64)
    )
    return Calls(status, output, np.zeros((0, 0), np.uint8))
