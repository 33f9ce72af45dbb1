"""A sheet's header and body, and its columns as numbers or dates."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from faultbed.errors import InputError, suggest
from faultbed.tables.cells import Decimal, parse_number
from faultbed.tables.dates import DateOrder, date_orders, in_utc, parse_date
from faultbed.tables.sheet import SAMPLE, Row, Sheet

_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}
UNIT = re.compile(r"[(\[].*?[)\]]")


def plain(name: object) -> str:
    """A column's name without its unit, case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", UNIT.sub("", str(name)).lower())


@dataclass
class Table:
    """`notes` gathers what was skipped or assumed, for the user to see."""

    sheet: Sheet
    names: list[str]
    rows: list[Row]
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    notes: list[str] = field(default_factory=list)

    @cached_property
    def width(self) -> int:
        return len(self.names) or max((len(row.cells) for row in self.rows), default=0)

    def label(self, column: int) -> str:
        return f"column {(self.names and self.names[column]) or column + 1}"

    def find(self, name: str | int, flag: str) -> int:
        """A column by its name, or by its place counted from 1."""
        text = str(name).strip()
        for same in (str, str.lower, plain):
            if same(text) in (names := list(map(same, self.names))):
                return names.index(same(text))
        if text.isdecimal() and 1 <= int(text) <= self.width:
            return int(text) - 1
        choices = self.names or [str(place + 1) for place in range(self.width)]
        raise InputError(
            f"{self.sheet.place}: {flag} {text} is not a column. {suggest(text, choices)}"
        )

    def cells(self, column: int) -> list[object]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def mostly(self, column: int, test: Callable[[object], object]) -> bool:
        sample = [row.cells[column] for row in self.rows[:SAMPLE] if column < len(row.cells)]
        filled = [cell for cell in sample if cell not in ("", "(missing)")]
        return 2 * sum(map(bool, map(test, filled))) >= len(filled) > 0

    def refuse(self, row: int, cause: str, way_out: str = "") -> NoReturn:
        raise InputError(f"{self.sheet.at(self.rows[row])}: {cause}.\n{way_out}".strip())

    def refuse_cell(self, row: int, column: int, what: str, way_out: str) -> NoReturn:
        cell = self.cells(column)[row]
        found = "is empty" if cell in ("", "(missing)") else f"holds {str(cell)[:40]!r}"
        self.refuse(row, f"{self.label(column)} {found}, where {what} should be", way_out)

    def numbers(self, column: int) -> NDArray[np.float64]:
        cells = self.cells(column)
        decimal = self._decimal_mark(cells)
        values = [parse_number(cell, decimal) for cell in cells]
        if any(isinstance(cell, dt.timedelta) for cell in cells[:SAMPLE]):
            self.notes.append("Durations are in seconds.")
        self._require(values, column, "a number")
        return np.array(values, dtype=np.float64)

    def dates(self, column: int) -> list[dt.datetime]:
        """In UTC, if they name their zones."""
        cells = self.cells(column)
        order = self._date_order(cells)
        values = [parse_date(cell, order) for cell in cells]
        self._require(values, column, "a date")
        moments = [value for value in values if value]
        zoned = [moment.utcoffset() is not None for moment in moments]
        if len(set(zoned)) > 1:
            cause = "some dates have a time zone and others have none"
            self.refuse(zoned.index(not zoned[0]), cause)
        return [in_utc(moment) for moment in moments]

    def _require(self, values: Sequence[object], column: int, what: str) -> None:
        if None in values:
            self.refuse_cell(values.index(None), column, what, "Correct it, or remove the row.")

    def _decimal_mark(self, cells: list[object]) -> Decimal:
        if self.decimal:
            return self.decimal
        punctuated = [
            (row, parse_number(cell, "point"), parse_number(cell, "comma"))
            for row, cell in enumerate(cells)
            if isinstance(cell, str) and ("." in cell or "," in cell)
        ]
        only_point = sum(point is not None and comma is None for _, point, comma in punctuated)
        only_comma = sum(point is None and comma is not None for _, point, comma in punctuated)
        doubtful = [row for row, point, comma in punctuated if None not in (point, comma)]
        european = self.sheet.separator == ";"
        if doubtful and not (only_point or only_comma):
            # 1.234 is a decimal, and so is 1,234 between semicolons. The reverse could be either.
            if ("," in str(cells[doubtful[0]])) != european:
                cause = f"{cells[doubtful[0]]} could have a decimal mark or a thousands separator"
                self.refuse(doubtful[0], cause, "Pass --decimal point or --decimal comma.")
            only_comma = european
        if only_comma > only_point:
            self.notes.append("Commas are decimal marks.")
            return "comma"
        return "point"

    def _date_order(self, cells: list[object]) -> DateOrder | None:
        possible = [(n, orders) for n, cell in enumerate(cells) if (orders := date_orders(cell))]
        if not possible:
            return None
        left = {self.date_order} if self.date_order else possible[0][1]
        for row, orders in possible:
            if not left & orders:
                part = _FIRST[min(left)]
                self.refuse(row, f"{cells[row]} cannot have the {part} first, as the others do")
            left = left & orders
        if len(left) > 1:
            parts = " or the ".join(_FIRST[order] for order in sorted(left))
            flags = " or ".join(f"--date-order {order}" for order in sorted(left))
            row = possible[0][0]
            self.refuse(row, f"{cells[row]} could have the {parts} first", f"Pass {flags}.")
        self.notes.append(f"Dates have the {_FIRST[min(left)]} first.")
        return min(left)


def never_fall(counts: NDArray[np.float64]) -> bool:
    """Whether counts look like running totals. A few can rise by chance."""
    return bool(len(counts) > 5 and (np.diff(counts) >= 0).all() and counts[-1] > counts[0])
