"""Runs pytest's tests: one process for the slot, a fork for each file, and one for each test.

So a test sees what it would if pytest were started for it alone: its own file is imported, and
no other test has run. An order's arguments are the test's file and its name.
"""

import json
import os
from typing import NamedTuple

from faultbed.harness.runtime.launching.fork_server import ForkServer, ServerLostError
from faultbed.harness.runtime.launching.forking import ForkingSession, NotReadyError, UnsoundError
from faultbed.harness.runtime.launching.messages import Command, Order, Ran, Slot
from faultbed.harness.runtime.launching.processes import end_strays
from faultbed.harness.runtime.launching.supervising import Supervisor
from faultbed.harness.runtime.launching.watch import Watch
from faultbed.harness.runtime.plugins.faultbed_servers.serving import (
    ALONE_VARIABLE,
    PASSED,
    answer_in,
)


class _Collected(NamedTuple):
    """A file that the process `pid` has collected. Before that, so many `layers` were kept."""

    file: str
    pid: int
    layers: int


class PytestSession(ForkingSession):
    def __init__(self, slot: Slot, command: Command, supervisor: Supervisor, watch: Watch) -> None:
        super().__init__(slot, command, supervisor, watch)
        self._collected: _Collected | None = None
        self._unsound: set[str] = set()
        self._broken: dict[str, Ran] = {}
        self._starts_by_file = False

    def begin_job(self) -> None:
        self._broken.clear()

    def is_settled(self, order: Order) -> bool:
        return order.arguments[0] in self._broken

    def run(self, order: Order, keep: bool) -> Ran:
        """The status is 0 if the test passed, and the text is the plugin's answer."""
        ran = self._run(order)
        answer = answer_in(ran.text)
        status = 0 if answer == PASSED else min(ran.status, 0) or 1
        return ran._replace(status=status, text=answer or ran.text.strip().rpartition("\n")[2])

    def _run(self, order: Order) -> Ran:
        file, name = order.arguments
        if file in self._broken:
            return self._broken[file]
        if order.may_fork and self.can_fork and file not in self._unsound:
            try:
                return self.run_fork(self._server_for(file, order), [name], order, True)
            except NotReadyError as error:
                self.stop_server()
                self._broken[file] = error.ran._replace(seconds=0, cpu_seconds=0)
                return error.ran
            except UnsoundError:
                self._unsound.add(file)
            except ServerLostError:
                pass
        self.stop_server()
        self.set_switches(order)
        variables = self.variables | {ALONE_VARIABLE.encode(): json.dumps([file, name]).encode()}
        patient = order._replace(seconds=order.seconds + self.command.start_seconds)
        return self.run_process(self._words_for(file), variables, patient, True)

    def stop_server(self) -> None:
        if self._collected:
            self.supervisor.running = self._collected.pid
        self._collected = None
        super().stop_server()

    def _words_for(self, file: str) -> list[str]:
        return [*self.words, file] if self._starts_by_file else list(self.words)

    def _server_for(self, file: str, order: Order) -> ForkServer:
        if self._collected and self._collected.file != file:
            self._leave_file(self._collected)
        server = self.server or self._start(file, order)
        if not self._collected:
            self.set_switches(order)
            child = server.fork(os.devnull, [file])
            self._collected = _Collected(file, child.pid, self.layers)
            self.await_ready(server, child, order)
        return server

    def _start(self, file: str, order: Order) -> ForkServer:
        if not self._starts_by_file:
            try:
                return self.start_server(self.words, order)
            except (NotReadyError, UnsoundError):
                # The cause may be in a conftest.py that some files do without.
                self._starts_by_file = True
                self.stop_server()
        return self.start_server(self._words_for(file), order)

    def _leave_file(self, collected: _Collected) -> None:
        if self._starts_by_file or not self.server:
            self.stop_server()
            return
        self.server.dismiss(collected.pid)
        self._collected = None
        end_strays(self.spared)
        self.forget_files(collected.layers)
