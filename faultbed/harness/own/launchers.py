"""Talks to `runtime/launcher.py`."""

import json
import queue
from collections.abc import Sequence
from pathlib import Path
from subprocess import DEVNULL
from typing import NamedTuple

from faultbed.errors import FaultbedError
from faultbed.harness.compiler import PYTHON, RUNTIME
from faultbed.harness.own.suite import Case
from faultbed.harness.workspace import Process, Workspace


class Ran(NamedTuple):
    """`ending` is exit, timeout, flood or unstartable. A negative `status` is a signal."""

    ending: str
    status: int
    digest: int
    size: int
    seconds: float
    text: str


class Launchers:
    """As many as there are threads asking at once."""

    def __init__(self, cases: Sequence[Case], workspace: Workspace) -> None:
        self._workspace, self._tests = workspace, workspace.new_folder() / "tests.json"
        self._tests.write_text(json.dumps(cases))
        self._idle: queue.SimpleQueue[Process] = queue.SimpleQueue()

    def run(
        self, folder: Path, command: list[str], tests: Sequence[tuple[int, float, int]], keep: bool
    ) -> list[Ran]:
        """A test comes with its limits of seconds and of bytes. With `keep`, so does its output."""
        try:
            launcher = self._idle.get_nowait()
        except queue.Empty:
            launcher = self._workspace.start(
                [*PYTHON, RUNTIME / "launcher.py", self._tests], DEVNULL
            )
        assert launcher.stdin
        assert launcher.stdout
        request = {"folder": str(folder), "command": command, "tests": tests, "keep": keep}
        launcher.stdin.write(json.dumps(request).encode() + b"\n")
        launcher.stdin.flush()
        if not (reply := launcher.stdout.readline()).endswith(b"\n"):
            raise FaultbedError("The process that runs the tests was ended, perhaps by a test.")
        self._idle.put(launcher)
        return [Ran(*fields) for fields in json.loads(reply)]
