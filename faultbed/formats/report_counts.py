"""Reads a project's counts of opened and closed reports."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.formats.tables.headers import find_table
from faultbed.formats.tables.sources import open_sheets
from faultbed.formats.tables.table import plain
from faultbed.support.arrays import Values
from faultbed.support.errors import InputError
from faultbed.support.settings import Settings

# So many counts can rise by chance, and more look like running totals.
RISING_BY_CHANCE = 5


class ReportsSpec(Settings):
    file: str
    cumulative: bool = False
    model: str = "musa"


class Reports(NamedTuple):
    """Running totals of reports at the end of each period."""

    times: Values
    opened: Values
    closed: Values
    notes: list[str]

    @property
    def data(self) -> FailureData:
        return FailureData.from_counts(np.diff(self.opened, prepend=0), self.times)

    def repair_rate(self, form: str) -> float:
        """Return the closures per unit of busy time, or per unit of one fault's waiting time.

        Within a period, the queue is taken to change evenly.
        """
        backlog = np.append(0, self.opened - self.closed)
        typical, lengths = (backlog[:-1] + backlog[1:]) / 2, np.diff(self.times, prepend=0)
        busy = (typical > 0) | (np.diff(self.closed, prepend=0) > 0)
        exposure = lengths @ (typical if form == "per-fault" else busy)
        if form not in ("constant", "per-fault") or not typical.any():
            why = f"the {form} form is not estimated" if typical.any() else "no report ever waited"
            raise InputError(f"repair.rate: give it, since {why}.")
        return float(self.closed[-1] / exposure)


def read_reports(path: Path, cumulative: bool = False) -> Reports:
    """Read the columns `opened`, `closed` and, unless each row is one unit of time, `time`."""
    sheets = open_sheets(path)
    table = find_table(sheets[0], lambda name: plain(name) in ("time", "opened", "closed"))
    if not table.rows:
        raise InputError(f"{path}: there are no rows of counts.")
    totals = []
    for name in ("opened", "closed"):
        given = table.numbers(table.find(name, "the heading"))
        counts = np.diff(given, prepend=0) if cumulative else given
        for row in np.flatnonzero((counts < 0) | (counts % 1 != 0)):
            table.refuse(int(row), f"{counts[row]:g} reports cannot be {name} in a period")
        totals.append(np.cumsum(counts))
        never_falls = (np.diff(given) >= 0).all() and given[-1] > given[0]
        if not cumulative and never_falls and len(given) > RISING_BY_CHANCE:
            note = f"The {name} counts never fall. If they are totals, set reports.cumulative."
            table.notes.append(note)
    times = np.arange(1.0, len(table.rows) + 1)
    if "time" in map(plain, table.names):
        times = table.numbers(table.find("time", "the heading"))
    else:
        table.notes.append("There is no time column, so each row is one unit of time.")
    for row in np.flatnonzero(np.diff(times, prepend=0) <= 0):
        table.refuse(int(row), f"the period ends at {times[row]:g}, no later than it begins")
    opened, closed = totals
    for row in np.flatnonzero(closed > opened):
        reports = "1 report is" if closed[row] == 1 else f"{closed[row]:g} reports are"
        table.refuse(int(row), f"{reports} closed by now, of {opened[row]:g} opened")
    if len(sheets) > 1:
        table.notes.append(f"Only the first sheet, {sheets[0].name}, was read.")
    return Reports(times, opened, closed, [*table.warnings, *table.notes])
