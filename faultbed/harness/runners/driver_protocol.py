"""Talks to drivers: the child processes that hold a subject and run many inputs a request.

Messages are 64-bit words in the machine's order, and arrays by fault have an unused item 0.

    request: length, operation, isolated, stream, first, count, length of chosen,
             threshold by fault, chosen inputs, arguments
    reply:   length, CPU microseconds, words

A fault fires when a 53-bit hash is below its threshold. A trap is caught inside the driver. Any
other crash, or a hang, ends it, and the request is then repeated `isolated`, with a process for
each run, so that it costs one input and cannot corrupt the others.
"""

import enum
import queue
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from subprocess import DEVNULL
from typing import IO

import numpy as np

from faultbed.harness.runner import Stream, Variant, key_and_inputs
from faultbed.support.arrays import Words
from faultbed.support.errors import FaultbedError
from faultbed.support.workspace import Process, Workspace, describe_exit

# A threshold is a share of the hashes of this many bits.
HASH_BITS = 53
WORD_BYTES = 8
# The place of the word `isolated` in a request.
ISOLATED = 2


class Opcode(enum.IntEnum):
    """The operations of a driver, which the methods of `SwitchedRunner` describe."""

    RUN = 0
    SEEK = 1
    SPLIT = 2
    CENSUS = 3
    ENCOUNTERS = 4
    FORCE = 5
    TALLY = 6
    MATRIX = 7
    FIRST_FIRED = 8
    SPLIT_WITH_CENSUS = 9


class DriverBackend(ABC):
    """Answers the driver's requests for one build, which has that many faults."""

    def __init__(self, faults: int) -> None:
        self.faults = faults

    def ask(
        self,
        operation: Opcode,
        variant: Variant,
        stream: Stream,
        inputs: Sequence[int],
        arguments: Sequence[int],
    ) -> tuple[Words, float]:
        """Send a request, and return the reply with the CPU seconds that it took."""
        thresholds = np.zeros(self.faults + 1)
        thresholds[list(variant)] = np.ceil(np.ldexp(list(variant.values()), HASH_BITS))
        key, chosen = key_and_inputs(stream, inputs)
        first = inputs.start if isinstance(inputs, range) else 0
        head = [0, operation, False, key, first, len(inputs), chosen.size]
        parts = head, thresholds, chosen.ravel(), arguments
        request = np.concatenate([np.array(part, dtype=np.uint64) for part in parts])
        request[0] = len(request) - 1
        return self.answer(request)

    @abstractmethod
    def answer(self, request: Words) -> tuple[Words, float]: ...

    @abstractmethod
    def retire(self) -> None: ...


class Drivers(DriverBackend):
    """A pool of one build's drivers, with one for each thread that is asking.

    If they are `isolated`, every run has a process to itself.
    """

    def __init__(
        self,
        command: Sequence[str | Path],
        faults: int,
        workspace: Workspace,
        folder: Path | None = None,
        isolated: bool = False,
    ) -> None:
        super().__init__(faults)
        self._command, self._folder = command, folder
        self._workspace, self._isolated = workspace, isolated
        self._idle: queue.SimpleQueue[Process] = queue.SimpleQueue()

    def answer(self, request: Words) -> tuple[Words, float]:
        request[ISOLATED] = self._isolated
        return self._ask_in_process(request) or self._ask_isolated(request)

    def retire(self) -> None:
        while not self._idle.empty():
            self._workspace.stop(self._idle.get())

    def _ask_in_process(self, request: Words) -> tuple[Words, float] | None:
        try:
            driver = self._idle.get_nowait()
        except queue.Empty:
            driver = self._workspace.start(self._command, DEVNULL, self._folder)
        if reply := _exchange(driver, request):
            self._idle.put(driver)
        else:
            self._workspace.stop(driver)
        return reply

    def _ask_isolated(self, request: Words) -> tuple[Words, float]:
        request[ISOLATED] = True
        with tempfile.TemporaryFile() as errors:
            driver = self._workspace.start(self._command, errors, self._folder)
            reply = _exchange(driver, request)
            self._workspace.stop(driver)
            if not reply:
                errors.seek(0)
                raise FaultbedError(describe_exit("The subject", driver.returncode, errors.read()))
        return reply


def _exchange(driver: Process, request: Words) -> tuple[Words, float] | None:
    """Send a request and return the reply, or None if the driver died."""
    assert driver.stdin
    assert driver.stdout
    try:
        driver.stdin.write(request.tobytes())
        driver.stdin.flush()
    except BrokenPipeError:
        return None
    if (header := _read(driver.stdout, 2)) is None:
        return None
    length, microseconds = header.tolist()
    body = _read(driver.stdout, length)
    return None if body is None else (body, microseconds / 1e6)


def _read(pipe: IO[bytes], words: int) -> Words | None:
    content = pipe.read(WORD_BYTES * words)
    return np.frombuffer(content, np.uint64) if len(content) == WORD_BYTES * words else None
