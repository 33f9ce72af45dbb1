"""Merges the rows of a period that has several counts, such as one for each severity."""

from collections import defaultdict

import numpy as np

from faultbed.formats.failure_logs.column_names import Role
from faultbed.formats.failure_logs.columns import Column, FailureLog, Holds
from faultbed.support.arrays import Floats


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


def period_counts(log: FailureLog, counts: Column) -> Floats | None:
    """Return the sum of the chosen rows in each period."""
    if counts.values is None:
        return None
    chosen = counts.values * log.chosen
    found = rows_by_period(log, counts)
    return np.array([chosen[rows].sum() for rows in found[0]]) if found else chosen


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
