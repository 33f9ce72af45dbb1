"""Runs child processes in scratch folders, and cleans up both."""

import contextlib
import os
import shutil
import signal
import stat
import subprocess
import tempfile
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

from faultbed.support.errors import FaultbedError
from faultbed.support.shortages import KILLED, TEMPORARY_PREFIX, full_temporary_folder, no_room_in

GRACE_SECONDS = 0.5
QUOTED_LINES = 20

Process = subprocess.Popen[bytes]


class CommandError(FaultbedError):
    """A command failed. `said` is its error output, whose end the message quotes."""

    def __init__(self, message: str, said: bytes = b"") -> None:
        super().__init__(message)
        self.said = said


class Workspace:
    """Owns scratch folders and processes. It may be closed while other threads wait on them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._folder: Path | None = None
        self._processes: set[Process] = set()
        self._closed = False

    def new_folder(self) -> Path:
        with self._lock:
            self._require_open()
            self._folder = self._folder or Path(tempfile.mkdtemp(prefix=TEMPORARY_PREFIX))
            return Path(tempfile.mkdtemp(dir=self._folder))

    def start(
        self,
        command: Sequence[str | Path],
        stderr: IO[bytes] | int,
        folder: Path | None = None,
        variables: Mapping[str, str] | None = None,
    ) -> Process:
        """Start a process with pipes to its input and output."""
        with self._lock:
            self._require_open()
            # Its own session keeps Ctrl-C from looking like a crash, and lets `stop` end its
            # children too. TMPDIR keeps a killed compiler's files in the folder.
            scratch = {"TMPDIR": str(self._folder or tempfile.gettempdir())}
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=stderr,
                start_new_session=True,
                cwd=folder,
                env={**os.environ, **scratch, **(variables or {})},
            )
            self._processes.add(process)
            return process

    def stop(self, process: Process) -> None:
        with self._lock:
            if process not in self._processes:
                return
            self._processes.remove(process)
        # A launcher has to be asked first: it ends a test that is in a process group of its own.
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.terminate()
            process.wait(GRACE_SECONDS)
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        for pipe in (process.stdin, process.stdout, process.stderr):
            if pipe:
                with contextlib.suppress(BrokenPipeError):
                    pipe.close()

    def output_of(
        self,
        command: Sequence[str | Path],
        role: str,
        given: bytes = b"",
        *,
        folder: Path | None = None,
        variables: Mapping[str, str] | None = None,
        timeout: float | None = None,
    ) -> bytes:
        """Run a command and return its output. An error message calls the command `role`."""
        try:
            process = self.start(command, subprocess.PIPE, folder, variables)
        except OSError as error:
            raise CommandError(f"{role} cannot be started: {error.strerror}.") from None
        try:
            output, errors = process.communicate(given, timeout)
        except subprocess.TimeoutExpired:
            raise CommandError(f"{role} was still running after {timeout:g} seconds.") from None
        finally:
            self.stop(process)
        self._require_open()  # A command that closing cut short has not failed.
        if process.returncode:
            said = errors or output
            # That is no fault of the program, so it must not count as a failed build.
            if cause := no_room_in((output + errors).decode(errors="replace")):
                raise full_temporary_folder(cause)
            raise CommandError(describe_exit(role, process.returncode, said), said)
        return output

    def close(self) -> None:
        with self._lock:
            self._closed = True
            processes = list(self._processes)
        for process in processes:
            self.stop(process)
        if self._folder:
            remove_tree(self._folder)

    def _require_open(self) -> None:
        if self._closed:
            raise FaultbedError("The subject is closed. Use it inside its `with` block.")


def remove_tree(folder: Path) -> None:
    """Delete a folder, even if a test or a build has made parts of it read-only."""
    shutil.rmtree(folder, ignore_errors=True)
    for parent, names, _ in os.walk(folder):
        for path in (Path(parent, name) for name in [".", *names]):
            if not path.is_symlink():
                with contextlib.suppress(OSError):
                    path.chmod(stat.S_IRWXU)
    shutil.rmtree(folder, ignore_errors=True)


def describe_exit(role: str, status: int, errors: bytes) -> str:
    ending = f"was ended by signal {-status}" if status < 0 else f"failed with status {status}"
    if status == -signal.SIGKILL:
        ending = KILLED
    said = "\n".join(errors.decode(errors="replace").strip().splitlines()[-QUOTED_LINES:])
    return f"{role} {ending}" + (f":\n{said}" if said else ".")
