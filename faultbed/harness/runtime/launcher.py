"""Runs a user's tests, one process each, outside the harness's interpreter lock.

Usage: launcher.py TESTS, a JSON list of [arguments, file for standard input]. A request and its
reply are a line of JSON each. The reply has the fields of `launchers.Ran` for each test.
"""

import contextlib
import hashlib
import json
import os
import resource
import select
import signal
import sys
import time
from pathlib import Path
from typing import Any

running = 0


def end_test() -> None:
    if running:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(running, signal.SIGKILL)


def terminate(*_: object) -> None:
    end_test()
    os._exit(1)


def run(command: list[str], given: str, seconds: float, limit: int, keep: bool) -> list[Any]:
    global running
    reader, writer = os.pipe()
    actions = [
        (os.POSIX_SPAWN_OPEN, 0, given, os.O_RDONLY, 0),
        (os.POSIX_SPAWN_DUP2, writer, 1),
        (os.POSIX_SPAWN_OPEN, 2, os.devnull, os.O_WRONLY, 0),
    ]
    began = time.monotonic()
    try:
        running = os.posix_spawnp(
            command[0],
            command,
            ENVIRONMENT,
            file_actions=actions,
            setpgroup=0,
            setsigdef=(signal.SIGPIPE, signal.SIGXFSZ),
        )
    except OSError as error:
        os.close(reader)
        return ["unstartable", 0, 0, 0, 0, error.strerror]
    finally:
        os.close(writer)
    ending, status, output = collect(reader, began + seconds, limit)
    end_test()
    if ending != "exit":
        os.waitpid(running, 0)
    running = 0
    os.close(reader)
    digest = int.from_bytes(hashlib.blake2b(output, digest_size=7).digest())
    text = output.decode("latin-1") if keep else ""
    return [ending, status, digest, len(output), time.monotonic() - began, text]


def collect(reader: int, deadline: float, limit: int) -> tuple[str, int, bytearray]:
    """Read until the process exits, even if a child of its own still holds the pipe open."""
    output, watched, pause = bytearray(), [reader, WAKEUP], 0.05
    while (left := deadline - time.monotonic()) > 0:
        ready = select.select(watched, [], [], min(left, pause))[0]
        if WAKEUP in ready:
            os.read(WAKEUP, 4096)
        if reader in ready:
            output += (block := os.read(reader, 1 << 16))
            if len(output) > limit:
                return "flood", 0, bytearray()
            if block:
                continue
            watched = [WAKEUP]
        done, status = os.waitpid(running, os.WNOHANG)
        if done:
            end_test()
            while (
                reader in watched and select.select([reader], [], [], 0)[0] and len(output) <= limit
            ):
                output += (block := os.read(reader, 1 << 16))
                watched = watched if block else []
            return "exit", os.waitstatus_to_exitcode(status), output
    return "timeout", 0, bytearray()


if __name__ == "__main__":
    ENVIRONMENT = dict(os.environb)
    WAKEUP, alarm = os.pipe()
    os.set_blocking(alarm, False)
    signal.set_wakeup_fd(alarm, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.signal(signal.SIGTERM, terminate)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    tests, parent = json.loads(Path(sys.argv[1]).read_bytes()), os.getppid()
    for line in sys.stdin:
        request = json.loads(line)
        os.chdir(request["folder"])
        results, command, keep = [], request["command"], request["keep"]
        for test, seconds, limit in request["tests"]:
            arguments, given = tests[test]
            if os.getppid() == parent:
                results.append(run(command + arguments, given, seconds, limit, keep))
        print(json.dumps(results), flush=True)
