"""Reads the measures beside each interval's count: its effort, and other covariates."""

from dataclasses import replace

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.formats.failure_logs.forms import timed
from faultbed.formats.failure_logs.log import clocks, keywords
from faultbed.formats.failure_logs.log.columns import PATTERN_ROWS, Column, FailureLog, Holds
from faultbed.formats.failure_logs.log.layouts import LogLayout
from faultbed.formats.failure_logs.log.names import Role
from faultbed.formats.failure_logs.log.options import apply_end, effort_option, number_option
from faultbed.support.arrays import Floats
from faultbed.support.errors import InputError
from faultbed.support.text import counted

_MEASURES = (Role.EFFORT, Role.AMOUNT, Role.TIMES, Role.LENGTHS)
# Effort that rises so many times running is more likely a running total than a steady build-up.
RISING_EFFORT = 6
# Months are equal intervals to within this factor.
UNEQUAL = 1.15


def measures(log: FailureLog) -> list[Column]:
    """Return the columns that `--effort` and `--covariate` name."""
    effort, found = effort_option(log.options), _covariates(log)
    return found if effort is None else [log.find(effort, "--effort"), *found]


def _covariates(log: FailureLog) -> list[Column]:
    given = log.options.get("covariates") or []
    names = [given] if isinstance(given, str) else given
    return [log.find(name, "--covariate") for name in names]


def _chronological(log: FailureLog, layout: LogLayout) -> list[int]:
    """Return the rows from the earliest on. Only dated ones may be in another order."""
    if layout.clock and layout.clock.holds is Holds.DATES:
        return list(map(int, np.argsort(layout.clock.moments, stable=True)))
    return list(range(len(log.table.rows)))


def on_effort_clock(
    log: FailureLog, layout: LogLayout, counts: Floats, column: Column
) -> FailureData:
    table, rows = log.table, _chronological(log, layout)
    efforts, counts = timed.amounts(table, column, "effort")[rows], counts[rows]
    if _is_running_total(log, column, efforts):
        way_out = "If each is one interval's, pass --as intervals."
        timed.require_rising(table.part(rows), efforts, "running total of effort", way_out)
        ends = efforts
        table.notes.append(f"Time is the effort so far, in {column.label}.")
    else:
        ends = np.cumsum(efforts)
        table.notes.append(f"Time is the running sum of each interval's effort, in {column.label}.")
    if not ends[-1]:
        table.refuse(0, f"{column.label} is 0 throughout, so it cannot be a clock")
    lengths = np.diff(ends, prepend=0)
    if (idle := np.flatnonzero((lengths == 0) & (counts > 0))).size:
        table.warnings.append(
            f"There are failures but no effort in {counted(len(idle), 'interval')}, the first on "
            f"{table.line(rows[idle[0]])}. They were counted with the next interval that has some. "
            f"If {column.label} is wrong there, correct it."
        )
    edges = ends[lengths > 0]
    joined = np.minimum(np.cumsum(lengths > 0) - (lengths > 0), len(edges) - 1)
    data = FailureData.from_counts(np.bincount(joined, counts, len(edges)), edges)
    data = replace(data, effort=table.name(column.place))
    return apply_end(data, number_option(log.options, "start") or 0, log.options)


def _is_running_total(log: FailureLog, column: Column, efforts: Floats) -> bool:
    if log.options.get("form") == "intervals":
        return False
    never_falls = bool(np.all(np.diff(efforts) >= 0) and np.ptp(efforts))
    if column.name.is_cumulative or (column.name.has(keywords.TOTAL) and never_falls):
        return True
    if not never_falls or len(efforts) < PATTERN_ROWS:
        return False
    is_total = int(np.count_nonzero(np.diff(efforts))) >= RISING_EFFORT - 1
    taken = "a running total" if is_total else "each interval's own"
    log.table.warnings.append(
        f"The effort in {column.label} never falls, and was taken for {taken}. Pass --as intervals "
        f"if it is each interval's own. If it is a running total, pass "
        f"{column.flag('--time-column')} in place of --effort."
    )
    return is_total


def with_covariates(log: FailureLog, layout: LogLayout, data: FailureData) -> FailureData:
    table, rows = log.table, _chronological(log, layout)
    columns = _covariates(log)
    if not columns:
        return data
    if len(data.intervals.counts) != len(rows):
        raise InputError(
            f"covariates need a row for each interval, but {counted(len(rows), 'row')} make "
            f"{counted(len(data.intervals.counts), 'interval')}.\nAdd the rows that are missing, "
            "and leave out --start, --end and any row that took no time."
        )
    values = {table.name(column.place): table.numbers(column.place)[rows] for column in columns}
    table.notes.append(f"Covariates: {', '.join(values)}.")
    lengths = data.intervals.ends - data.intervals.starts
    if lengths.max() > UNEQUAL * lengths.min() and effort_option(log.options) is None:
        table.warnings.append(
            "The intervals differ in length, but the covariate models count them as equal steps. "
            "Give their lengths as a covariate too, or pass --time-column rows if that is meant."
        )
    return data.with_covariates(values)


def warn_of_unused_effort(log: FailureLog, layout: LogLayout, others: list[Column]) -> None:
    """Warn of unused effort: on a calendar, hard testing looks like bad software."""
    options, clock = log.options, layout.clock
    if any(options.get(name) for name in ("effort", "covariates", "time_column")):
        return
    is_calendar = not clock or clock.holds is Holds.DATES or clock.role is Role.PERIOD
    if layout.form == "intervals" or not (is_calendar or (clock and clocks.labels_rows(clock))):
        return
    # In C-SFRAT's layout, every column after T and FC is a covariate.
    is_c_sfrat = bool(clock) and layout.column.name.words == ["fc"]
    unused = [
        column
        for column in others
        if column.role in _MEASURES or (is_c_sfrat and column.role is None)
        if column in log.amounts and _varies(column)
    ]
    if unused:
        labels = ", ".join(column.table.name(column.place) for column in unused)
        log.table.warnings.append(
            f"The effort of testing may vary ({labels}), but the fits take it to be steady. Pass "
            f"{unused[0].flag('--effort')} to make that the clock, "
            f"{unused[0].flag('--covariate')} to fit its effect, or --effort none to leave it out."
        )


def _varies(column: Column) -> bool:
    """Return whether it is neither constant nor the running total of a constant."""
    return column.values is None or (bool(column.steps.any()) and not clocks.is_even(column.steps))
