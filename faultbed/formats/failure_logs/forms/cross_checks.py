"""Checks a reading against the rest of the table: the columns and the lines that it did not use."""

import datetime as dt
import re
from itertools import compress

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.formats.failure_logs.forms import effort
from faultbed.formats.failure_logs.log import keywords
from faultbed.formats.failure_logs.log.columns import Column, FailureLog, Holds
from faultbed.formats.failure_logs.log.layouts import COUNTED, LogLayout
from faultbed.formats.failure_logs.log.names import Role
from faultbed.formats.tables.cells import parse_number
from faultbed.support.text import counted

_ENDS = re.compile(
    r"\b(end(ed|s)?|stop(ped|s)?|until|censored|terminated|truncated|(?<=test )duration"
    r"|total(?=\W*\d|( \w+)? (time|hours|days)))\b"
    r"\D{0,30}?(?P<time>\d[\d,]*(\.\d+)?)(?![-/\d])",
    re.IGNORECASE,
)
_DATED_BOUND = re.compile(
    r"\b((?P<start>beg[aiu]n|start(ed|s)?)|end(ed|s)?|stop(ped|s)?)\b\D{0,20}"
    r"(?P<date>\d{4}-\d\d-\d\d)",
    re.IGNORECASE,
)
MOST_NAMED = 8
ROUNDED = 1e-3


def cross_check(
    log: FailureLog, layout: LogLayout, data: FailureData, used: set[Column | None]
) -> None:
    table = log.table
    others = [c for c in log.columns if c not in used and c.place not in log.set_aside]
    _require_one_unit(log, others)
    # Where the counts are under one release's name, another's name is over counts too.
    if not log.options.get("all_rows") and layout.column.role is not Role.SYSTEM:
        _warn_of_pooling(log, others)
    _warn_of_missing_rows(log, layout, others)
    _warn_of_stated_end(log, layout, data, others)
    _warn_of_stated_dates(log, layout)
    _warn_of_other_numbers(log, layout, others)
    if layout.form in COUNTED:
        effort.warn_of_unused_effort(log, layout, others)
    name = layout.column.name
    if layout.column.role is None and name.text[:1].isdigit():
        table.warnings.append(
            f"The first line, {name.text!r}, was taken for a header. If it is a mistyped value, "
            "correct it."
        )
    if unused := [table.name(column.place) for column in others if column in log.amounts]:
        more = f" and {len(unused) - MOST_NAMED} more" if len(unused) > MOST_NAMED else ""
        table.notes.append(f"Columns of numbers not used: {', '.join(unused[:MOST_NAMED])}{more}.")


def _require_one_unit(log: FailureLog, others: list[Column]) -> None:
    known = keywords.UNIT | keywords.PERIOD
    for column in others:
        units = [text for text in column.distinct if text.lower() in known]
        if column.holds is Holds.TEXT and len({unit.lower()[0] for unit in units}) > 1:
            cause = f"{column.label} gives the unit {units[1]}, after {units[0]}"
            way_out = f"Use one unit, or write each in its number's cell, as in 90 {units[0]}."
            log.table.refuse(column.texts.index(units[1]), cause, way_out)


def _warn_of_pooling(log: FailureLog, others: list[Column]) -> None:
    table = log.table
    for column in others:
        if column.role is not Role.SYSTEM or column.name.is_later or "." in column.name.text:
            continue
        values = [text for text in dict.fromkeys(compress(column.texts, log.chosen)) if text]
        if 1 < len(values) < len(table.rows):
            table.warnings.append(
                f"The rows have {len(values):,} values in {column.label}, such as {values[0]} and "
                f"{values[1]}, and were read as one history. Pass {column.flag('--by')} to fit "
                f"each apart, {column.flag('--where', f'={values[0]}')} for one, or --all-rows "
                "if they belong together."
            )
    if table.sheet.hidden_rows and not log.options.get("where"):
        table.warnings.append(
            f"The sheet has {counted(table.sheet.hidden_rows, 'hidden row')}, and hidden rows "
            "were read too. Choose rows with --where, or pass --all-rows if they all count."
        )


