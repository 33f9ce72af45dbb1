"""Failure reports that wait for repair."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from faultbed.debugger.repair import DebuggerSpec
from faultbed.harness.runner import Stream


@dataclass(eq=False)
class FailureReport:
    """Opened by a fault's failure at `run`, with the failure's place in the log."""

    fault: int
    failure: int
    run: int
    stream: Stream
    attempts: int = 0
    due: int = 0


@dataclass
class ReportQueue:
    """Reports are held until a batch is full, wait for a free repairer, and then take `delay` runs.

    `rank` orders those that wait: the lowest first, and equals as they came.
    """

    spec: DebuggerSpec
    rank: Callable[[int], int]
    _open: set[int] = field(default_factory=set)
    _held: list[FailureReport] = field(default_factory=list)
    _waiting: list[FailureReport] = field(default_factory=list)
    _in_hand: list[FailureReport] = field(default_factory=list)
    _failures: int = 0

    @property
    def next_due(self) -> float:
        return min((report.due for report in self._in_hand), default=math.inf)

    def file(self, report: FailureReport) -> bool:
        """False if the fault has an open report already. It still counts towards a batch."""
        new = report.fault not in self._open
        if new:
            self._open.add(report.fault)
            self._held.append(report)
        self._failures += 1
        if self._failures % self.spec.batch == 0:
            self._waiting, self._held = self._waiting + self._held, []
        return new

    def reopen(self, report: FailureReport) -> None:
        self._open.add(report.fault)
        self._waiting.append(report)

    def take_due(self, now: int) -> FailureReport | None:
        """The next report whose repair is ready, which this closes."""
        self._waiting.sort(key=lambda report: self.rank(report.fault))
        while self._waiting and len(self._in_hand) < (self.spec.repairers or math.inf):
            self._in_hand.append(report := self._waiting.pop(0))
            report.due = now + self.spec.delay
        for report in self._in_hand:
            if report.due <= now:
                self._in_hand.remove(report)
                self._open.remove(report.fault)
                return report
        return None
