"""Tables with calendar dates, such as a bug tracker's export. Time is counted in days."""

import calendar
import datetime as dt
import itertools
import re
from collections import Counter
from typing import Literal

import numpy as np

from faultbed.analysis.data import FailureData, Floats
from faultbed.analysis.reading.names import Role, role_of
from faultbed.analysis.reading.options import Options
from faultbed.errors import InputError
from faultbed.tables.cells import parse_number
from faultbed.tables.date_columns import read_dates
from faultbed.tables.dates import MONTH_ONLY, WEEK_ONLY, date_orders, in_utc, parse_date
from faultbed.tables.table import Table, plain

DAY = dt.timedelta(days=1)
WEEK_DAYS, LONGEST_DAYS = 7, 40_000


def choose_column(table: Table, candidates: list[int]) -> int:
    """The date of the report, not of its last change or its closing."""
    named = [c for c in candidates if table.names and role_of(table.names[c]) is Role.DATES]
    if len(chosen := named or candidates) != 1:
        labels = " and ".join(map(table.label, chosen)) or "no column"
        raise InputError(f"{labels} could hold the date of each failure. Pass --column.")
    return chosen[0]


def read_events(table: Table, column: int, options: Options) -> FailureData:
    """A row for each failure, in any order."""
    moments = read_dates(table, column)
    if span := _span(table, column):
        table.notes.append(f"Each row is a failure, dated to the {span} in {table.label(column)}.")
        counted, distinct = Counter(moments), sorted(set(moments))
        counts = np.array([counted[moment] for moment in distinct], dtype=np.float64)
        return _from_starts(table, distinct, counts, span, options)
    earliest = min(moments)
    origin = _origin(table, options, dt.datetime.combine(earliest.date(), dt.time()), earliest)
    days = np.sort([(moment - origin) / DAY for moment in moments])
    if days[-1] > LONGEST_DAYS:
        table.refuse(
            moments.index(earliest), f"{earliest} is over a century before the last failure"
        )
    table.notes.append(f"Each row is a failure, dated in {table.label(column)}.")
    if np.any(days % 1):
        return _until(table, FailureData.from_times(days), origin, options)
    table.notes.append("The dates have no time of day, so failures were counted for each day.")
    return _until(table, FailureData.from_counts(np.bincount(days.astype(int))), origin, options)


def read_periods(
    table: Table, counts: Floats, clock: int, cumulative: bool, options: Options
) -> FailureData:
    """A date begins its period, but for running totals, months' ends and columns named so."""
    moments = read_dates(table, clock)
    order = sorted(range(len(moments)), key=moments.__getitem__)
    if cumulative and order != sorted(order):
        table.refuse(order[0], "the dates of running totals must run forwards")
    for earlier, row in itertools.pairwise(order):
        if moments[earlier] == moments[row]:
            table.refuse(
                row, "this date has a count already", "If each row is one failure, pass --as dates."
            )
    moments, counts, span = [moments[row] for row in order], counts[order], _span(table, clock)
    month_ends = all((moment + DAY).day == 1 for moment in moments)
    named = table.names and re.search("end|asof", plain(table.names[clock]))
    if not span and (cumulative or month_ends or named):
        table.notes.append(f"Each period ends with its date in {table.label(clock)}.")
        return _from_ends(table, moments, counts, options)
    table.notes.append(
        f"Each period starts on its date in {table.label(clock)}, and one with no row had no "
        "failure."
    )
    monthly = len(moments) > 1 and len({moment.day for moment in moments}) == 1
    return _from_starts(table, moments, counts, span or ("month" if monthly else ""), options)


def _span(table: Table, column: int) -> str:
    """Whether the dates name a whole month or week."""
    spans = {"month": MONTH_ONLY, "week": WEEK_ONLY}
    first = str(table.cells(column)[0])
    return next((name for name, pattern in spans.items() if pattern.fullmatch(first)), "")


def _from_starts(
    table: Table, moments: list[dt.datetime], counts: Floats, span: str, options: Options
) -> FailureData:
    origin = _origin(table, options, moments[0], moments[0])
    starts = np.array([(moment - origin) / DAY for moment in moments])
    steps = np.diff(starts)
    if span == "month":
        lengths = [calendar.monthrange(moment.year, moment.month)[1] for moment in moments]
        ends = np.minimum(starts + lengths, np.append(starts[1:], np.inf))
    else:
        shortest = steps.min() if len(steps) else 1
        step = WEEK_DAYS if span == "week" else shortest
        if not np.allclose(steps / step, np.rint(steps / step)):
            cause = "the dates are unevenly spaced, so the periods' lengths are not clear"
            table.refuse(0, cause, "If each date ends its period, name the column Ending.")
        ends = starts + step
    starts, ends = starts.round(9), ends.round(9)
    edges = np.setdiff1d(np.union1d(starts, ends), [0])
    binned = np.bincount(np.searchsorted(edges, starts, "right"), counts, len(edges))
    return _until(table, FailureData.from_counts(binned, edges), origin, options)


def _from_ends(
    table: Table, moments: list[dt.datetime], counts: Floats, options: Options
) -> FailureData:
    """A first count of 0 marks the start. Otherwise the first period is as long as the second."""
    whole_days = all(moment.time() == dt.time() for moment in moments)
    ends = [moment + DAY for moment in moments] if whole_days else moments
    second_period = ends[1] - ends[0] if len(ends) > 1 else DAY
    usual = ends[0] - second_period if counts[0] else ends[0]
    origin = _origin(table, options, usual, ends[0])
    days = np.array([(end - origin) / DAY for end in ends])
    kept = (days > 0) | (counts > 0)
    return _until(table, FailureData.from_counts(counts[kept], days[kept]), origin, options)


def _origin(
    table: Table, options: Options, usual: dt.datetime, earliest: dt.datetime
) -> dt.datetime:
    origin = _bound(table, options, "start", None) or usual
    if earliest < origin:
        raise InputError(f"--start {options['start']} is after {earliest}, where the data begins.")
    table.notes.append(f"Time is in days from {origin}.")
    return origin


def _bound(
    table: Table, options: Options, name: Literal["start", "end"], origin: dt.datetime | None
) -> dt.datetime | None:
    """An end that is a bare date takes in that whole day. One that is a number counts days."""
    value = options.get(name)
    if value is None:
        return None
    if origin and (days := parse_number(value, "point")) is not None and abs(days) < LONGEST_DAYS:
        return origin + days * DAY
    orders = date_orders(value)
    moment = parse_date(value, min(orders) if orders and len(orders) == 1 else table.date_order)
    if not moment or (orders and len(orders) > 1 and not table.date_order):
        raise InputError(f"--{name} {value}: expected a date such as 2024-03-01.")
    return in_utc(moment) + (DAY if name == "end" and ":" not in str(value) else dt.timedelta())


def _until(table: Table, data: FailureData, origin: dt.datetime, options: Options) -> FailureData:
    end = _bound(table, options, "end", origin)
    if end and (end - origin) / DAY < data.end:
        raise InputError(f"--end {options['end']} is before the last failure.")
    return data.until((end - origin) / DAY if end else None)