def _warn_of_missing_rows(log: FailureLog, layout: LogLayout, others: list[Column]) -> None:
    """Warn of a jump in the numbering, since a missing gap or length shifts all later times."""
    adds_up = layout.form in ("gaps", "intervals")
    if not adds_up or log.options.get("all_rows") or log.table.whole:
        return
    for column in others:
        numbers_them = column.role in (Role.INDEX, Role.PERIOD) and not column.name.is_key
        if layout.form == "gaps" and column.role is Role.PERIOD:
            continue
        if not numbers_them or column.values is None or column.values[0] not in (0, 1):
            continue
        steps = column.steps
        jumps = np.flatnonzero((steps < 0) | (steps > 1))
        if jumps.size and np.mean(steps == 1) >= 1 / 2:
            row = int(jumps[0]) + 1
            log.table.warnings.append(
                f"The numbers in {column.label} go from {column.texts[row - 1]} to "
                f"{column.texts[row]} on {log.table.line(row)}, so rows may be missing or "
                "belong to another history. Pass --all-rows if they are one whole history."
            )


def _warn_of_stated_end(
    log: FailureLog, layout: LogLayout, data: FailureData, others: list[Column]
) -> None:
    """Warn if the text around the table, or a constant column, says that testing went on."""
    table = log.table
    if log.options.get("end") is not None or layout.form not in ("times", "gaps"):
        return
    assert not isinstance(data.origin, dt.datetime)
    last = data.origin + data.end
    constants = [f"{c.name.text}: {c.distinct[0]}" for c in others if len(c.distinct) == 1]
    for line in (*table.titles, *table.footnotes, *constants):
        stated = _ENDS.search(line.replace("_", " "))
        end = parse_number(stated["time"].rstrip(","), "point") if stated else None
        if end and end > last + ROUNDED * data.end and end != data.failures:
            table.warnings.append(
                f"Testing was taken to stop at {last:.10g}, but the file says {line[:80]!r}. "
                f"Pass --end {end:.10g} if it stopped then, or else --end {last:.10g}."
            )
            return


def _warn_of_stated_dates(log: FailureLog, layout: LogLayout) -> None:
    table = log.table
    lines = (*table.titles, *table.footnotes) if layout.form == "dates" else ()
    for stated in _DATED_BOUND.finditer("\n".join(lines).replace("_", " ")):
        bound, taken = ("start", "first") if stated["start"] else ("end", "last")
        if log.options.get(bound) is None:
            table.warnings.append(
                f"Testing was taken to {bound} with the {taken} failure, but the file says "
                f"{stated[0]!r}. Pass --{bound} {stated['date']} if that is when it did."
            )


def _warn_of_other_numbers(log: FailureLog, layout: LogLayout, others: list[Column]) -> None:
    """Warn of an unused column that may give each row its length, or its number of failures."""
    read, is_counted = layout.column, layout.form in COUNTED
    if layout.form == "gaps" or log.options.get("column") is not None:
        return
    for column in (c for c in others if c in log.amounts and len(c.distinct) > 1):
        name, role = column.name, column.role
        counts = role in (Role.COUNTS, Role.CUMULATIVE) and not column.numbers_rows
        is_namesake = counts and name.has(keywords.FAILURES.intersection(read.name.words))
        is_rival = is_namesake or (role is read.role and column.values is None)
        weighs = counts and column.could_count and name.has(keywords.FAILURES, keywords.CUMULATIVE)
        if layout.form == "times" and read.numbers_rows and role in (Role.LENGTHS, Role.AMOUNT):
            warning, form = "Each row was taken to be one unit of time", "--as gaps "
        elif is_counted and is_rival and not name.has(keywords.SEVERITIES):
            warning, form = f"The failures were taken to be those in {read.label}", ""
        elif not is_counted and (weighs or name.says("occurrences", "multiplicity")):
            warning, form = "No row was taken for more than one failure", "--as counts "
        else:
            continue
        log.table.warnings.append(
            f"{warning}, and {column.label} was not used. Pass {form}{column.flag('--column')} to "
            f"read that instead, or {read.flag('--column')} if the reading is right."
        )
