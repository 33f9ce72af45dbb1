"""Tries changes on a driver's inputs, behind their switches or else as patches."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultbed.harness.calls.batches import CallBatch
from faultbed.harness.calls.executor import CallExecutor
from faultbed.harness.calls.program import (
    CalledProgram,
    SharedStateError,
    StalledError,
    UnsteadyError,
)
from faultbed.harness.calls.rows import PLACE, RowRequest, StreamRow, saved_failures
from faultbed.harness.runtime.launching.switchboard import consulted_in
from faultbed.harness.runtime.seeded.board import SOURCE_READ
from faultbed.injection.drawing import Fate
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.sources import Sources
from faultbed.injection.trials.builds import Builder
from faultbed.support.arrays import Words
from faultbed.support.progress import Progress
from faultbed.support.workspace import CommandError

CONFIRMED = 128
# This operator makes most of the changes that do not compile, such as the sum of two pointers.
SELDOM_COMPILES = "wrong operator"
SWITCHES_MATTER = (
    "The driver reads the source, or gives other results when switches are written into it. So "
    "every change is run as a patch, which is right but slow."
)


class SearchSetup(NamedTuple):
    """`salt` is a hash of all that decides a row, other than its fault."""

    executor: CallExecutor
    sources: Sources
    builder: Builder
    salt: str

    def key_of(self, fault: SeededFault) -> str:
        return f"{self.salt} {fault.key}"


class SwitchedBuild:
    """A build with the switches of as many of some faults as can have one. Those are `switched`.

    Unless it `is_sound`, the switches changed what the driver gives, and the reference version
    stands in for it, with none.
    """

    def __init__(self, setup: SearchSetup, faults: Sequence[SeededFault]) -> None:
        executor = setup.executor
        able = list(filter(setup.sources.can_switch, faults))
        build = setup.builder.with_most_switches(able, SELDOM_COMPILES)
        self.program, self._board = executor.program_in(build.first), build.first.board
        self.switched = {f: setup.builder.switch_of(f) for f in faults if f in build.switched}
        try:
            calls = executor.observe_first(self.program, list(self.switched.values()))
            is_sound = not len(calls.unlike(executor.first_calls))
        except CommandError:
            is_sound = False
        self.is_sound = is_sound and SOURCE_READ not in self.asked_outside_calls()
        if not self.is_sound:
            self.program, self.switched = executor.reference, {}

    def asked_outside_calls(self) -> set[int]:
        """Return the switches that the build, the program's start or another program asked about.

        Those went to the board, and not to the call server.
        """
        return {switch for switch, _ in consulted_in(self._board)}


class ChangeTrials:
    """Finds in one pass which inputs each of some changes can affect, and then tries any one."""

    def __init__(
        self, setup: SearchSetup, faults: Sequence[SeededFault], progress: Progress
    ) -> None:
        executor, self._setup = setup.executor, setup
        progress.stage("Building with the changes behind switches")
        if not (build := SwitchedBuild(setup, faults)).is_sound:
            executor.setup.log.warn(SWITCHES_MATTER)
        baseline = executor.baseline_of(build.program, list(build.switched.values()))
        advance = progress.stage(
            "Finding the inputs that each change affects", baseline.blocks.count
        )
        baseline.observe_all(executor.setup.workers, advance)
        outside = build.asked_outside_calls()
        self._switches = {f: n for f, n in build.switched.items() if n not in outside}
        self._program, self._baseline = build.program, baseline
        self._rows = executor.rows_against(baseline)

    def has_switch(self, fault: SeededFault) -> bool:
        return fault in self._switches

    def measure(
        self, fault: SeededFault, fate_of: Callable[[StreamRow], Fate | None]
    ) -> StreamRow | Fate:
        """Run a change until it has a fate. Return its row, or the reason why it can have none."""
        switch = self._switches.get(fault)
        try:
            with self._program_for(fault) as program:
                row = self._row(
                    RowRequest(
                        key=self._setup.key_of(fault),
                        program=program,
                        on=[switch] if switch else [],
                        reaching=switch,
                        is_enough=lambda row: fate_of(row) is not None,
                        is_wanted=lambda row: bool(row.failed) or fate_of(row) is Fate.KEPT,
                    )
                )
        except CommandError as error:
            return self._setup.builder.fate_after(error)
        except UnsteadyError:
            return Fate.FLAKY
        except StalledError:
            return Fate.HANGS
        return row

    def unlike_their_patches(self, rows: Mapping[SeededFault, StreamRow]) -> list[SeededFault]:
        """Return the faults whose switches and real patches differ, as undefined behaviour can.

        A build for each would cost more than the rest of the search. So they are built together,
        and held against all their switches on, on some of the inputs that each fails or affects.
        Only with isolation is each built alone, and run on them all.
        """
        if self._setup.executor.is_isolated:
            return [fault for fault, row in rows.items() if not self._agrees(fault, row)]
        if self._agree_together(rows):
            return []
        if len(rows) == 1:
            return list(rows)
        each = list(rows.items())
        halves = dict(each[: len(each) // 2]), dict(each[len(each) // 2 :])
        return [fault for half in halves for fault in self.unlike_their_patches(half)]

    def _agree_together(self, rows: Mapping[SeededFault, StreamRow]) -> bool:
        numbers = np.concatenate([self._sample_of(fault, row) for fault, row in rows.items()])
        pool, leaks = self._setup.executor.pool, any(row.leaks for row in rows.values())
        batch = CallBatch(np.unique(numbers), pool.limit, isolated=leaks)
        if not pool.timeout:
            batch = replace(batch, limit=pool.patience, until_timeout=True)
        try:
            switched = self._program.call(replace(batch, on=[self._switches[f] for f in rows]))
            with self._patched(*rows) as program:
                return not len(program.call(batch).unlike(switched))
        except (CommandError, SharedStateError, StalledError):
            return False

    def _sample_of(self, fault: SeededFault, row: StreamRow) -> Words:
        """Return the first numbers that a fault fails, and the first that it affects."""
        baseline, cache, switch = self._baseline, self._setup.executor.cache, self._switches[fault]
        failing, affected = list[int](), list[int]()
        for block in range(len(row.failures)):
            if len(failing) < CONFIRMED:
                saved = saved_failures(cache, self._setup.key_of(fault), row.failures, block)
                failing += baseline.blocks.numbers(block, saved[PLACE].astype(np.int64)).tolist()
            if len(affected) < CONFIRMED:
                places = np.flatnonzero(baseline.fired(baseline.block(block), [switch]))
                affected += baseline.blocks.numbers(block, places[:CONFIRMED]).tolist()
        return np.array(failing[:CONFIRMED] + affected[:CONFIRMED], np.uint64)

    def _agrees(self, fault: SeededFault, row: StreamRow) -> bool:
        """Return whether the real patch fails just where the switch did, on every input."""
        key, switch = f"{self._setup.key_of(fault)} as a patch", self._switches[fault]
        try:
            with self._patched(fault) as program:
                again = self._row(RowRequest(key, program, reaching=switch))
        except (CommandError, UnsteadyError, StalledError):
            return False
        return (again.failures, again.checksum) == (row.failures, row.checksum)

    def _row(self, request: RowRequest) -> StreamRow:
        def if_leaking(error: SharedStateError) -> None:
            # A crash that comes and goes is the mark of corrupt memory, which has no one result.
            if error.has_crashed and self._setup.executor.is_c:
                raise UnsteadyError(int(error.batch.numbers[error.places[0]]))
            request.program.require_steady(error.batch, error.places)

        has_patience = not self._setup.executor.pool.timeout
        return self._rows.measure(request._replace(has_patience=has_patience), if_leaking)

    @contextmanager
    def _program_for(self, fault: SeededFault) -> Iterator[CalledProgram]:
        if fault in self._switches:
            yield self._program
            return
        with self._patched(fault) as program:
            yield program

    @contextmanager
    def _patched(self, *faults: SeededFault) -> Iterator[CalledProgram]:
        with (
            closing(self._setup.builder.build(applied=faults)) as build,
            closing(self._setup.executor.program_in(build.first)) as program,
        ):
            yield program
