"""Parses a table's column as dates."""

import datetime as dt

from faultbed.formats.tables import dates
from faultbed.formats.tables.cells import is_number, parse_number
from faultbed.formats.tables.languages import in_english
from faultbed.formats.tables.table import Table, plain
from faultbed.formats.tables.zones import find_zone, split_zone, zone_warnings

_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}
_TIME_OF_DAY_NAMES = ("time", "timeofday", "clock", "hour", "at", "failuretime", "timefound")


def read_dates(table: Table, column: int) -> list[dt.datetime]:
    """Return a column's dates, with the time of day and the zone if other columns hold them.

    Dates with offsets, or with several zones' names, come in UTC.
    """
    if table.mostly(column, is_number):
        moments = _from_numbers(table, column)
    else:
        order = _date_order(table.whole or table, column)
        if order:
            table.notes.append(f"Dates have the {_FIRST[order]} first.")
        parsed = [dates.parse_date(cell, order) for cell in english_cells(table, column)]
        moments = table.require(parsed, column, "a date")
    clock = time_of_day_column(table, column)
    if clock is not None and all(moment.time() == dt.time() for moment in moments):
        table.notes.append(f"The time of day is in {table.label(clock)}.")
        parsed = [
            dates.parse_date(f"{day.date()} {time}", None) if dates.CLOCK.match(time) else None
            for day, time in zip(moments, in_english(table.texts(clock)), strict=True)
        ]
        moments, column = table.require(parsed, clock, "a time of day"), clock
    moments = _with_zones(table, moments, column)
    zoned = [moment.utcoffset() is not None for moment in moments]
    if len(set(zoned)) > 1:
        cause = "some dates have a time zone and others have none"
        table.refuse(zoned.index(not zoned[0]), cause, "Give every date its zone, or none.")
    if any(zoned):
        table.notes.append("The dates were turned into UTC.")
    return [dates.in_utc(moment) for moment in moments]


def time_of_day_column(table: Table, dated: int) -> int | None:
    """Return the column that has the times of day of a column of dates, if there is one."""

    def is_clock(cell: object) -> bool:
        text = split_zone(str(cell))[0]
        return text[:1].isdigit() and bool(dates.CLOCK.fullmatch(in_english([text])[0]))

    names = [plain(name) for name in table.names] or [""] * table.width
    twins = names[dated].replace("date", "time"), f"{names[dated]}time"
    # In any language, the time stands beside its date. A duration's name would say what it is.
    beside = [c for c in (dated + 1, dated - 1) if 0 <= c < table.width]
    beside = [c for c in beside if names[c] in twins or not table.known(table.name(c))]
    named = [c for c, name in enumerate(names) if not name or name in _TIME_OF_DAY_NAMES]
    return next((column for column in beside + named if table.mostly(column, is_clock)), None)


def _from_numbers(table: Table, column: int) -> list[dt.datetime]:
    numbers = table.numbers(column).tolist()
    if table.mostly(column, is_compact_date):
        table.notes.append(f"The numbers in {table.label(column)} are dates, with the year first.")
        days = list(map(dates.compact_date, numbers))
        return table.require(days, column, "a date such as 20231204")
    kind = dates.serial_kind(min(numbers), max(numbers))
    if not kind:
        cause = f"{table.label(column)} holds numbers, not dates"
        table.refuse(0, cause, "Pass --as times or --as gaps.")
    table.notes.append(f"The numbers in {table.label(column)} are {kind}.")
    return [dates.serial_date(number, kind) for number in numbers]


def is_compact_date(cell: object) -> bool:
    number = parse_number(cell, "point")
    return number is not None and dates.compact_date(number) is not None


def _with_zones(table: Table, moments: list[dt.datetime], column: int) -> list[dt.datetime]:
    """Attach the named zones. Dates that share one abbreviation stay on its local clock."""
    every = set(_zone_names(table.whole or table, column))
    zones = {name: find_zone(name, table.zones) for name in every if name}
    steady = all(not zone or isinstance(zone, dt.timezone) for zone in zones.values())
    if len(every) == 1 and steady:
        return moments
    table.warnings += zone_warnings(zones, table.zones)
    zoned = []
    for row, (moment, name) in enumerate(zip(moments, _zone_names(table, column), strict=True)):
        if name and not zones[name]:
            way_out = f"Give its offset from UTC, as in --zone {name}=+08:00."
            table.refuse(row, f"the time zone {name} is not known", way_out)
        zoned.append(moment.replace(tzinfo=zones[name]) if name else moment)
    return zoned


def _zone_names(table: Table, column: int) -> list[str | None]:
    for place, name in enumerate(table.names):
        named = plain(name) in ("zone", "timezone", "tz", "utcoffset")
        if named and table.mostly(place, lambda cell: find_zone(str(cell), table.zones)):
            return [text or None for text in table.texts(place)]
    return [split_zone(cell)[1] if isinstance(cell, str) else None for cell in table.cells(column)]


def english_cells(table: Table, column: int) -> list[object]:
    """Return a column's dates in English, without the names of their zones."""
    cells = table.cells(column)
    texts = in_english([split_zone(cell)[0] if isinstance(cell, str) else "" for cell in cells])
    return [text or cell for text, cell in zip(texts, cells, strict=True)]


def _date_order(table: Table, column: int) -> dates.DateOrder | None:
    """Return the one order of day, month and year that suits the column, or else the table."""
    cells = english_cells(table, column)
    places = range(table.width) if any(dates.date_orders(cell, True) for cell in cells) else ()
    every = [table.cells(place) for place in places if table.mostly(place, dates.is_date)]
    year_first = table.date_order == "ymd" or any(map(dates.may_start_with_years, every))
    each = (dates.date_orders(cell, year_first) for cell in cells)
    possible = [(row, orders) for row, orders in enumerate(each) if orders]
    if not possible:
        return None
    left = {table.date_order} if table.date_order else possible[0][1]
    for row, orders in possible:
        if not left & orders:
            reason = "as --date-order says" if table.date_order else "as the others do"
            table.refuse(row, f"{cells[row]} cannot have the {_FIRST[min(left)]} first, {reason}")
        left = left & orders
    for others in every if len(left) > 1 else ():
        theirs = (dates.date_orders(cell, year_first) for cell in others)
        left = left.intersection(*filter(None, theirs)) or left
    if len(left) > 1:
        parts = " or the ".join(_FIRST[order] for order in sorted(left))
        flags = " or ".join(f"--date-order {order}" for order in sorted(left))
        row = possible[0][0]
        table.refuse(row, f"{cells[row]} could have the {parts} first", f"Pass {flags}.")
    return min(left)
