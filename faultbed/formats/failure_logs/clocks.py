"""Finds the column that says when each count was taken."""

import re
from dataclasses import replace

import numpy as np

from faultbed.formats.failure_logs import keywords
from faultbed.formats.failure_logs.column_names import Role
from faultbed.formats.failure_logs.columns import (
    PATTERN_ROWS,
    Column,
    FailureLog,
    Holds,
    only_column,
)
from faultbed.formats.failure_logs.layouts import LogLayout
from faultbed.formats.failure_logs.options import effort_option
from faultbed.formats.tables.date_columns import read_dates
from faultbed.support.errors import InputError

ROWS = "rows"
"""In place of the column's name, it says that the rows are equal intervals in order."""
_BY_ROWS = "--time-column rows if the rows are equal intervals in order"
_MONTH_DAYS = (28, 29, 30, 31)
_LABEL_DIGITS = 18
_COULD_KEEP_TIME = (None, Role.INDEX, Role.PERIOD, Role.TIMES, Role.AMOUNT, Role.DATES)


def with_clock(log: FailureLog, layout: LogLayout) -> LogLayout:
    """Add its clock to a layout of counts. A clock of lengths makes the form "intervals"."""
    if effort_option(log.options) is not None and layout.form == "intervals":
        layout = replace(layout, form="counts")
    clock = _clock(log, layout)
    layout = replace(layout, clock=clock, marks=log.options.get("marks"))
    if layout.form == "intervals" and not clock:
        raise InputError("--as intervals needs their lengths. Pass --time-column.")
    if clock and layout.form == "counts" and not layout.marks and _gives_lengths(log, layout):
        return replace(layout, form="intervals")
    return layout


def _clock(log: FailureLog, layout: LogLayout) -> Column | None:
    if (chosen := log.options.get("time_column")) is not None:
        return None if chosen == ROWS else log.find(chosen, "--time-column")
    for columns in _by_precedence(log, wants_lengths=layout.form == "intervals"):
        if others := [column for column in columns if column not in (layout.column, layout.twin)]:
            return _only(others)
    _require_no_other_clock(log, layout)
    return None


def _by_precedence(log: FailureLog, wants_lengths: bool) -> list[list[Column]]:
    times, lengths = log.named(Role.TIMES), log.named(Role.LENGTHS)
    periods, amounts = log.named(Role.PERIOD), log.named(Role.AMOUNT)
    if wants_lengths:
        return [lengths, times, amounts, log.named(Role.EFFORT), periods]
    # Beside a week's number, a time that is not a running total is that week's effort.
    running = [column for column in times if _is_running_total(column)]
    plainly_named = [column for column in running if not column.name.unknown_words]
    return [
        times if log.has_indicator else plainly_named,
        log.dates,
        lengths,
        periods,
        running,
        [column for column in amounts if _is_running_total(column)],
        times,
        amounts,
        log.named(Role.GAPS),
    ]


def _is_running_total(column: Column) -> bool:
    if column.name.is_cumulative or column.values is None:
        return True
    return column.never_falls and (len(column.values) == 1 or bool(np.ptp(column.values)))


def _only(columns: list[Column]) -> Column:
    """Choose one clock: an end over a start, and of a year and a week the one that always rises."""
    left = [column for column in columns if not column.name.has(keywords.START)] or columns
    left = [column for column in left if not column.name.is_later] or left
    left = [column for column in left if column.always_rises] or left
    return only_column(left, "say when a count was taken", "--time-column", f", or {_BY_ROWS}")


def _require_no_other_clock(log: FailureLog, layout: LogLayout) -> None:
    """Refuse to take the rows as equal intervals if some column could be a clock."""
    for column in log.columns:
        could_be = column.role in _COULD_KEEP_TIME
        spoken_for = column in (layout.column, layout.twin) or column.place in log.set_aside
        if not could_be or spoken_for or column.holds is Holds.NOTHING or labels_rows(column):
            continue
        numeric = f"Pass {column.flag('--time-column')} if it does, or"
        way_out = numeric if column.holds is Holds.AMOUNTS else "Write dates or numbers, or pass"
        cause = f"it is not clear whether {column.label} says when each count was taken"
        log.table.refuse(0, cause, f"{way_out} {_BY_ROWS}.")


def labels_rows(column: Column) -> bool:
    """Return whether the column goes up by one in each row, as W1, W2, W3 does."""
    digits = [re.sub(r"\D", "", text)[:_LABEL_DIGITS] for text in column.texts]
    return all(digits) and bool(np.all(np.diff(list(map(int, digits))) == 1))


def _gives_lengths(log: FailureLog, layout: LogLayout) -> bool:
    clock = layout.clock
    assert clock
    if clock.role in (Role.LENGTHS, Role.GAPS):
        return not clock.name.is_cumulative
    if log.options.get("form") or clock.values is None:
        return False
    if log.has_indicator:
        return True
    if (clock.name.words, layout.column.name.words) == (["time"], ["fault"]):
        if len(clock.values) >= PATTERN_ROWS and clock.always_rises:
            log.table.refuse(
                0,
                "in pysrat's layout, time is each interval's length, but here it only ever rises",
                "Pass --as counts if these are the intervals' ends, or --as intervals if they are "
                "lengths.",
            )
        return True
    if clock.role not in (Role.TIMES, Role.AMOUNT, Role.EFFORT) or clock.name.is_cumulative:
        return False
    is_constant = len(clock.values) > 1 and not np.ptp(clock.values)
    return is_constant or (clock.falls_often and not _repeats_by_kind(log))


def _repeats_by_kind(log: FailureLog) -> bool:
    """Return whether the rows may be sorted by kind first, which also makes a clock fall."""
    labels = [column for column in log.columns if column.role in (Role.KIND, Role.SYSTEM)]
    return any(len(column.distinct) > 1 for column in labels)


def time_steps(clock: Column) -> list[float] | None:
    """Return the steps between the rows' times, in days for dates, or None if one is unreadable."""
    if clock.holds is not Holds.DATES:
        return None if clock.values is None else np.diff(clock.values).tolist()
    try:
        moments = np.array(read_dates(clock.table.draft(), clock.place), "datetime64[s]")
    except InputError:
        return None
    days: list[float] = (np.diff(moments) / np.timedelta64(1, "D")).tolist()
    return days


def is_even(steps: list[float]) -> bool:
    """Return whether the rows are evenly spaced, as periods are and failures are not."""
    if len(steps) < PATTERN_ROWS - 2 or not all(steps):
        return False
    monthly = all(abs(step) in _MONTH_DAYS for step in steps)
    return monthly or bool(np.allclose(steps, steps[0]))
