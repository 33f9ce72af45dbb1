"""Parses durations as people and their programs write them."""

import datetime as dt
import re

_UNITS = (
    "(?P<milliseconds>ms|msecs?|milliseconds?)|(?P<seconds>s|secs?|seconds?)|(?P<days>d|days?)"
    "|(?P<minutes>m|mins?|minutes?)|(?P<hours>h|hrs?|hours?)|(?P<weeks>w|wks?|weeks?)"
)
_AMOUNT = re.compile(rf"(?P<amount>\d{{1,15}}(?:\.\d+)?) ?(?:{_UNITS})(?![a-z]),? ?", re.IGNORECASE)
_STOPWATCH = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
# ISO 8601, without years and months, which have no one length.
_ISO = re.compile(r"P((?:[\d.]+[WD])*)(?:T((?:[\d.]+[HMS])+))?")
_LONGEST = 60

Duration = dict[str, float]
"""The amount of each unit."""


def parse_duration(cell: object, *, minutes_first: bool = False) -> Duration | None:
    """Parse a duration. With `minutes_first`, 1:30 is a minute and a half.

    >>> parse_duration("2d 4h"), parse_duration("PT90M"), parse_duration("70:15")
    ({'days': 2.0, 'hours': 4.0}, {'minutes': 90.0}, {'seconds': 252900.0})
    """
    if isinstance(cell, dt.timedelta):
        return {"seconds": cell.total_seconds()}
    text = cell.isoformat() if isinstance(cell, dt.time) else cell
    if not isinstance(text, str) or len(text) > _LONGEST:
        return None
    if iso := _ISO.fullmatch(text):
        text = iso[1] + (iso[2] or "")
    amounts, place = {}, 0
    while part := _AMOUNT.match(text, place):
        amounts[str(part.lastgroup)], place = float(part["amount"]), part.end()
    if place == len(text):
        return amounts or None
    if watch := _STOPWATCH.fullmatch(text, place):
        first, second, third = (float(digits or 0) for digits in watch.groups())
        in_minutes = minutes_first and watch[3] is None
        hours, minutes, seconds = (0, first, second) if in_minutes else (first, second, third)
        length = dt.timedelta(hours=hours, minutes=minutes, seconds=seconds)
        return amounts | {"seconds": length.total_seconds()}
    return None


def is_duration(cell: object) -> bool:
    return parse_duration(cell) is not None


def has_two_parts(cell: object) -> bool:
    """Return whether the cell is written like 1:30, which does not state its units."""
    watch = _STOPWATCH.fullmatch(cell) if isinstance(cell, str) else None
    return watch is not None and watch[3] is None


def length_in(unit: str, duration: Duration) -> float:
    one = dt.timedelta(**{unit: 1})
    return sum(amount * (dt.timedelta(**{its: 1}) / one) for its, amount in duration.items())
