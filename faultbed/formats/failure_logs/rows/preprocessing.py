"""Undoes the shortcuts of a table that was kept by hand, so that each row stands alone."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from faultbed.formats.failure_logs.log import keywords
from faultbed.formats.failure_logs.log.columns import Column, FailureLog, Holds
from faultbed.formats.failure_logs.log.names import Role
from faultbed.formats.tables.table import Table, plain
from faultbed.support.text import counted

_RANGE = re.compile(r"(\d+(?:\.\d+)?) ?(?:-|–|to) ?(\d+(?:\.\d+)?)")
_DATE_PARTS = {
    ("year", "month", "day"): "{:0>4}-{:0>2}-{:0>2}",
    ("year", "month"): "{:0>4}-{:0>2}",
    ("year", "week"): "{:0>4}-W{:0>2}",
}
_YEAR_DIGITS = 4
# Fewer columns than this are more likely a table.
_WRAPPED_WIDTH = 4


def preprocess(log: FailureLog) -> FailureLog:
    if not log.table.names and (unwrapped := _unwrap(log)):
        return FailureLog.of(unwrapped, log.options)
    steps = _fill_labels_down, _add_severities, _drop_future_rows, _end_ranges, _join_date_parts
    for step in steps:
        if log.table.names and log.table.rows and (table := step(log)):
            log = FailureLog.of(table, log.options)
    return log


def _unwrap(log: FailureLog) -> Table | None:
    """Read the numbers as one list, since books print a long list of times across the page."""
    table, options = log.table, log.options
    if options.get("form") not in ("times", "gaps") or options.get("column") is not None:
        return None
    if not _WRAPPED_WIDTH <= len(log.amounts) == table.width or log.columns[0].numbers_rows:
        return None
    table.warnings.append(
        "The numbers were read as one list, from left to right and line by line. If only one "
        "column holds the failures, pass --column with its number."
    )
    rows = [row._replace(cells=[cell]) for row in table.rows for cell in row.cells]
    return replace(table, rows=rows)


def _with_column(table: Table, place: int, name: str, cells: Sequence[object]) -> Table:
    """Return the table with the column at `place` replaced, or added after the last."""
    rows = [table.with_cell(row, place, cell) for row, cell in zip(table.rows, cells, strict=True)]
    names = [*table.names[:place], name, *table.names[place + 1 :]]
    return replace(table, names=names, rows=rows)


def _fill_labels_down(log: FailureLog) -> Table | None:
    """Repeat a release's name that stands only beside its first row, as in a merged cell."""
    if any(column.name.is_opening for column in log.dates):
        return None  # A tracker's report may well have no version.
    for column in log.columns:
        if column.role is not Role.SYSTEM or not column.texts[0] or len(column.distinct) < 2:
            continue
        labelled = sum(map(bool, column.texts))
        if labelled == len(column.distinct) <= len(column.texts) / 2:
            labels = pd.Series(column.texts).replace("", None).ffill().tolist()
            log.table.notes.append(f"An empty cell in {column.label} repeats the one above.")
            return _with_column(log.table, column.place, column.name.text, labels)
    return None


def _add_severities(log: FailureLog) -> Table | None:
    """Add up the counts of each severity, if no column has their total."""
    parts = [c for c in log.amounts if c.name.has(keywords.SEVERITIES) and c.could_count]
    if len(parts) < 2 or log.options.get("column") is not None:
        return None
    others = [column for column in log.amounts if column not in parts]
    has_total = any(column.role in (Role.COUNTS, Role.CUMULATIVE) for column in others)
    if has_total or any(column.role not in (None, Role.COUNTS, Role.KIND) for column in parts):
        return None
    table = log.table
    name = f"Failures ({' + '.join(column.name.text for column in parts)})"
    totals = np.sum([table.numbers(column.place) for column in parts], axis=0)
    table.notes.append("The severities' counts were added up; --column picks one.")
    for column in parts:
        table = _with_column(table, column.place, "", [""] * len(totals))
    return _with_column(table, table.width, name, totals.tolist())


def _drop_future_rows(log: FailureLog) -> Table | None:
    """Drop the last rows if they list weeks to come, with no count yet."""
    table, counts = log.table, log.named(Role.COUNTS, Role.CUMULATIVE)
    if not counts or log.options.get("form") in ("times", "gaps", "dates"):
        return None
    known = len(table.rows)
    while not any(column.texts[known - 1] for column in counts):
        known -= 1
    is_complete = all(all(column.texts[:known]) for column in counts)
    if known == len(table.rows) or not is_complete or log.named(Role.GAPS):
        return None
    table.warnings.append(
        f"There is no count in the last {counted(len(table.rows) - known, 'row')}, from "
        f"{table.line(known)} on, so testing was taken to stop before. Remove such rows, or write "
        "0 if they had no failure."
    )
    return replace(table, rows=table.rows[:known])


def _end_ranges(log: FailureLog) -> Table | None:
    """Replace intervals written as 0-40, 40-80, or as the days 1-5, 6-10, with their ends."""
    for column in log.columns:
        is_clock = column.role in (Role.PERIOD, Role.AMOUNT, Role.TIMES)
        if is_clock and column.holds is Holds.TEXT and (ends := _range_ends(column)):
            if log.options.get("time_column") is not None:
                return None
            log.table.notes.append(f"The ranges in {column.label} were read by their ends.")
            return _with_column(log.table, column.place, "End time", ends)
    return None


def _range_ends(column: Column) -> list[float]:
    """Return the ranges' ends, if they follow on from the start and from each other."""
    matches = [match for text in column.texts if (match := _RANGE.fullmatch(text))]
    if len(matches) < len(column.texts):
        return []
    starts, ends = ([float(match[part]) for match in matches] for part in (1, 2))
    steps = set(np.subtract(starts, [0, *ends[:-1]]).tolist())
    return ends if steps <= {0, 1} else []


def _join_date_parts(log: FailureLog) -> Table | None:
    """Join columns of years, months and days into dates, unless the last always rises."""
    by_name = {plain(column.name.text): column for column in log.amounts}
    if log.dates or log.options.get("time_column") is not None:
        return None
    for names, spelling in _DATE_PARTS.items():
        parts = [by_name[name] for name in names if name in by_name]
        if len(parts) < len(names):
            continue
        if parts[-1].always_rises or any(len(year) != _YEAR_DIGITS for year in parts[0].texts):
            return None
        table = log.table
        table.notes.append(f"The date is made from the {' and the '.join(names)}.")
        dates = list(map(spelling.format, *(column.texts for column in parts)))
        for column in parts:
            table = _with_column(table, column.place, "", [""] * len(dates))
        return _with_column(table, parts[0].place, "Date", dates)
    return None


def oldest_first(log: FailureLog) -> FailureLog:
    """Reverse the rows if the table's clock runs backwards from top to bottom."""
    if log.options.get("form") == "gaps" and len(log.amounts) == 1 and not log.dates:
        return log
    named = [column for column in log.amounts if _keeps_time(log, column)]
    moving = [c for c in (*log.dates[:1], *named) if len(c.steps) > 1 and c.steps.any()]
    if not moving or any(np.any(column.steps > 0) for column in moving):
        return log
    log.table.notes.append("The rows run from the newest to the oldest.")
    return log.part(list(reversed(range(len(log.table.rows)))))


def _keeps_time(log: FailureLog, column: Column) -> bool:
    if column.role is Role.TIMES:
        return column.name.is_cumulative or column.name.names_failures
    if column.role is Role.INDEX:
        return column.name.names_failures and not column.name.is_key
    return column.role is Role.PERIOD and not column.name.says("interval", "period")
