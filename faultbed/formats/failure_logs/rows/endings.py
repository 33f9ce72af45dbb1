"""Finds rows that are no failure, but mark the start or the end of testing, or a quiet time."""

import re
from typing import NamedTuple

import numpy as np

from faultbed.formats.failure_logs.log import keywords
from faultbed.formats.failure_logs.log.columns import PATTERN_ROWS, Column, FailureLog, Holds
from faultbed.formats.failure_logs.log.keywords import FAILED, STATES, SURVIVED
from faultbed.formats.failure_logs.log.names import Role
from faultbed.formats.failure_logs.log.options import NONE
from faultbed.formats.tables.table import Table
from faultbed.support.arrays import Flags
from faultbed.support.text import counted

_YES, _NO = keywords.YES | {"x"}, keywords.NO
_TESTING = r"(the )?(test|tests|testing|observation|study|data|run|phase)"
_ENDED = r"(end|ends|ended|stop|stopped|finish|finished|over|complete|completed|terminated|halted)"
_END_PHRASE = (
    rf"\b(end of {_TESTING}|{_TESTING} (was )?{_ENDED}|no failures?|without (a )?failure"
    r"|(right )?censored|censoring)\b"
)
_END = re.compile(rf"{_END_PHRASE}|{_ENDED}|eot|suspended|suspension|truncated|total time")
_START = re.compile(rf"(start|begin|beginning)( of {_TESTING})?|{_TESTING} (start|started|begins)")
# In the analysis of lifetimes, 500+ is a time that had not yet ended in a failure.
_MARKED = re.compile(rf"(?P<time>[\d.,:]+) ?(\+|\*|\(?({_END.pattern})\)?)", re.IGNORECASE)


class Ending(NamedTuple):
    failed: Flags
    """Whether each row ends in a failure."""
    indicator: Column | None = None
    start: int | None = None
    """The row that marks the start of testing."""
    ends_testing: bool = False
    """Whether the last row marks the end."""


def unmark_last_row(table: Table) -> None:
    """Turn a last time such as 500+ into a number, and record that it was marked."""
    for place, cell in enumerate(table.rows[-1].cells if table.rows else ()):
        if isinstance(cell, str) and (marked := _MARKED.fullmatch(cell)):
            table.rows[-1] = table.with_cell(table.rows[-1], place, marked["time"])
            table.last_row_is_marked = True
            return


def is_end_row(log: FailureLog) -> bool:
    """Return whether a word in the last row, and in no other, marks the end of testing."""
    return bool(log.table.rows) and bool(_marker_column(log, -1, _END))


def find_ending(log: FailureLog, read: Column) -> Ending:
    """Work out which rows are failures. `read` is the column of times, gaps or dates."""
    table, stated = log.table, log.options.get("indicator")
    failed = np.ones(len(table.rows), np.bool_)
    if stated == NONE or not table.rows:
        return Ending(failed)
    indicator = _indicator(log, read) if stated is None else log.find(stated, "--indicator")
    if indicator:
        failed = _flags(table, indicator, is_stated=stated is not None)
    elif _last_row_ends_testing(log, read):
        failed[-1] = False
    start = None
    if len(failed) > 1 and (column := _marker_column(log, 0, _START)):
        table.notes.append(f"Going by {column.label}, {table.line(0)} is the start of testing.")
        failed[0], start = False, 0
    return Ending(failed, indicator, start, ends_testing=not failed[-1])


def _words(column: Column) -> list[str]:
    return [keywords.phrase_of(text.removesuffix(".0")) for text in column.texts]


def _indicator(log: FailureLog, read: Column) -> Column | None:
    for column in log.columns:
        if column is read or column.holds is Holds.NOTHING:
            continue
        name = column.name
        if name.unknown_words or not (column.role is Role.INDICATOR or name.says(*STATES)):
            continue
        seen = set(_words(column))
        may_name_events = name.says("event") and column.holds is not Holds.AMOUNTS
        if column.role is Role.INDICATOR and not may_name_events:
            return column
        worded = seen <= FAILED | SURVIVED and bool(seen & FAILED)
        # A tracker's status of 0 or 1 is open or closed.
        numbered = seen <= _YES | _NO and (column.role is Role.INDICATOR or name.says("status"))
        if worded or (numbered and read.holds is not Holds.DATES):
            return column
    return None


