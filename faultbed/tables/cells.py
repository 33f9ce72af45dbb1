"""Numbers and dates, as people write them."""

import contextlib
import datetime as dt
import math
import numbers
import re
from typing import Literal

from dateutil import parser

Decimal = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]

_GROUPS = "'’ \xa0\u202f\u2009"
_NUMERALS = re.compile(rf"[-+−]?(?=[.,]?\d)[\d.,{_GROUPS}]+([eE][-+]?\d+)?")
_SPELLINGS = {
    decimal: re.compile(
        rf"[-+]?([1-9]\d{{0,2}}([{group}{_GROUPS}]\d{{3}})+|\d*)({mark})?([eE][-+]?\d+)?"
    )
    for decimal, mark, group in (("point", r"\.\d*", ","), ("comma", r",\d+", "."))
}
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


def is_value(cell: object) -> bool:
    return is_number(cell) or is_date(cell)


def is_one_value(cell: object) -> bool:
    """A date is known by its beginning, so a whole row that begins with one passes for a date.

    >>> [is_one_value(cell) for cell in ("Mar 2, 2024", "3/2/24, 6:00 AM", "2024-03-02,6,crash")]
    [True, True, False]
    """
    if is_number(cell):
        return True
    text = str(cell)
    goes_on = any(
        is_date(text[: mark.start()]) and not CLOCK.match(text, mark.end())
        for mark in re.finditer(r"[,;|\t] *", text[:60])
    )
    return not goes_on and parse_date(cell, None) is not None


def is_number(cell: object) -> bool:
    return parse_number(cell, "point") is not None or parse_number(cell, "comma") is not None


def is_date(cell: object) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, dt.date)
    whole = MONTH_ONLY.fullmatch(cell) or WEEK_ONLY.fullmatch(cell)
    return bool(whole or _YEAR_LAST.match(cell) or _OTHER_DATES.match(cell))


def parse_number(cell: object, decimal: Decimal) -> float | None:
    """
    >>> parse_number("1.234,5", "comma"), parse_number("1.234,5", "point")
    (1234.5, None)
    """
    if isinstance(cell, dt.timedelta):
        value = cell.total_seconds()
    elif not isinstance(cell, str):
        value = float(cell) if isinstance(cell, numbers.Real) else math.nan
    elif cell.isdecimal():
        value = float(cell)
    elif _NUMERALS.fullmatch(cell) and _SPELLINGS[decimal].fullmatch(cell.replace("−", "-")):
        dropped = _GROUPS + ("," if decimal == "point" else ".")
        text = "".join(character for character in cell if character not in dropped)
        value = float(text.replace("−", "-").replace(",", "."))
    else:
        value = math.nan
    return value if math.isfinite(value) else None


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
