"""A fork server's side of its protocol with the launcher. `switches.c` is the same for C.

The folder in FAULTBED_SERVER holds two named pipes. A request is its length, and then strings that
each end in a zero byte: the file for standard input, the pipe for standard output, and arguments.
A reply is four 64-bit numbers: its kind, a process, a value and CPU microseconds.

    READY    the process now takes requests; the value is SOUND or UNSOUND
    STARTED  it was forked for the last request
    ENDED    the value is its status, as wait(2) gives it
"""

from __future__ import annotations

import os
import struct
from collections.abc import Sequence

VARIABLE = "FAULTBED_SERVER"
READY, STARTED, ENDED = range(3)
SOUND, UNSOUND = range(2)
LENGTH, REPLY = struct.Struct("q"), struct.Struct("4q")

# For pytest: a test to run with no server, or files whose tests are to be listed.
ALONE_VARIABLE, LIST_VARIABLE = "FAULTBED_PYTEST_TEST", "FAULTBED_PYTEST_LIST"
# With seeded faults: the script that reads their switches, and watches who reads the source.
WATCHER_VARIABLE = "FAULTBED_WATCHER"
NAMES_VARIABLE = "FAULTBED_SCRATCH_NAMES"
# For a pytest that is run whole in order to list its tests, and a line that it may then print.
SERIAL_VARIABLE, USES_HYPOTHESIS = "FAULTBED_PYTEST_SERIAL", "faultbed: Hypothesis has a fixed seed"
# The plugin's answer is a line of output, since a script around pytest may hide its exit status.
ANSWER, PASSED = "\nfaultbed's answer: ", "passed"
SKIPPED = "skipped"
NOT_FOUND = "failed: pytest finds no test of this name"


def answer_in(output: str) -> str | None:
    _, found, rest = output.rpartition(ANSWER)
    return rest.partition("\n")[0] if found else None


def request_for(strings: Sequence[str]) -> bytes:
    body = b"".join(os.fsencode(string) + b"\0" for string in strings)
    return LENGTH.pack(len(body)) + body


class Channel:
    def __init__(self, folder: str) -> None:
        self._requests = os.open(os.path.join(folder, "requests"), os.O_RDONLY)
        self._replies = os.open(os.path.join(folder, "replies"), os.O_WRONLY)

    def serve(self, is_sound: bool = True) -> list[str]:
        """Fork for each request. This returns only in a child, with the request's strings."""
        self._reply(READY, os.getpid(), SOUND if is_sound else UNSOUND, sum(os.times()[:4]))
        while True:
            body = self._request()
            if not (child := os.fork()):
                os.setpgid(0, 0)
                return self._begin(body)
            _, status, usage = os.wait4(child, 0)
            self._reply(ENDED, child, status, usage.ru_utime + usage.ru_stime)

    def close(self) -> None:
        os.close(self._requests)
        os.close(self._replies)

    def _request(self) -> bytes:
        if not (header := os.read(self._requests, LENGTH.size)):
            os._exit(0)
        return os.read(self._requests, LENGTH.unpack(header)[0])

    def _begin(self, request: bytes) -> list[str]:
        self._reply(STARTED, os.getpid(), 0, 0)
        return [os.fsdecode(string) for string in request.split(b"\0")[:-1]]

    def _reply(self, kind: int, pid: int, value: int, cpu_seconds: float) -> None:
        os.write(self._replies, REPLY.pack(kind, pid, value, round(cpu_seconds * 1e6)))
