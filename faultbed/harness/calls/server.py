"""Talks to a call server: a child process that holds a build, and forks to call its driver.

Messages are 64-bit words in the machine's order.

    request: count, isolated, until timeout, switches, traced, role of each switch, numbers
    reply:   CPU microseconds, bytes of text, statuses, outputs, sums, fired, text

A switch's role is 1 if it is on, plus twice its place among the traced ones, counted from 1.
`fired` has a word for each traced switch on the first 64 calls, then on the next 64, and so on.

The calls are timed from here, where no alarm of the program's own can interfere. A shared file
tells which fork is on which call, and tells the server why that fork was killed.
"""

import contextlib
import math
import mmap
import os
import select
import signal
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from faultbed.harness.calls.batches import CallBatch, CallCost, Calls
from faultbed.harness.limits import FLOOR_RESOURCES
from faultbed.harness.runner import RunStatus
from faultbed.harness.runtime.calling import server as words
from faultbed.harness.runtime.launching.processes import IdleMachineClock, memory_of
from faultbed.support.workspace import CommandError, Workspace, describe_exit

REPLY_HEAD_WORDS, PROGRESS_BYTES = 2, 64
TICK_MILLISECONDS = 5
FREE = CallCost(0, 0)
# The pipes are moved before any of the user's code can read or print.
REDIRECTION = f'exec "$@" {words.REQUESTS}<&0 {words.REPLIES}>&1 </dev/null >/dev/null'


class ServerCommand(NamedTuple):
    """How to start a server, whose build has fewer than so many `switches`.

    Its outputs are the driver's own if it `returns_numbers`, and otherwise hashes of their text.
    """

    argv: Sequence[str]
    folder: Path
    variables: Mapping[str, str]
    switches: int
    start_seconds: float
    returns_numbers: bool


class Answer(NamedTuple):
    """`peak` is the most that a call was seen to cost. The clock looks only at each tick."""

    calls: Calls
    cpu_seconds: float
    peak: CallCost


class CallServer:
    """Starts a server, and raises CommandError if it dies or hangs before it is ready."""

    def __init__(self, command: ServerCommand, workspace: Workspace) -> None:
        self._workspace, self._switches = workspace, command.switches
        self._folder = workspace.new_folder()
        shared, self._errors = self._folder / "progress", self._folder / "errors"
        shared.write_bytes(bytes(PROGRESS_BYTES))
        with shared.open("r+b") as file, self._errors.open("wb") as errors:
            self._progress = memoryview(mmap.mmap(file.fileno(), 0)).cast("Q")
            argv = ["sh", "-c", REDIRECTION, "sh", *command.argv]
            variables = {**command.variables, "FAULTBED_CALLS": str(shared)}
            self._process = workspace.start(argv, errors, command.folder, variables)
        assert self._process.stdout
        self._replies, self._poll = self._process.stdout, select.poll()
        self._poll.register(self._replies, select.POLLIN)
        self._await_start(command.start_seconds)

    def answer(self, batch: CallBatch) -> Answer:
        self._send(batch, self._switches)
        return self._receive(batch, self._watch(batch.limit))

    def close(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)  # It has nothing to clear up.
        self._workspace.stop(self._process)

    def _await_start(self, seconds: float) -> None:
        nothing = CallBatch(np.zeros(0, np.uint64), FREE)
        self._send(nothing, switches=0)  # So short a request cannot fill the pipe.
        clock = IdleMachineClock(self._process.pid, None)
        while not self._has_replied():
            clock.tick()
            if clock.seconds() > seconds or clock.resources.memory > FLOOR_RESOURCES.memory:
                self.close()
                raise CommandError("subject.function: the program hangs as it starts.")
        self._receive(nothing, FREE)
        self._own_memory = memory_of(self._process.pid)

    def _send(self, batch: CallBatch, switches: int) -> None:
        roles = np.zeros(switches, np.uint64)
        roles[list(batch.traced)] = 2 * np.arange(1, len(batch.traced) + 1)
        roles[list(batch.on)] |= np.uint64(1)
        head = len(batch.numbers), batch.isolated, batch.until_timeout, switches, len(batch.traced)
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):
            for part in (np.array(head, np.uint64), roles, batch.numbers):
                self._process.stdin.write(part.tobytes())
            self._process.stdin.flush()

    def _has_replied(self) -> bool:
        return bool(self._poll.poll(TICK_MILLISECONDS))

    def _watch(self, limit: CallCost) -> CallCost:
        """Wait for the reply, and cut off each call that takes too long or too much memory."""
        progress, last, peak = self._progress, (0, 0), FREE
        clock: IdleMachineClock | None = None
        while not self._has_replied():
            now = caller, place = progress[words.CALLER], progress[words.PLACE]
            if now != last or not caller:
                last, clock = now, None
            elif clock:
                clock.tick()
            else:
                clock = IdleMachineClock.from_now(caller)
            cost = CallCost(clock.seconds() if clock else 0, memory_of(caller) - self._own_memory)
            peak = CallCost(*map(max, peak, cost))
            is_greedy = cost.memory > limit.memory
            if caller and (is_greedy or cost.seconds > limit.seconds):
                progress[words.CUT_PLACE] = place
                progress[words.CUT_STATUS] = RunStatus.CRASH if is_greedy else RunStatus.TIMEOUT
                with contextlib.suppress(ProcessLookupError):
                    os.kill(caller, signal.SIGKILL)
        return peak

    def _receive(self, batch: CallBatch, peak: CallCost) -> Answer:
        count, traced = len(batch.numbers), len(batch.traced)
        microseconds, text_bytes = np.frombuffer(self._read(REPLY_HEAD_WORDS), np.uint64)
        status, output = np.frombuffer(self._read(2 * count), np.uint64).reshape(2, count)
        sums = np.frombuffer(self._read(traced), np.uint64)
        rows = math.ceil(count / words.BITS)
        fired = np.frombuffer(self._read(rows * traced), np.uint64).reshape(rows, traced)
        bits = np.ascontiguousarray(fired.T, "<u8").view(np.uint8)
        text = self._replies.read(int(text_bytes)).decode(errors="replace")
        calls = Calls(status, output, bits, sums, text)
        return Answer(calls, int(microseconds) / 1e6, peak)

    def _read(self, count: int) -> bytes:
        content = self._replies.read(words.WORD_BYTES * count)
        if len(content) < words.WORD_BYTES * count:
            self.close()
            said = self._errors.read_bytes() if self._errors.exists() else b""
            ending = describe_exit("loading the program", self._process.returncode, said)
            raise CommandError(f"subject.function: {ending}", said)
        return content
