"""Sends tests to the launcher processes of `runtime/launching`, and collects their results."""

import pickle
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from faultbed.harness.runtime.launching.messages import (
    Command,
    CompletedRun,
    Launch,
    LaunchBatch,
    Slot,
)
from faultbed.harness.runtime_paths import program_command
from faultbed.support.errors import FaultbedError
from faultbed.support.shortages import require_room
from faultbed.support.workspace import Process, Workspace, describe_exit


@dataclass(eq=False)
class _Launcher:
    """One launcher process. It keeps fork servers in its `slot`, so no other may work there."""

    process: Process
    errors: Path
    slot: Slot | None = None
    is_busy: bool = False

    def ask(self, batch: LaunchBatch | None) -> list[CompletedRun]:
        """Return the results of a batch. With no batch, the launcher leaves its slot."""
        assert self.process.stdin
        assert self.process.stdout
        try:
            self.process.stdin.write(pickle.dumps(batch))
            self.process.stdin.flush()
            results: list[CompletedRun] = pickle.load(self.process.stdout)
        except (EOFError, BrokenPipeError, ValueError, pickle.UnpicklingError):
            status, role = self.process.wait(), "The process that runs the tests"
            if status < 0 or not self.errors.exists():
                raise FaultbedError(f"{role} was ended, perhaps by a test.") from None
            raise FaultbedError(describe_exit(role, status, self.errors.read_bytes())) from None
        return results


class Launchers:
    """A pool of launcher processes, with one for each thread that is running tests."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._by_last_use: list[_Launcher] = []
        self._changed = threading.Condition()

    def run(self, slot: Slot, command: Command, launches: Sequence[Launch]) -> list[CompletedRun]:
        """Run the first launches: all of them, or as many as a few seconds allow."""
        with self._changed:
            launcher = self._holder_of(slot) or self._idle()
            launcher.is_busy = True
        try:
            if launcher.slot != slot:
                if launcher.slot:
                    launcher.ask(None)
                with self._changed:
                    launcher.slot = slot
                    self._changed.notify_all()
            results = launcher.ask(LaunchBatch(slot, command, launches))
            # A test that fails for want of room must not count against a fault.
            require_room(launcher.errors.parent)
            return results
        finally:
            self._give_back(launcher)

    def leave(self, slot: Slot) -> None:
        """End any fork server that is kept running in the slot."""
        with self._changed:
            if not (launcher := self._holder_of(slot)):
                return
            launcher.is_busy = True
        try:
            launcher.ask(None)
            launcher.slot = None
        finally:
            self._give_back(launcher)

    def _holder_of(self, slot: Slot) -> _Launcher | None:
        while True:
            holder = next((each for each in self._by_last_use if each.slot == slot), None)
            if not (holder and holder.is_busy):
                return holder
            self._changed.wait()

    def _idle(self) -> _Launcher:
        if idle := [launcher for launcher in self._by_last_use if not launcher.is_busy]:
            return min(idle, key=lambda launcher: launcher.slot is not None)
        folder = self._workspace.new_folder()
        command = program_command("faultbed.harness.runtime.launching.launcher")
        with (folder / "errors").open("wb") as errors:
            process = self._workspace.start([*command, folder], errors)
        self._by_last_use.append(launcher := _Launcher(process, folder / "errors"))
        return launcher

    def _give_back(self, launcher: _Launcher) -> None:
        with self._changed:
            launcher.is_busy = False
            self._by_last_use.remove(launcher)
            self._by_last_use.append(launcher)
            self._changed.notify_all()
