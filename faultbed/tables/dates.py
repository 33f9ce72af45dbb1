"""Dates, as people write them."""

import contextlib
import datetime as dt
import re
from typing import Literal

from dateutil import parser

DateOrder = Literal["dmy", "mdy", "ymd"]

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d{2})(?![\d.])")
_OTHER_DATES = re.compile(
    r"\d{4}([-/.])\d{1,2}\1\d{1,2}"
    rf"|([a-z]+,? )?(\d{{1,2}}[-/ ]{_MONTH}[-/ ,]+\d|{_MONTH} +\d.*\d{{4}})",
    re.IGNORECASE,
)
MONTH_ONLY = re.compile(rf"\d{{4}}-\d\d|{_MONTH}[- ]\d{{4}}", re.IGNORECASE)
WEEK_ONLY = re.compile(r"\d{4}-W\d\d")
_EPOCH = dt.datetime(2000, 1, 1)
CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?", re.IGNORECASE)


def is_date(cell: object) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, dt.date)
    whole = MONTH_ONLY.fullmatch(cell) or WEEK_ONLY.fullmatch(cell)
    return bool(whole or _YEAR_LAST.match(cell) or _OTHER_DATES.match(cell))


def date_orders(cell: object) -> set[DateOrder] | None:
    """The ways to read a date such as 01/02/24. None if it can be read in only one way."""
    match = _YEAR_LAST.match(cell) if isinstance(cell, str) else None
    if not match:
        return None
    first, second, third = int(match[1]), int(match[3]), int(match[4])
    possible: dict[DateOrder, bool] = {
        "dmy": second <= 12 and first <= 31,
        "mdy": first <= 12 and match[2] != ".",  # No country writes the month first with dots.
        "ymd": second <= 12 and 1 <= third <= 31 and match[2] == "-",
    }
    orders = {order for order, can in possible.items() if can}
    return orders if orders and (first != second or "ymd" in orders) else None


def parse_date(cell: object, order: DateOrder | None) -> dt.datetime | None:
    if isinstance(cell, dt.datetime):
        return cell
    if isinstance(cell, dt.date):
        return dt.datetime.combine(cell, dt.time())
    if not isinstance(cell, str) or not is_date(cell):
        return None
    with contextlib.suppress(ValueError):
        return dt.datetime.fromisoformat(cell)
    short = bool(_YEAR_LAST.match(cell))
    # dateutil would read GMT+0200 in POSIX's way, as two hours behind.
    cell = re.sub(r"(GMT|UTC)(?=[-+])", "", cell)
    try:
        # A zone's bare name, such as CET, is taken as local time: names are not unique.
        return parser.parse(
            cell,
            default=_EPOCH,
            dayfirst=short and order == "dmy",
            yearfirst=short and order == "ymd",
            tzinfos=lambda _, offset: offset,
        )
    except (ValueError, ArithmeticError):
        return None


def in_utc(moment: dt.datetime) -> dt.datetime:
    return moment.replace(tzinfo=None) - (moment.utcoffset() or dt.timedelta())
