"""Reads a table in one layout, with the reader of that layout's form."""

from dataclasses import replace

from faultbed.analysis.data import FailureData
from faultbed.formats.failure_logs.forms import dated, effort, grouped, timed
from faultbed.formats.failure_logs.forms.cross_checks import cross_check
from faultbed.formats.failure_logs.log import clocks
from faultbed.formats.failure_logs.log.columns import Column, FailureLog, Holds
from faultbed.formats.failure_logs.log.layouts import COUNTED, LogLayout
from faultbed.formats.failure_logs.log.names import Role
from faultbed.formats.failure_logs.log.options import NONE, Options, effort_option, flag_of
from faultbed.formats.failure_logs.rows.endings import Ending, find_ending
from faultbed.formats.failure_logs.rows.repeats import without_repeats
from faultbed.formats.failure_logs.rows.trackers import failure_rows
from faultbed.formats.tables.table import plain
from faultbed.support.arrays import Floats
from faultbed.support.errors import InputError

_COUNT_OPTIONS = ("time_column", "marks", "effort", "covariates")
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
        for option in _COUNT_OPTIONS:
            if log.options.get(option) not in (None, NONE, [], ()):
                raise InputError(f"{flag_of(option)} goes with counts, not with {layout.form}.")
        ending = find_ending(log, layout.column)
        failed = failure_rows(log, log.chosen & ending.failed)
        failed = without_repeats(log, layout.column, failed)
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
        may_have_one = log.has_indicator or log.options.get("indicator") not in (None, NONE)
        ending = find_ending(log, layout.column) if may_have_one else Ending(log.chosen)
        failed = ending.failed & log.chosen if ending.indicator else None
        return grouped.read_lengths(log, layout, counts, failed), ending.indicator
    if layout.clock and layout.clock.holds is Holds.DATES:
        return dated.read_periods(log, layout, counts), None
    return grouped.read_clock(log, layout, counts), None


def _read_rows(log: FailureLog, layout: LogLayout, ending: Ending) -> FailureData:
    if layout.form == "dates":
        return dated.read_events(log, layout.column, ending)
    if layout.form == "gaps":
        return timed.read_gaps(log, layout, ending)
    if layout.column.role is not Role.TIMES and not (log.options.get("form") or layout.twin):
        reason = "The numbers never fall, so they were taken for times"
        log.table.notes.append(f"{reason}; --as gaps says otherwise.")
    return timed.read_times(log, layout, ending)


def read_own_log(log: FailureLog) -> FailureData | None:
    """Read one of faultbed's own logs, which holds its end in a column. Return None for others."""
    table, options = log.table, log.options.copy()
    names = list(map(plain, table.names))
    if any(set(columns) <= set(names) for columns in MANY_HISTORIES):
        command = "faultbed export DIR --format sfrat --campaign K"
        raise InputError(f"it holds many histories. Take one with `{command}`.")
    headings = next((pair for pair in OWN_LOGS if set(pair) <= set(names)), None)
    if not headings:
        return None
    times, end = (log.columns[names.index(name)] for name in headings)
    if log.find(options.get("column") or times.place + 1, "--column") is not times:
        if options.get("end") is None:
            table.notes.append("The log's own end is in another unit. Give the end with --end.")
        return None
    table.notes.append(OWN_LOGS[headings])
    if table.rows and options.get("end") is None:
        options["end"] = float(table.numbers(end.place).max())
    options["start"] = options.get("start") or 0
    log = replace(log, options=options)
    return _with_notes(log, timed.read_times(log, LogLayout("times", times), Ending(log.chosen)))


def _with_notes(log: FailureLog, data: FailureData) -> FailureData:
    notes, warnings = dict.fromkeys(log.table.notes), dict.fromkeys(log.table.warnings)
    return replace(data, notes=tuple(notes), warnings=tuple(warnings))
