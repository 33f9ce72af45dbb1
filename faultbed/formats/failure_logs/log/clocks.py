"""Finds the column that says when each count was taken, and the rows that share a period."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from faultbed.formats.failure_logs.log import keywords
from faultbed.formats.failure_logs.log.columns import PATTERN_ROWS, Column, FailureLog, Holds
from faultbed.formats.failure_logs.log.layouts import LogLayout, NotFailureDataError
from faultbed.formats.failure_logs.log.names import Role
from faultbed.formats.failure_logs.log.options import effort_option
from faultbed.support.arrays import Floats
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
    _require_a_history(log)
    clock = _clock(log, layout)
    layout = replace(layout, clock=clock, marks=log.options.get("marks"))
    if layout.form == "intervals" and not clock:
        raise InputError("--as intervals needs their lengths. Pass --time-column.")
    if clock and layout.form == "counts" and not layout.marks and _gives_lengths(log, layout):
        return replace(layout, form="intervals")
    return layout


def _require_a_history(log: FailureLog) -> None:
    """Refuse a table with a row for each module or project. Other names may be those of phases."""
    times = [c for c in log.named(Role.TIMES) if c.name.is_cumulative or c.name.words == ["t"]]
    if times or log.dates or log.named(Role.PERIOD) or log.options.get("time_column") is not None:
        return
    for label in (c for c in log.columns[:2] if c.holds is Holds.TEXT and len(c.texts) > 1):
        is_in_order = label.role is Role.PERIOD or (labels_rows(label) and label.role != Role.KIND)
        if label.distinct == label.texts and not is_in_order:
            cause = f"no history: it has one row for each value of {label.label}, and no dates"
            if label.role in (Role.KIND, Role.SYSTEM):
                log.table.refuse(0, f"this is {cause}", f"Pass {_BY_ROWS}.", NotFailureDataError)
            log.table.warnings.append(f"This may be {cause}. If it is one, pass --time-column.")


def _clock(log: FailureLog, layout: LogLayout) -> Column | None:
    if (chosen := log.options.get("time_column")) is not None:
        return None if chosen == ROWS else log.find(chosen, "--time-column")
    for columns in _by_precedence(log, wants_lengths=layout.form == "intervals"):
        if others := [column for column in columns if column not in (layout.column, layout.twin)]:
            return _only_clock(log, others)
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
    dates = [column for column in log.dates if not (running and column.name.is_later)]
    totals = [column for column in amounts if _is_running_total(column)]
    first = times if log.has_indicator else plainly_named
    return [first, dates, lengths, periods, running, totals, times, amounts, log.named(Role.GAPS)]


def _is_running_total(column: Column) -> bool:
    if column.name.is_cumulative or column.values is None:
        return True
    return column.never_falls and (len(column.values) == 1 or bool(np.ptp(column.values)))


def _only_clock(log: FailureLog, columns: list[Column]) -> Column:
    """Choose one clock: an end over a start, and of a year and a week the one that always rises."""
    left = [column for column in columns if not column.name.has(keywords.START)] or columns
    left = [column for column in left if not column.name.is_later] or left
    left = [column for column in left if column.always_rises] or left
    return log.only(left, "say when a count was taken", "--time-column", f", or {_BY_ROWS}")


def _require_no_other_clock(log: FailureLog, layout: LogLayout) -> None:
    """Refuse to take the rows as equal intervals if some column could be a clock."""
    for column in log.columns:
        could_be = column.role in _COULD_KEEP_TIME
        spoken_for = column in (layout.column, layout.twin) or column.place in log.set_aside
        if not could_be or spoken_for or len(column.distinct) < 2 or labels_rows(column):
            continue
        numeric = f"Pass {column.flag('--time-column')} if it does, or"
        way_out = numeric if column.holds is Holds.AMOUNTS else "Write dates or numbers, or pass"
        cause = f"it is not clear whether {column.label} says when each count was taken"
        cause += ", so this may be no history" * (column.holds is Holds.TEXT and not column.role)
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
            cause = "in pysrat's layout, time is each interval's length, but it only ever rises"
            way_out = "Pass --as counts if these are the intervals' ends, or else --as intervals."
            log.table.refuse(0, cause, way_out)
        return True
    if clock.role not in (Role.TIMES, Role.AMOUNT, Role.EFFORT) or clock.name.is_cumulative:
        return False
    is_constant = len(clock.values) > 1 and not np.ptp(clock.values)
    # Rows that are sorted by kind first also make a clock fall.
    kinds = [c for c in log.columns if c.role in (Role.KIND, Role.SYSTEM) and len(c.distinct) > 1]
    return is_constant or (clock.falls_often and not kinds)


def is_even(steps: Floats) -> bool:
    """Return whether the rows are evenly spaced, as periods are and failures are not."""
    if len(steps) < PATTERN_ROWS - 2 or not all(steps):
        return False
    monthly = all(abs(step) in _MONTH_DAYS for step in steps)
    return monthly or bool(np.allclose(steps, steps[0]))


def rows_by_period(log: FailureLog, counts: Column) -> tuple[list[list[int]], Column] | None:
    """Return each period's rows and the column that tells them apart, or None if each has one."""
    period = _period(log, counts)
    if not period or len(set(period.texts)) == len(period.texts):
        return None
    for column in _labels(log, period, counts):
        if len(set(zip(period.texts, column.texts, strict=True))) == len(period.texts):
            rows = defaultdict(list)
            for row, text in enumerate(period.texts):
                rows[text].append(row)
            groups = list(rows.values())
            if (values := period.values) is not None and not period.never_falls:
                groups.sort(key=lambda group: values[group[0]])
            return groups, column
    return None


