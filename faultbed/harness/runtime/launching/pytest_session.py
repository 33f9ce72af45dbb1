"""Runs pytest's tests: one process for the slot, a fork for each file, and one for each test.

So a test sees what it would if pytest were started for it alone: its own file is imported, and
no other test has run. A launch's arguments are the test's file and its name.
"""

import json
import os
from typing import NamedTuple

from faultbed.harness.runtime.launching.change_watcher import ChangeWatcher
from faultbed.harness.runtime.launching.fork_server import ForkServer, ServerLostError
from faultbed.harness.runtime.launching.forking_session import (
    ForkingSession,
    NotReadyError,
    UnsafeForkError,
)
from faultbed.harness.runtime.launching.messages import Command, CompletedRun, Launch, Slot
from faultbed.harness.runtime.launching.processes import end_strays
from faultbed.harness.runtime.launching.supervisor import Supervisor
from faultbed.harness.runtime.launching.switchboard import Startup
from faultbed.harness.runtime.plugins.faultbed_servers.serving import (
    ALONE_VARIABLE,
    PASSED,
    SKIPPED,
    answer_in,
)


class _Collected(NamedTuple):
    """A file that the process `pid` has collected. Before that, so many `layers` were kept.

    `parent` is the start of the server that it was forked from.
    """

    file: str
    pid: int
    layers: int
    parent: Startup


class PytestSession(ForkingSession):
    """Runs pytest's tests. A failure to start is remembered with the switches it consulted."""

    def __init__(
        self, slot: Slot, command: Command, supervisor: Supervisor, watch: ChangeWatcher
    ) -> None:
        super().__init__(slot, command, supervisor, watch)
        self._collected: _Collected | None = None
        self._unsound: dict[str, Startup] = {}
        self._broken: dict[str, tuple[Startup, CompletedRun]] = {}
        self._failed_start: Startup | None = None
        self._starts_by_file = False

    def begin_batch(self) -> None:
        self._broken.clear()

    def is_settled(self, launch: Launch) -> bool:
        broken = self._broken.get(launch.arguments[0])
        return bool(broken and broken[0].suits(launch.on))

    def run(self, launch: Launch) -> CompletedRun:
        """Return a run whose status is 0 if the test passed, with the plugin's answer."""
        ran = self._run(launch)
        answer = answer_in(ran.text)
        if ran.status and answer in (PASSED, SKIPPED):
            answer = f"failed: the process ended with status {ran.status}"
        last_line = ran.text.strip().rpartition("\n")[2]
        return ran.with_verdict(answer == PASSED, answer or last_line)

    def _run(self, launch: Launch) -> CompletedRun:
        file, name = launch.arguments
        if self.is_settled(launch):
            return self._broken[file][1]
        is_unsound = file in self._unsound and self._unsound[file].suits(launch.on)
        if launch.may_fork and self.can_fork and not is_unsound:
            try:
                return self.run_fork(self._server_for(file, launch), [name], launch)
            except NotReadyError as error:
                self._broken[file] = self.start, error.ran._replace(seconds=0, cpu_seconds=0)
                self.stop_server()
                return error.ran
            except UnsafeForkError:
                self._unsound[file] = self.start
            except ServerLostError:
                pass
        self.stop_server()
        self.set_switches(launch)
        variables = self.variables | {ALONE_VARIABLE.encode(): json.dumps([file, name]).encode()}
        patient = launch._replace(seconds=launch.seconds + self.command.start_seconds)
        self._starts_by_file = self._needs_a_file(launch)
        return self.run_process(self._argv_for(file), variables, patient)

    def stop_server(self) -> None:
        if self._collected:
            self.supervisor.running = self._collected.pid
        self._collected = None
        super().stop_server()

    def _needs_a_file(self, launch: Launch) -> bool:
        return bool(self._failed_start and self._failed_start.suits(launch.on))

    def _argv_for(self, file: str) -> list[str]:
        return [*self.argv, file] if self._starts_by_file else list(self.argv)

    def _server_for(self, file: str, launch: Launch) -> ForkServer:
        if self._collected and not (self._collected.file == file and self.start.suits(launch.on)):
            self._leave_file(self._collected)
        if not self.start.suits(launch.on):
            self.stop_server()
        server = self.server or self._start(file, launch)
        if not self._collected:
            self.set_switches(launch, is_a_start=True)
            child = server.fork(os.devnull, [file])
            self._collected = _Collected(file, child.pid, self.layers, self.start)
            self.await_ready(server, child, launch)
        return server

    def _start(self, file: str, launch: Launch) -> ForkServer:
        self._starts_by_file = self._needs_a_file(launch)
        if not self._starts_by_file:
            try:
                return self.start_server(self.argv, launch)
            except (NotReadyError, UnsafeForkError):
                # The cause may be in a conftest.py that some files do without.
                self._starts_by_file, self._failed_start = True, self.start
                self.stop_server()
        return self.start_server(self._argv_for(file), launch)

    def _leave_file(self, collected: _Collected) -> None:
        if self._starts_by_file or not self.server:
            self.stop_server()
            return
        self.server.dismiss(collected.pid)
        self._collected, self.start = None, collected.parent
        end_strays(self.spared)
        self.forget_files(collected.layers)
