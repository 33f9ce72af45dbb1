"""Reads a table in one layout, with the reader of that layout's form."""

from dataclasses import replace

from faultbed.analysis.data import FailureData
from faultbed.formats.failure_logs.forms import dated, effort, grouped, timed
from faultbed.formats.failure_logs.forms.cross_checks import cross_check
from faultbed.formats.failure_logs.log import clocks
from faultbed.formats.failure_logs.log.columns import Column, FailureLog, Holds
from faultbed.formats.failure_logs.log.layouts import (
    COUNTED,
    LogLayout,
)
from faultbed.formats.failure_logs.log.names import Role
from faultbed.formats.failure_logs.log.options import NONE, Options, effort_option
from faultbed.formats.failure_logs.rows.endings import Ending, find_ending
from faultbed.formats.failure_logs.rows.trackers import failure_rows
from faultbed.formats.tables.table import plain
from faultbed.support.arrays import Floats
from faultbed.support.errors import InputError

_COUNT_OPTIONS = {
    "time_column": "--time-column",
    "marks": "--marks",
    "effort": "--effort",
    "covariates": "--covariate",
}
# The logs that faultbed writes, by their columns for the times and for the end.
OWN_LOGS = {
    ("run", "endrun"): "It is a campaign's log, so time is in runs.",
    ("failuretime", "endoftesting"): "It is a simulation's log.",
}
MANY_HISTORIES = (("replication", "endoftesting"), ("campaign", "failure", "run", "outcome"))


def read_layout(log: FailureLog, layout: LogLayout) -> FailureData:
    """Read one layout. The notes and warnings are gathered in `log`, which must be a draft."""
    if layout.form in COUNTED:
        layout = clocks.with_clock(log, layout)
        periods, counts = grouped.read_counts(log, layout)
        data, indicator = _read_intervals(periods, layout, counts)
        data = effort.with_covariates(periods, layout, data)
        log.table.notes, log.table.warnings = periods.table.notes, periods.table.warnings
    else:
        for option, flag in _COUNT_OPTIONS.items():
            if log.options.get(option) not in (None, NONE, [], ()):
                raise InputError(f"{flag} goes with counts, and these are {layout.form}.")
        ending = find_ending(log, layout.column)
        failed = ending.failed & failure_rows(log, layout.column)
        data = _read_rows(log, layout, ending._replace(failed=failed))
        indicator = ending.indicator
    cross_check(log, layout, data, {layout.column, layout.twin, layout.clock, indicator})
    return _with_notes(log, data)


def _read_intervals(
    log: FailureLog, layout: LogLayout, counts: Floats
) -> tuple[FailureData, Column | None]:
    if (name := effort_option(log.options)) is not None:
        if layout.clock and layout.form != "intervals":
            # The table's own clock still says whether the rows are in order.
            options: Options = {"marks": layout.marks or "end"}
            _read_intervals(replace(log.draft(), options=options), layout, 0 * counts)
        return effort.on_effort_clock(log, layout, counts, log.find(name, "--effort")), None
    if layout.form == "intervals":
        if log.has_indicator or log.options.get("indicator") not in (None, NONE):
            ending = find_ending(log, layout.column)
            if ending.indicator:
                failed = ending.failed & log.chosen
                return grouped.read_lengths(log, layout, counts, failed), ending.indicator
        return grouped.read_lengths(log, layout, counts, None), None
    if layout.clock and layout.clock.holds is Holds.DATES:
        return dated.read_periods(log, layout, counts), None
    return grouped.read_clock(log, layout, counts), None


def _read_rows(log: FailureLog, layout: LogLayout, ending: Ending) -> FailureData:
    if layout.form == "dates":
        return dated.read_events(log, layout.column, ending)
    if layout.form == "gaps":
        return timed.read_gaps(log, layout, ending)
    if layout.column.role is not Role.TIMES and not (log.options.get("form") or layout.twin):
        log.table.notes.append(
            "The numbers never fall, so they were taken for times; --as gaps says otherwise."
        )
    return timed.read_times(log, layout, ending)


def read_own_log(log: FailureLog, times: Column, end: Column) -> FailureData:
    if log.table.rows and log.options.get("end") is None:
        options = log.options | {"end": float(log.table.numbers(end.place).max())}
        log = replace(log, options=options)
    if log.options.get("start") is None:
        log = replace(log, options=log.options | {"start": 0})
    data = timed.read_times(log, LogLayout("times", times), Ending(log.chosen))
    return _with_notes(log, data)


def _with_notes(log: FailureLog, data: FailureData) -> FailureData:
    notes, warnings = dict.fromkeys(log.table.notes), dict.fromkeys(log.table.warnings)
    return replace(data, notes=tuple(notes), warnings=tuple(warnings))


def own_log(log: FailureLog) -> tuple[Column, Column] | None:
    """Return the columns of the times and of the end, if this is one of faultbed's own logs."""
    table, options = log.table, log.options
    names = list(map(plain, table.names))
    if any(set(columns) <= set(names) for columns in MANY_HISTORIES):
        raise InputError(
            "it holds many histories. Take one with `faultbed export DIR --format sfrat "
            "--campaign K`."
        )
    for columns, note in OWN_LOGS.items():
        if set(columns) <= set(names):
            time, end = (log.columns[names.index(name)] for name in columns)
            if log.find(options.get("column") or time.place + 1, "--column") is time:
                table.notes.append(note)
                return time, end
            if options.get("end") is None:
                table.notes.append("The log's own end is in another unit. Give the end with --end.")
    return None
