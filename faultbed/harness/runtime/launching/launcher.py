"""The launcher's main loop, which reads pickled launches and writes their pickled results."""

import os
import pickle
import resource
import signal
import sys
import time

from faultbed.harness.runtime.launching.change_watcher import ChangeWatcher
from faultbed.harness.runtime.launching.forking_session import ForkingSession
from faultbed.harness.runtime.launching.messages import Command, CompletedRun, LaunchBatch
from faultbed.harness.runtime.launching.processes import adopt_orphans, end_group, end_strays
from faultbed.harness.runtime.launching.pytest_session import PytestSession
from faultbed.harness.runtime.launching.repeating_session import RepeatingSession
from faultbed.harness.runtime.launching.session import Session
from faultbed.harness.runtime.launching.supervisor import Supervisor

# After this long it answers with what it has, so that the harness can save that.
BATCH_SECONDS = 2


class Launcher:
    def __init__(self, folder: str) -> None:
        self._supervisor, self._watch = Supervisor(folder), ChangeWatcher()
        self._session: Session | None = None

    def serve(self) -> None:
        while True:
            try:
                batch: LaunchBatch | None = pickle.load(sys.stdin.buffer)
            except EOFError:
                return
            results = self._carry_out(batch) if batch else self._leave_slot()
            sys.stdout.buffer.write(pickle.dumps(results))
            sys.stdout.buffer.flush()

    def end_everything(self) -> None:
        spared = self._session.spared if self._session else ()
        for leader in filter(None, [self._supervisor.running, *spared]):
            end_group(leader)
        end_strays()

    def _carry_out(self, batch: LaunchBatch) -> list[CompletedRun]:
        session, results = self._session_for(batch), list[CompletedRun]()
        session.begin_batch()
        deadline = time.monotonic() + BATCH_SECONDS
        while left := batch.launches[len(results) :]:
            if results and time.monotonic() > deadline and not session.is_settled(left[0]):
                break
            results += session.run_some(left)
        return results

    def _session_for(self, batch: LaunchBatch) -> Session:
        session = self._session
        if not session or (session.slot, session.command) != (batch.slot, batch.command):
            self._leave_slot()
            kind = _kind_of_session(batch.command)
            session = self._session = kind(batch.slot, batch.command, self._supervisor, self._watch)
        return session

    def _leave_slot(self) -> list[CompletedRun]:
        if self._session:
            self._session.close()
        self._session = None
        return []


def _kind_of_session(command: Command) -> type[Session]:
    if command.is_pytest:
        return PytestSession
    if command.repeats:
        return RepeatingSession
    return ForkingSession if command.server else Session


def main(folder: str) -> None:
    """Serve the harness until its input ends, with `folder` for the launcher's own files."""
    adopt_orphans()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    launcher = Launcher(folder)

    def terminate(*_: object) -> None:
        launcher.end_everything()
        os._exit(1)

    signal.signal(signal.SIGTERM, terminate)
    try:
        launcher.serve()
    finally:
        launcher.end_everything()
