"""The rules of `RepairQueue`, for many campaigns at once."""

import numpy as np

from faultbed.debugger.repair import DebuggerSpec
from faultbed.support.arrays import Counts, Flags

NEVER = 2**62
# A report's turn is its rank times this, plus its place in the order of arrival.
RANK_STEP = 2**40


class RepairQueues:
    """A batch's queues. Each array has a row for each campaign, and most a column for each fault.

    `ranks` orders the faults' reports while they wait: the lowest first.
    """

    def __init__(self, spec: DebuggerSpec, campaigns: int, ranks: Counts) -> None:
        self._spec, self._ranks, shape = spec, ranks, (campaigns, len(ranks))
        self.failure = np.zeros(shape, np.int64)
        """The place in the log of the failure that opened the report."""
        self.attempts = np.zeros(shape, np.int64)
        self._open = np.zeros(shape, np.bool_)
        self._held, self._turn, self._due = np.full((3, *shape), NEVER)
        self._failures, self._waiting, self._in_hand, self._arrivals = np.zeros((4, campaigns), int)

    def next_due(self, rows: Counts) -> Counts:
        due, busy = np.full(len(rows), NEVER), self._in_hand[rows] > 0
        due[busy] = self._due[rows[busy]].min(axis=1)
        return due

    def file(self, rows: Counts, faults: Counts) -> Flags:
        """Add reports, and return which are new. A repeat still counts towards a batch."""
        is_new: Flags = ~self._open[rows, faults]
        opened = rows[is_new], faults[is_new]
        self.failure[opened], self.attempts[opened] = self._failures[opened[0]], 0
        self._failures[rows] += 1
        if self._spec.batch == 1:
            self.reopen(*opened)
            return is_new
        self._open[opened], self._held[opened] = True, self._failures[opened[0]]
        full = rows[self._failures[rows] % self._spec.batch == 0]
        while len(full := full[self._held[full].min(axis=1) < NEVER]):
            earliest = self._held[full].argmin(axis=1)
            self._held[full, earliest] = NEVER
            self.reopen(full, earliest)
        return is_new

    def reopen(self, rows: Counts, faults: Counts) -> None:
        self._open[rows, faults] = True
        self._turn[rows, faults] = self._ranks[faults] * RANK_STEP + self._arrivals[rows]
        self._arrivals[rows] += 1
        self._waiting[rows] += 1

    def take_due(self, rows: Counts, now: Counts) -> tuple[Counts, Counts]:
        """Close one ready report in each campaign that has one. Return the campaigns and faults."""
        while len(free := self._with_a_free_repairer(rows)):
            faults = self._turn[free].argmin(axis=1)
            self._turn[free, faults], self._due[free, faults] = NEVER, now[free] + self._spec.delay
            self._waiting[free] -= 1
            self._in_hand[free] += 1
        rows = rows[self._in_hand[rows] > 0]
        faults = self._due[rows].argmin(axis=1)
        is_ready = self._due[rows, faults] <= now[rows]
        rows, faults = rows[is_ready], faults[is_ready]
        self._due[rows, faults], self._open[rows, faults] = NEVER, False
        self._in_hand[rows] -= 1
        return rows, faults

    def _with_a_free_repairer(self, rows: Counts) -> Counts:
        is_free = self._in_hand[rows] < (self._spec.repairers or NEVER)
        return rows[is_free & (self._waiting[rows] > 0)]
