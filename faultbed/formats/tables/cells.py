"""Parses single cells: numbers as people write them, and labels."""

import decimal as decimals
import math
import numbers
import re
from collections.abc import Mapping
from typing import Literal

import numpy as np

from faultbed.formats.tables.dates import CLOCK, is_date, parse_date
from faultbed.formats.tables.durations import is_duration
from faultbed.formats.tables.sheet import BLANKS, MISSING, UNCOMPUTED
from faultbed.support.text import encodable

Decimal = Literal["point", "comma"]

# An object with one of these keys is known by it, as a label or an issue's type is.
_LABEL_KEYS = ("name", "login", "displayName", "value")
_GROUPS = "'’ \xa0\u202f\u2009"
_NUMERALS = re.compile(rf"[-+−]?(?=[.,]?\d)[\d.,{_GROUPS}]+([eE][-+]?\d+)?")
_SPELLINGS = {
    decimal: re.compile(
        rf"[-+]?([1-9]\d{{0,2}}([{group}{_GROUPS}]\d{{3}})+|\d*)({mark})?([eE][-+]?\d+)?"
    )
    for decimal, mark, group in (("point", r"\.\d*", ","), ("comma", r",\d+", "."))
}


def is_value(cell: object) -> bool:
    return is_amount(cell) or is_date(cell) or cell == UNCOMPUTED


def is_amount(cell: object) -> bool:
    return is_number(cell) or is_duration(cell)


def is_one_value(cell: object) -> bool:
    """Return whether the cell is a single value, and not a whole row that begins with a date.

    >>> [is_one_value(cell) for cell in ("Mar 2, 2024", "3/2/24, 6:00 AM", "2024-03-02,6,crash")]
    [True, True, False]
    """
    if is_amount(cell):
        return True
    return not has_cells_after_date(cell) and parse_date(cell, None) is not None


def has_cells_after_date(cell: object) -> bool:
    """Return whether it starts with a date and a separator, and no time of day follows."""
    text = str(cell)
    return any(
        is_date(text[: mark.start()]) and not CLOCK.match(text, mark.end())
        for mark in re.finditer(r"[,;|\t] *", text[:60])
    )


def is_number(cell: object) -> bool:
    return parse_number(cell, "point") is not None or parse_number(cell, "comma") is not None


def parse_number(cell: object, decimal: Decimal) -> float | None:
    """
    >>> parse_number("1.234,5", "comma"), parse_number("1.234,5", "point")
    (1234.5, None)
    """
    if not isinstance(cell, str):
        value = float(cell) if isinstance(cell, numbers.Real | decimals.Decimal) else math.nan
    elif cell.isdecimal():
        value = float(cell)
    elif _NUMERALS.fullmatch(cell) and _SPELLINGS[decimal].fullmatch(cell.replace("−", "-")):
        dropped = _GROUPS + ("," if decimal == "point" else ".")
        text = "".join(character for character in cell if character not in dropped)
        value = float(text.replace("−", "-").replace(",", "."))
    else:
        value = math.nan
    return value if math.isfinite(value) else None


def text_of(cell: object) -> str:
    """Return a cell as a label.

    >>> [text_of(cell) for cell in (2.0, ("bug", "ui"), MISSING)]
    ['2', 'bug, ui', '']
    """
    if isinstance(cell, tuple):
        return ", ".join(cell)
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if cell == MISSING else str(cell)


def as_cell(value: object) -> object:
    """
    >>> as_cell([{"id": 7, "name": "bug"}, "ui"]), as_cell(None)
    (('bug', 'ui'), '(missing)')
    """
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        return encodable(value.strip(BLANKS))
    if isinstance(value, Mapping):
        return label_of(value) or MISSING
    if isinstance(value, list | tuple | set | np.ndarray):
        return tuple(label for item in value if (label := label_of(item))) or MISSING
    return MISSING if value is None else value


def label_of(item: object) -> str:
    if isinstance(item, Mapping):
        item = next((item[key] for key in _LABEL_KEYS if key in item), None)
    is_plain = isinstance(item, str | int | float | np.generic)
    return encodable(str(item).strip(BLANKS)) if is_plain else ""