def _flags(table: Table, column: Column, is_stated: bool) -> Flags:
    failed = _read_flags(table, column)
    if not is_stated and len(failed) > 2 and failed[-1] and not failed[:-1].any():
        table.warnings.append(
            f"Going by its name, {column.label} makes only the last row a failure. It was read the "
            f"other way round. Pass {column.flag('--indicator')} to take it at its word."
        )
        return ~failed
    is_plain = column.role is Role.INDICATOR or column.holds is Holds.TEXT
    if not (is_stated or is_plain or failed[:-1].all()):
        table.warnings.append(
            f"Rows with a 0 in {column.label} were taken to be no failures. Pass "
            f"{column.flag('--indicator')} if so, or --indicator none if every row is one."
        )
    if not failed.all():
        rows = counted(int(np.sum(~failed)), "row")
        table.notes.append(f"Going by {column.label}, time passed with no failure in {rows}.")
    return failed


def _read_flags(table: Table, column: Column) -> Flags:
    """Parse an indicator. A yes is a failure, unless it asks whether the time was censored."""
    asks_the_reverse = column.name.has(keywords.INDICATOR - {"indicator", "event"}, keywords.END)
    meanings = dict.fromkeys(FAILED, True) | dict.fromkeys(SURVIVED, False)
    meanings |= dict.fromkeys(_YES, not asks_the_reverse) | dict.fromkeys(_NO, asks_the_reverse)
    if asks_the_reverse:
        meanings |= {"": True, "t": False}
    flags = []
    for row, text in enumerate(_words(column)):
        if text not in meanings and not _END.fullmatch(text) and not _START.fullmatch(text):
            way_out = "Correct it, or pass --indicator none if every row is a failure."
            table.refuse_cell(row, column.place, "0 or 1", way_out)
        flags.append(meanings.get(text, False))
    return np.array(flags, np.bool_)


def _marker_column(log: FailureLog, row: int, pattern: re.Pattern[str]) -> Column | None:
    """Return a column in which that row, and no other, matches the pattern."""
    cells = log.table.rows[row].cells
    for column in log.columns[: len(cells)]:
        text = keywords.phrase_of(str(cells[column.place]))
        if pattern.fullmatch(text) and sum(map(bool, map(pattern.fullmatch, _words(column)))) == 1:
            return column
    return None


def _last_row_ends_testing(log: FailureLog, read: Column) -> bool:
    table = log.table
    line = table.line(-1)
    marked = table.last_row_is_marked and table.rows[-1] is (table.whole or table).rows[-1]
    column = _marker_column(log, -1, _END)
    # A tracker's last report may just be one whose status is Completed.
    is_status = column and read.holds is Holds.DATES and column.role is Role.KIND
    if marked or (column and not (is_status and not re.search("end|censor", _words(column)[-1]))):
        table.notes.append(f"The last row, {line}, is the end of testing and no failure.")
        return True
    for column in log.columns:
        if column is not read and (sign := _end_sign(column, read)):
            table.warnings.append(
                f"The last row, {line}, was taken for the end of testing, since {sign}. If it is "
                "a failure, pass --indicator none. If not, write End in that cell."
            )
            return True
    return False


def _end_sign(column: Column, read: Column) -> str | None:
    """Describe what sets the last row apart in this column, if it could mark the end."""
    if column.holds in (Holds.NOTHING, Holds.DATES) or len(column.texts) < PATTERN_ROWS:
        return None
    if column.role is Role.INDEX and not column.texts[-1].strip("-") and all(column.texts[:-1]):
        return f"it has no number in {column.label}"
    if read.holds is Holds.DATES:
        return None
    *others, last = _words(column)
    if re.search(_END_PHRASE, last) and not any(re.search(_END_PHRASE, text) for text in others):
        return f"{column.label} says {column.texts[-1][:60]!r}"
    is_label = column.role in (Role.KIND, Role.SYSTEM) and not column.name.says(*STATES)
    if len(set(others)) > 1 or last == others[0] or (is_label and last not in ("0", "")):
        return None
    pair = {others[0], last}
    if pair <= _YES | _NO | {""} or others[0] in FAILED:
        return f"it alone has {column.texts[-1] or 'nothing'} in {column.label}"
    return f"it alone has 1 in {column.label}" if (others[0], last) == ("2", "1") else None
