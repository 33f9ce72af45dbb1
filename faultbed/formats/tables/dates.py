"""Parses dates as people write them."""

import contextlib
import datetime as dt
import re
from collections.abc import Iterable
from functools import partial
from typing import Literal

from dateutil import parser

from faultbed.formats.tables.languages import in_english
from faultbed.formats.tables.zones import split_zone

DateOrder = Literal["dmy", "mdy", "ymd"]

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR_LAST = re.compile(r"(\d{1,2})([-/]|\. ?)(\d{1,2})\2(\d{4}|\d{2})(?!\.?\d)")
_OTHER_DATES = re.compile(
    r"\d{4}([-/.])\d{1,2}\1\d{1,2}|\d{8}[T ]\d\d:?\d\d"
    rf"|([a-z]+,? )?(\d{{1,2}}\.?[-/. ]{_MONTH}[-/ ,.]+\d|{_MONTH} +\d.*\d{{4}})",
    re.IGNORECASE,
)
MONTH_ONLY = re.compile(rf"\d{{4}}-\d\d|{_MONTH}[- ](19|20)\d\d", re.IGNORECASE)
WEEK_ONLY = re.compile(r"\d{4}-W\d\d")
# Only a text with two numbers, or with a word and then a year, is worth translating.
_MAY_BE_FOREIGN = re.compile(r"\D*(\d+\D+\d| \d{4}$)")
_parse = partial(parser.parse, default=dt.datetime(2000, 1, 1), tzinfos=lambda _, offset: offset)
_LONGEST = 100
DAY = dt.timedelta(days=1)
_UNIX = dt.datetime(1970, 1, 1)
# Dates that were saved as numbers: the range that they fall in, their epoch and their unit.
_SERIALS = {
    "spreadsheet dates": (20_000, 80_000, dt.datetime(1899, 12, 30), DAY),
    "Unix seconds": (1e8, 5e9, _UNIX, dt.timedelta(seconds=1)),
    "Unix milliseconds": (1e11, 5e12, _UNIX, dt.timedelta(milliseconds=1)),
    "Unix microseconds": (1e14, 5e15, _UNIX, dt.timedelta(microseconds=1)),
}
_COMPACT = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_COMPACT_YEARS = range(1950, 2100)
CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?", re.IGNORECASE)


def is_date(cell: object) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, dt.date)
    return len(cell) <= _LONGEST and (_is_english_date(cell) or _is_english_date(_translated(cell)))


def _is_english_date(text: str) -> bool:
    whole = MONTH_ONLY.fullmatch(text) or WEEK_ONLY.fullmatch(text)
    return bool(whole or _YEAR_LAST.match(text) or _OTHER_DATES.match(text))


def _translated(text: str) -> str:
    return in_english([split_zone(text)[0]])[0] if _MAY_BE_FOREIGN.match(text) else text


def may_start_with_years(cells: Iterable[object]) -> bool:
    """Return whether the last part of dates such as 24/05/08 varies too much to be the year."""
    matches = [match for cell in cells if (match := _YEAR_LAST.match(str(cell)))]
    first, second, third = (len({match[part] for match in matches}) for part in (1, 3, 4))
    return third > max(first, 2) and third >= second


def date_orders(cell: object, year_first: bool = False) -> set[DateOrder] | None:
    """Return the ways to read a date such as 01/02/24, or None if it has only one."""
    match = _YEAR_LAST.match(cell) if isinstance(cell, str) else None
    if not match:
        return None
    first, second, third = int(match[1]), int(match[3]), int(match[4])
    possible: dict[DateOrder, bool] = {
        "dmy": second <= 12 and first <= 31,
        "mdy": first <= 12 and "." not in match[2],  # No country writes the month first with dots.
        "ymd": second <= 12 and 1 <= third <= 31 and (year_first or match[2] == "-"),
    }
    orders = {order for order, can in possible.items() if can}
    return orders if orders and (first != second or "ymd" in orders) else None


def parse_date(cell: object, order: DateOrder | None) -> dt.datetime | None:
    """Parse a date. An offset from UTC is kept, but a zone's name is left to `zones`."""
    if isinstance(cell, dt.datetime):
        return cell
    if isinstance(cell, dt.date):
        return dt.datetime.combine(cell, dt.time())
    if not isinstance(cell, str) or not is_date(cell):
        return None
    with contextlib.suppress(ValueError):
        return dt.datetime.fromisoformat(cell)
    # dateutil would read GMT+0200 in POSIX's way, as two hours behind.
    text = re.sub(r"(GMT|UTC)(?=[-+])", "", _translated(cell))
    order = order if _YEAR_LAST.match(text) else None
    try:
        moment = _parse(text, dayfirst=order == "dmy", yearfirst=order == "ymd")
        moment.utcoffset()  # An offset of a day or more is refused only here.
    except (ValueError, ArithmeticError):
        return None
    return moment


def compact_date(number: float) -> dt.datetime | None:
    """
    >>> compact_date(20231204), compact_date(20231304)
    (datetime.datetime(2023, 12, 4, 0, 0), None)
    """
    digits = f"{number:.0f}"
    if number % 1 or len(digits) not in _COMPACT or int(digits[:4]) not in _COMPACT_YEARS:
        return None
    try:
        return dt.datetime.strptime(digits, _COMPACT[len(digits)])
    except ValueError:
        return None


def serial_kind(low: float, high: float) -> str | None:
    """Return the kind of serial date, such as Unix seconds, that this range of numbers fits."""
    kinds = (name for name, (least, most, *_) in _SERIALS.items() if least <= low <= high <= most)
    return next(kinds, None)


def serial_date(number: float, kind: str) -> dt.datetime:
    """Return the date to the millisecond, since a spreadsheet's fractions of a day are inexact."""
    _, _, epoch, unit = _SERIALS[kind]
    millisecond = dt.timedelta(milliseconds=1)
    return epoch + round(number * unit / millisecond) * millisecond


def in_utc(moment: dt.datetime) -> dt.datetime:
    return moment.replace(tzinfo=None) - (moment.utcoffset() or dt.timedelta())
