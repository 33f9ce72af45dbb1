"""The launcher's side of `repeater.h`, which runs many tests of a C program in one process.

They share a file of 64-bit numbers and padded bytes. It has a header, the tests, and the outcomes.

    header   tests, the CPU nanoseconds after which it stops, where the outcomes start, tests done
    test     most CPU nanoseconds, most bytes, length; the input's file and the arguments
    outcome  ending, status, CPU nanoseconds, whether a second run differed, length; the output
"""

import itertools
import mmap
import os
import struct
from collections.abc import Iterator, Sequence

from faultbed.harness.runtime.launching.change_watcher import ChangeWatcher
from faultbed.harness.runtime.launching.fork_server import LONGEST_REQUEST, ServerLostError
from faultbed.harness.runtime.launching.forking_session import ForkingSession
from faultbed.harness.runtime.launching.messages import (
    Command,
    CompletedRun,
    Ending,
    Launch,
    Slot,
    digest_of,
)
from faultbed.harness.runtime.launching.supervisor import Supervisor

HEADER, TEST, OUTCOME = struct.Struct("4q"), struct.Struct("3q"), struct.Struct("5q")
ENDINGS: tuple[Ending, ...] = ("exit", "timeout", "flood")
WORD, NANOSECONDS = 8, 10**9
FILE_BYTES, MOST_TESTS, BATCH_SECONDS = 2**24, 1_000, 2
# If a batch does fewer tests than this, the program needs real forks, and gets so many.
FEWEST_WORTH_IT, PAUSE = 4, 200
# In place of a file for standard input, this asks the server for a batch.
BATCH = ""


class RepeatingSession(ForkingSession):
    def __init__(
        self, slot: Slot, command: Command, supervisor: Supervisor, watch: ChangeWatcher
    ) -> None:
        super().__init__(slot, command, supervisor, watch)
        self._path, self._forks_due = slot.root / "batch", 0
        with self._path.open("wb+") as file:
            file.truncate(FILE_BYTES)
            self._memory = mmap.mmap(file.fileno(), 0)

    def run_some(self, launches: Sequence[Launch]) -> list[CompletedRun]:
        first = launches[0]
        is_ready = self.server and self.start.suits(first.on) and not self._forks_due
        if not (is_ready and self._may_repeat(first, first)):
            self._forks_due = max(self._forks_due - 1, 0)
            return [self.run(first)]
        alike = itertools.takewhile(lambda launch: self._may_repeat(launch, first), launches)
        batch = list(itertools.islice(alike, MOST_TESTS))
        done = self._repeat(batch)
        if len(done) < len(batch):
            self._forks_due = PAUSE if len(done) < FEWEST_WORTH_IT else 1
        return done or [self.run(first)]

    def begin_batch(self) -> None:
        self._forks_due = 0

    def _may_repeat(self, launch: Launch, first: Launch) -> bool:
        return launch.may_fork and launch.is_quiet and launch.on == first.on

    def _repeat(self, launches: Sequence[Launch]) -> list[CompletedRun]:
        assert self.server
        tests = list(itertools.takewhile(bool, map(self._packed, launches)))
        if not tests:
            return []
        start = HEADER.size + sum(map(len, tests))
        header = HEADER.pack(len(tests), BATCH_SECONDS * NANOSECONDS, start, 0)
        self._memory[:start] = header + b"".join(tests)
        self.set_switches(launches[0])
        seconds = BATCH_SECONDS + 2 * max(launch.seconds for launch in launches)
        try:
            child = self.server.fork(BATCH, [str(self._path)])
            self.wait(child, Launch([], seconds, 0))
        except ServerLostError:
            self.stop_server()
        self.supervisor.running = 0
        return list(self._outcomes(start, launches))

    def _packed(self, launch: Launch) -> bytes:
        """Return a test as the repeater reads it, or nothing if it is too long."""
        strings = os.fsencode("\0".join([launch.stdin, *self.argv, *launch.arguments, ""]))
        if len(strings) > LONGEST_REQUEST:
            return b""
        limits = TEST.pack(int(launch.seconds * NANOSECONDS), launch.size, len(strings))
        return limits + strings + bytes(_padding(len(strings)))

    def _outcomes(self, place: int, launches: Sequence[Launch]) -> Iterator[CompletedRun]:
        *_, done = HEADER.unpack_from(self._memory)
        for launch in launches[:done]:
            outcome = OUTCOME.unpack_from(self._memory, place)
            kind, status, nanoseconds, reads_unset_memory, size = outcome
            place += OUTCOME.size
            ending, seconds = ENDINGS[kind], nanoseconds / NANOSECONDS
            printed = self._memory[place : place + size] if ending == "exit" else b""
            output = self.slot.normalised(printed)
            place += size + _padding(size)
            kept = output if launch.keep_output else b""
            ran = CompletedRun(
                ending, status, seconds, seconds, digest_of(output), len(output), kept
            )
            yield ran._replace(reads_unset_memory=bool(reads_unset_memory))


def _padding(size: int) -> int:
    """Return the number of bytes that it takes to end on a whole word."""
    return -size % WORD
