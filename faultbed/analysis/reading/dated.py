"""Tables with calendar dates, such as a bug tracker's export. Time is counted in days."""

import datetime as dt
from typing import Literal

import numpy as np

from faultbed.analysis.data import FailureData, Floats
from faultbed.analysis.reading.options import Options
from faultbed.analysis.reading.roles import Role, role_of
from faultbed.errors import InputError
from faultbed.tables.cells import CLOCK, date_orders, is_number, parse_date, parse_number
from faultbed.tables.table import Table, in_utc, plain

DAY = dt.timedelta(days=1)
LONGEST_DAYS = 40_000
# Dates that were saved as numbers: the range that they fall in, their epoch and their unit.
SERIALS = {
    "spreadsheet dates": (20_000, 80_000, dt.datetime(1899, 12, 30), DAY),
    "Unix seconds": (1e8, 5e9, dt.datetime(1970, 1, 1), dt.timedelta(seconds=1)),
    "Unix milliseconds": (1e11, 5e12, dt.datetime(1970, 1, 1), dt.timedelta(milliseconds=1)),
}


def choose_column(table: Table, candidates: list[int]) -> int:
    """The date of the report, not of its last change or its closing."""
    named = [c for c in candidates if table.names and role_of(table.names[c]) is Role.DATES]
    if len(chosen := named or candidates) != 1:
        labels = " and ".join(map(table.label, chosen)) or "no column"
        raise InputError(f"{labels} could hold the date of each failure. Pass --column.")
    return chosen[0]


def read_events(table: Table, column: int, options: Options) -> FailureData:
    """A row for each failure, in any order."""
    moments = _moments(table, column)
    earliest = min(moments)
    origin = _bound(table, options, "start", None) or dt.datetime.combine(
        earliest.date(), dt.time()
    )
    if earliest < origin:
        table.refuse(moments.index(earliest), f"the failure of {earliest} is before --start")
    days = np.sort([(moment - origin) / DAY for moment in moments])
    if days[-1] > LONGEST_DAYS:
        table.refuse(
            moments.index(earliest), f"{earliest} is over a century before the last failure"
        )
    table.notes.append(
        f"Each row is a failure, dated in {table.label(column)}. Time is in days from {origin}."
    )
    if np.any(days % 1):
        return _until(table, FailureData.from_times(days), origin, options)
    table.notes.append("The dates have no time of day, so failures were counted for each day.")
    return _until(table, FailureData.from_counts(np.bincount(days.astype(int))), origin, options)


def read_periods(table: Table, counts: Floats, clock: int, options: Options) -> FailureData:
    """A count for each day, week or month. A period with no row had no failure."""
    moments = _moments(table, clock)
    origin = _bound(table, options, "start", None) or min(moments)
    order = sorted(range(len(moments)), key=moments.__getitem__)
    starts = np.array([(moments[row] - origin) / DAY for row in order])
    if starts[0] < 0:
        table.refuse(order[0], "this period is before --start")
    if (repeats := np.flatnonzero(np.diff(starts) == 0)).size:
        way_out = "If each row is one failure, pass --as dates."
        table.refuse(order[repeats[0] + 1], "this date has a count already", way_out)
    step = np.diff(starts).min() if len(starts) > 1 else 1
    ends = starts + step
    if step >= 28 and len({moment.day for moment in moments}) == 1:
        months = np.array([moments[row] for row in order], dtype="datetime64[M]")
        ends = starts + ((months + 1).astype("datetime64[D]") - months) / np.timedelta64(1, "D")
        ends = np.minimum(ends, np.append(starts[1:], np.inf))
    starts, ends = starts.round(9), ends.round(9)
    edges = np.setdiff1d(np.union1d(starts, ends), [0])
    binned = np.bincount(np.searchsorted(edges, starts, "right"), counts[order], len(edges))
    table.notes.append(
        f"Each period starts on its date in {table.label(clock)}. Time is in days from {origin}."
    )
    return _until(table, FailureData.from_counts(binned, edges), origin, options)


def _moments(table: Table, column: int) -> list[dt.datetime]:
    if table.mostly(column, is_number):
        numbers = table.numbers(column)
        for name, (low, high, epoch, unit) in SERIALS.items():
            if low <= numbers.min() and numbers.max() <= high:
                table.notes.append(f"The numbers in {table.label(column)} are {name}.")
                return [epoch + number * unit for number in numbers.tolist()]
        table.refuse(
            0, f"{table.label(column)} holds numbers, not dates", "Pass --as times or --as gaps."
        )
    moments = table.dates(column)
    names = list(map(plain, table.names))
    if "time" not in names or not table.mostly(
        clock := names.index("time"), lambda cell: CLOCK.fullmatch(str(cell))
    ):
        return moments
    table.notes.append(f"The time of day is in {table.label(clock)}.")
    for row, cell in enumerate(table.cells(clock)):
        joined = parse_date(f"{moments[row].date()} {cell}", None)
        if not joined or not CLOCK.fullmatch(str(cell)):
            table.refuse(
                row, f"{table.label(clock)} holds {str(cell)!r}, where a time of day should be"
            )
        moments[row] = joined
    return moments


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
