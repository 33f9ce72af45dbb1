"""Lends call servers to threads, and keeps the limits that the correct program's calls set."""

import math
import threading

from faultbed.harness.calls.batches import CallBatch, CallCost, Calls
from faultbed.harness.calls.server import FREE, CallServer, ServerCommand
from faultbed.harness.limits import ALLOWANCE, FLOOR_RESOURCES, GOLD_SECONDS, seconds_allowed
from faultbed.support.workspace import Workspace

IDLE_FOR_A_WORKER = 8
# A search gives up on a change after a call of this many seconds, or ten times the slowest.
FLOOR_PATIENCE = 0.03


class ServerPool:
    """The servers of all a job's builds. Only the latest few are kept while they are idle."""

    def __init__(self, workspace: Workspace, workers: int, timeout: float | None) -> None:
        self.cpu_seconds, self.timeout = 0.0, timeout
        self._workspace, self._most_idle = workspace, IDLE_FOR_A_WORKER * workers
        self._idle: list[tuple[ServerCommand, CallServer]] = []
        self.gold_peak, self._lock = FREE, threading.Lock()

    @property
    def gold_limit(self) -> CallCost:
        return CallCost(self.timeout or GOLD_SECONDS, math.inf)

    @property
    def limit(self) -> CallCost:
        """The limit for a faulty variant. The correct program has been run on its inputs first."""
        seconds, memory = self.gold_peak
        allowed = max(FLOOR_RESOURCES.memory, ALLOWANCE * memory)
        return CallCost(self.timeout or seconds_allowed(seconds), allowed)

    @property
    def patience(self) -> CallCost:
        seconds = max(FLOOR_PATIENCE, ALLOWANCE * self.gold_peak.seconds)
        return self.limit._replace(seconds=seconds)

    def call(self, command: ServerCommand, batch: CallBatch) -> Calls:
        server = self._borrow(command)
        calls, cpu_seconds, peak = server.answer(batch)
        with self._lock:
            self.cpu_seconds += cpu_seconds
            if batch.limit == self.gold_limit:
                self.gold_peak = CallCost(*map(max, self.gold_peak, peak))
            self._idle.append((command, server))
            oldest = self._idle.pop(0)[1] if len(self._idle) > self._most_idle else None
        if oldest:
            oldest.close()
        return calls

    def retire(self, command: ServerCommand) -> None:
        """End the idle servers that were started by that command."""
        while server := self._take(command):
            server.close()

    def _borrow(self, command: ServerCommand) -> CallServer:
        return self._take(command) or CallServer(command, self._workspace)

    def _take(self, command: ServerCommand) -> CallServer | None:
        with self._lock:
            places = [place for place, (each, _) in enumerate(self._idle) if each is command]
            return self._idle.pop(places[-1])[1] if places else None
