"""The queue in which a live campaign's failure reports wait for repair."""

import math
from dataclasses import dataclass

from faultbed.debugger.repair import DebuggerSpec
from faultbed.harness.runner import Stream


@dataclass(eq=False)
class FailureReport:
    """The report that a fault's failure at `run` opened. `failure` is its index in the log."""

    fault: int
    failure: int
    run: int
    stream: Stream
    rank: int
    attempts: int = 0
    due: int = 0


class RepairQueue:
    """Holds reports until a batch is full and a repairer is free. A repair then takes `delay` runs.

    Waiting reports are taken lowest `rank` first, and equals in the order of arrival.
    """

    def __init__(self, spec: DebuggerSpec) -> None:
        self._spec, self._failures = spec, 0
        self._open: set[int] = set()
        self._held: list[FailureReport] = []
        self._waiting: list[FailureReport] = []
        self._in_hand: list[FailureReport] = []

    @property
    def next_due(self) -> float:
        return min((report.due for report in self._in_hand), default=math.inf)

    def file(self, report: FailureReport) -> bool:
        """Add a report, and return whether it is new. A repeat still counts towards a batch."""
        new = report.fault not in self._open
        if new:
            self._open.add(report.fault)
            self._held.append(report)
        self._failures += 1
        if self._failures % self._spec.batch == 0:
            self._waiting, self._held = self._waiting + self._held, []
        return new

    def reopen(self, report: FailureReport) -> None:
        self._open.add(report.fault)
        self._waiting.append(report)

    def take_due(self, now: int) -> FailureReport | None:
        """Close and return the next report whose repair is ready."""
        self._waiting.sort(key=lambda report: report.rank)
        while self._waiting and len(self._in_hand) < (self._spec.repairers or math.inf):
            self._in_hand.append(report := self._waiting.pop(0))
            report.due = now + self._spec.delay
        for report in self._in_hand:
            if report.due <= now:
                self._in_hand.remove(report)
                self._open.remove(report.fault)
                return report
        return None