def merge_periods(log: FailureLog, column: Column, counts: Floats) -> tuple[FailureLog, Floats]:
    """Return a log of each period's first row, and the sum of each period's counts."""
    found = rows_by_period(log, column)
    if not found:
        return log, counts * log.chosen
    groups, label = found
    table = log.table
    repeated = next(rows[1] for rows in groups if len(rows) > 1)
    pooling_is_meant = label.place in log.set_aside or log.options.get("all_rows")
    ways = f"{label.flag('--by')} to fit each apart, or --all-rows to add them up."
    if label.role is Role.SYSTEM and not pooling_is_meant:
        cause = f"its period has a count already, for another value of {label.label}"
        table.refuse(repeated, cause, f"Pass {ways}")
    added = f"A period's rows differ in {label.label}, and their counts were added up."
    if label.role is Role.KIND or pooling_is_meant:
        table.notes.append(added)
    else:
        table.warnings.append(f"{added} Pass {ways}")
    sums = np.array([(counts * log.chosen)[rows].sum() for rows in groups])
    _require_same_lengths(log, groups)
    return log.part([rows[0] for rows in groups]), sums


def _require_same_lengths(log: FailureLog, groups: list[list[int]]) -> None:
    table = log.table
    for column in log.named(Role.LENGTHS):
        for first, row in ((rows[0], row) for rows in groups for row in rows[1:]):
            if column.values is not None and column.values[row] != column.values[first]:
                cause = (
                    f"{column.label} has {column.texts[row]}, but the same period has "
                    f"{column.texts[first]} on {table.line(first)}"
                )
                table.refuse(row, cause, "Give each of a period's rows its whole length.")


def _period(log: FailureLog, counts: Column) -> Column | None:
    named = [column for column in log.columns if column.role is Role.PERIOD]
    running = [column for column in log.named(Role.TIMES) if column.name.words != ["time"]]
    is_pysrat = counts.name.words == ["fault"]
    plain = [] if is_pysrat else [c for c in log.named(Role.TIMES) if len(c.distinct) > 1]
    found = [*log.dates, *named] or running or plain
    # Of a year and a week, it is the week that has the more values.
    return max(found, key=lambda column: len(column.distinct), default=None)


def _labels(log: FailureLog, period: Column, counts: Column) -> list[Column]:
    """Return the columns that could tell a period's rows apart, by a few recurring values."""

    def could_label(column: Column) -> bool:
        if column.role in (Role.SYSTEM, Role.KIND) or column.place in log.set_aside:
            return True
        recurs = len(column.distinct) < len(column.texts)
        return column.role is None and column.holds is Holds.TEXT and recurs

    others = [column for column in log.columns if column not in (period, counts)]
    return sorted(filter(could_label, others), key=lambda column: column.role is not Role.KIND)
