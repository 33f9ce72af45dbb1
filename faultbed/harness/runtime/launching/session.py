"""Runs tests in one slot, each from the same files."""

import fnmatch
import glob
import os
import shutil
import tempfile
from collections.abc import Collection, Sequence

from faultbed import switches
from faultbed.harness.runtime.launching.change_watcher import ChangeWatcher
from faultbed.harness.runtime.launching.folder_restorer import FolderRestorer
from faultbed.harness.runtime.launching.messages import (
    Command,
    CompletedRun,
    Launch,
    Slot,
    digest_of,
)
from faultbed.harness.runtime.launching.processes import HAS_PROC, end_group, end_strays, strays
from faultbed.harness.runtime.launching.supervisor import Child, Supervisor
from faultbed.harness.runtime.launching.switchboard import Switchboard

MOST_WRITTEN = 5


class Session:
    """Runs each test as a new process, and restores the slot's files after it."""

    def __init__(
        self, slot: Slot, command: Command, supervisor: Supervisor, watch: ChangeWatcher
    ) -> None:
        self.slot, self.command, self.supervisor, self._watch = slot, command, supervisor, watch
        self.argv = slot.command or command.argv
        self.spared: Collection[int] = ()
        self.variables = _variables(slot, command)
        self.board = None
        if command.switches:
            self.board = Switchboard(str(slot.board), command.switches)
        watch.clear()
        self._restorers = [FolderRestorer(str(slot.area), str(slot.root / "pristine"), watch)]
        self._copies: list[str] = []
        os.chdir(slot.folder)

    def begin_batch(self) -> None:
        """Forget what went wrong in the last batch, so that it can be tried again."""

    def is_settled(self, launch: Launch) -> bool:
        """Return whether the result is known with no further run."""
        return False

    def run_some(self, launches: Sequence[Launch]) -> list[CompletedRun]:
        """Run at least the first of the launches."""
        return [self.run(launches[0])]

    def run(self, launch: Launch) -> CompletedRun:
        self.set_switches(launch)
        return self.run_process([*self.argv, *launch.arguments], self.variables, launch)

    def close(self) -> None:
        end_strays()
        self.forget_files(0)

    def set_switches(self, launch: Launch, is_a_start: bool = False) -> None:
        if self.board:
            self.board.set(launch.on, launch.is_quiet and not is_a_start)

    def run_process(
        self, argv: list[str], variables: dict[bytes, bytes], launch: Launch
    ) -> CompletedRun:
        try:
            child = self.supervisor.start(argv, variables, launch.stdin, self.command.with_errors)
        except OSError as error:
            return CompletedRun("unstartable", output=(error.strerror or "").encode())
        return self.finish(child, self.wait(child, launch), launch)

    def wait(self, child: Child, limits: Launch) -> CompletedRun:
        return self.supervisor.wait(child, limits, self.spared)

    def finish(self, child: Child, waited: CompletedRun, launch: Launch) -> CompletedRun:
        """End what the test has started, take its results, and put the files back."""
        if not HAS_PROC or strays(self.spared):
            end_group(child.pid)
            end_strays(self.spared)
        self.supervisor.running = 0
        ending, output = waited.ending, self.supervisor.rest_of_output()
        changed = self._restorers[-1].written()
        written = [os.path.relpath(path, self.slot.folder) for path in changed or ()]
        matches = {pattern: self._files_like(pattern) for pattern in self.command.outputs}
        output += self._contents({name for each in matches.values() for name in each}, launch.size)
        reports = tuple(self._content(name) for name in written if self._is_a_report(name))
        if changed is not None:
            self._restore()
        if len(output) > launch.size:
            ending = "flood"
        output = self.slot.normalised(output) if ending == "exit" else b""
        lasting = [name for name in written if not self._is_temporary(name)]
        return CompletedRun(
            ending,
            waited.status,
            waited.seconds,
            waited.cpu_seconds,
            digest_of(output),
            len(output),
            output if launch.keep_output else b"",
            tuple(lasting[:MOST_WRITTEN]),
            tuple(pattern for pattern, names in matches.items() if names),
            reports,
            self.board.consulted() if self.board else (),
            resources=waited.resources,
        )

    @property
    def layers(self) -> int:
        return len(self._copies)

    def keep_files(self) -> None:
        """Keep what a fork server wrote as it started, for each test that it forks."""
        if self._restorers[-1].written() is not None:
            self._copies.append(tempfile.mkdtemp(dir=self.slot.root))
            pristine = os.path.join(self._copies[-1], "pristine")
            self._restorers.append(FolderRestorer(str(self.slot.area), pristine, self._watch))

    def forget_files(self, layers: int) -> None:
        """Go back to the files as they were when only so many `layers` had been kept."""
        while self.layers > layers:
            self._restorers.pop()
            shutil.rmtree(self._copies.pop(), ignore_errors=True)
        self._restore()

    def _restore(self) -> None:
        self._restorers[-1].restore()
        os.chdir(self.slot.folder)  # The test may have removed it.

    def _files_like(self, pattern: str) -> set[str]:
        folder, names = self.slot.folder, set()
        for each in (pattern, os.path.join(pattern, "**")):
            names |= set(glob.glob(each, root_dir=folder, recursive=True, include_hidden=True))
        return {name for name in names if (folder / name).is_file()}

    def _contents(self, names: set[str], size: int) -> bytes:
        """Return the files' names and contents, and stop reading once they pass that size."""
        parts = []
        for name in sorted(names):
            if size >= 0:
                parts.append(b"\n[%s]\n%s" % (os.fsencode(name), self._content(name, size + 1)))
                size -= len(parts[-1])
        return b"".join(parts)

    def _content(self, name: str, most: int = -1) -> bytes:
        try:
            with (self.slot.folder / name).open("rb") as file:
                return file.read(most)
        except OSError as error:
            return (error.strerror or "").encode()

    def _is_a_report(self, name: str) -> bool:
        return any(fnmatch.fnmatchcase(name, pattern) for pattern in self.command.reports)

    def _is_temporary(self, name: str) -> bool:
        return os.path.normpath(self.slot.folder / name).startswith(f"{self.slot.temporary}/")


def _variables(slot: Slot, command: Command) -> dict[bytes, bytes]:
    # Python's hashes, and so the order of its sets, would otherwise differ in every run.
    variables = {"PYTHONHASHSEED": "0", **os.environ, **dict(command.variables)}
    variables |= {"PWD": str(slot.folder), "TMPDIR": str(slot.temporary)}
    if command.python_path:
        ours = [os.path.normpath(slot.folder / entry) for entry in command.python_path]
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, [*ours, os.getenv("PYTHONPATH")]))
    if command.switches:
        variables[switches.BOARD_VARIABLE] = str(slot.board)
    return {os.fsencode(name): os.fsencode(value) for name, value in variables.items()}
