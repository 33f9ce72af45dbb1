"""A sheet's header and body, and its columns as numbers."""

import copy
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NoReturn, Self, TypeVar

import numpy as np

from faultbed.formats.tables.cells import Decimal, is_number, parse_number, text_of
from faultbed.formats.tables.dates import DateOrder
from faultbed.formats.tables.durations import has_two_parts, is_duration, length_in, parse_duration
from faultbed.formats.tables.sheet import SAMPLE, UNCOMPUTED, Row, Sheet, is_blank
from faultbed.support.arrays import Floats
from faultbed.support.errors import InputError, suggest

UNIT = re.compile(r"[(\[].*?[)\]]")
_MINUTES_FIRST = re.compile(r"(?<![a-z:])(m+|min):s", re.IGNORECASE)
_QUOTED_CHARACTERS = 40

T = TypeVar("T")
NameMeaning = Callable[[object], object]
"""What the caller makes of a column's name. It is false for a name that means nothing to it."""


def plain(name: object) -> str:
    """Return a column's name without its unit, case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", UNIT.sub("", str(name)).lower())


@dataclass
class Table:
    """A header and its rows. `notes` says what was skipped or assumed in reading them."""

    sheet: Sheet
    names: list[str]
    rows: list[Row]
    known: NameMeaning
    titles: list[str] = field(default_factory=list)
    footnotes: list[str] = field(default_factory=list)
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    zones: Mapping[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    last_row_is_marked: bool = False
    whole: "Table | None" = None
    """What this is a part of. How numbers and dates are written is told from all the rows."""
    _numbers: dict[int, tuple[Floats, list[str]]] = field(default_factory=dict, init=False)
    """Drafts share it. A table that `replace` makes starts without it."""

    @cached_property
    def width(self) -> int:
        widest = max((len(row.cells) for row in (self.whole or self).rows), default=0)
        return len(self.names) or widest

    def draft(self) -> Self:
        """Return a copy with its own notes and warnings, on which to try a reading."""
        draft = copy.copy(self)
        draft.notes, draft.warnings = self.notes.copy(), self.warnings.copy()
        return draft

    def part(self, places: Iterable[int]) -> Self:
        """Return a table of those rows, in that order."""
        part = self.draft()
        part.rows, part.whole = [self.rows[place] for place in places], self.whole or self
        part._numbers = {}
        return part

    def with_cell(self, row: Row, column: int, cell: object) -> Row:
        """Return a row at the table's full width, with one cell replaced or added."""
        cells = [*row.cells, *[""] * (self.width - len(row.cells))]
        return Row(row.line, [*cells[:column], cell, *cells[column + 1 :]])

    def name(self, column: int) -> str:
        return (self.names and self.names[column]) or str(column + 1)

    def label(self, column: int) -> str:
        return f"column {self.name(column)}"

    def find(self, name: str | int, flag: str) -> int:
        """Return a column's index, given its name or its number counted from 1."""
        text = str(name).strip()
        for same in (str, str.lower, plain):
            if same(text) and same(text) in (names := list(map(same, self.names))):
                return names.index(same(text))
        if text.isdecimal() and 1 <= int(text) <= self.width:
            return int(text) - 1
        hint = suggest(text, map(self.name, range(self.width)))
        raise InputError(f"{self.sheet.place}: {flag} {text} is not a column. {hint}")

    def cells(self, column: int) -> list[object]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def texts(self, column: int) -> list[str]:
        return list(map(text_of, self.cells(column)))

    def sample(self, column: int) -> list[object]:
        """Return the column's first cells, without the blank ones."""
        cells = [row.cells[column] for row in self.rows[:SAMPLE] if column < len(row.cells)]
        return [cell for cell in cells if not is_blank(cell)]

    def mostly(self, column: int, test: Callable[[object], object]) -> bool:
        filled = [cell for cell in self.sample(column) if cell != UNCOMPUTED]
        return 2 * sum(map(bool, map(test, filled))) >= len(filled) > 0

    def line(self, row: int) -> str:
        return self.sheet.line(self.rows[row])

    def refuse(
        self, row: int, cause: str, way_out: str = "", kind: type[InputError] = InputError
    ) -> NoReturn:
        raise kind(f"{self.sheet.at(self.rows[row])}: {cause}.\n{way_out}".strip())

    def refuse_cell(self, row: int, column: int, what: str, way_out: str) -> NoReturn:
        cell = self.cells(column)[row]
        if cell == UNCOMPUTED:
            cause = f"{self.label(column)} holds a formula with no stored value"
            self.refuse(row, cause, "Open the workbook in a spreadsheet, and save it again.")
        found = "is empty" if is_blank(cell) else f"holds {text_of(cell)[:_QUOTED_CHARACTERS]!r}"
        self.refuse(row, f"{self.label(column)} {found}, where {what} should be", way_out)

    def require(self, values: Sequence[T | None], column: int, what: str) -> list[T]:
        """Return a column's parsed values, or refuse the first cell that gave None."""
        if None in values:
            self.refuse_cell(values.index(None), column, what, "Correct it, or remove the row.")
        return [value for value in values if value is not None]

    def numbers(self, column: int) -> Floats:
        """Return a column as numbers. Durations are in the one unit that all name, or seconds."""
        if column not in self._numbers:
            notes: list[str] = []
            holds_durations = (self.whole or self).mostly(column, is_duration)
            read = self._durations if holds_durations else self._plain_numbers
            self._numbers[column] = np.array(read(column, notes), dtype=np.float64), notes
        values, notes = self._numbers[column]
        self.notes += notes
        return values

    def _plain_numbers(self, column: int, notes: list[str]) -> list[float]:
        decimal = self.decimal or (self.whole or self)._decimal_mark(column)
        if decimal == "comma" and not self.decimal:
            notes.append("Commas are decimal marks.")
        values = [parse_number(cell, decimal) for cell in self.cells(column)]
        return self.require(values, column, "a number")

    def _durations(self, column: int, notes: list[str]) -> list[float]:
        every = (self.whole or self).cells(column)
        short = [cell for cell in every if has_two_parts(cell)]
        # A stopwatch leaves out the hours while there are none.
        beside_full = any(str(cell).count(":") > 1 for cell in every)
        minutes_first = beside_full or bool(_MINUTES_FIRST.search(self.name(column)))
        if short:
            parts = "minutes and seconds" if minutes_first else "hours and minutes"
            notes.append(f"A duration such as {short[0]} is in {parts}.")
        units = {unit for cell in every for unit in parse_duration(cell) or ()}
        unit = units.pop() if len(units) == 1 else "seconds"
        notes.append(f"Durations are in {unit}.")
        parse = partial(parse_duration, minutes_first=minutes_first)
        durations = [
            {unit: 0.0} if is_number(cell) and not parse_number(cell, "point") else parse(cell)
            for cell in self.cells(column)
        ]
        valid = self.require(durations, column, "a duration with its unit")
        return [length_in(unit, duration) for duration in valid]

    def _decimal_mark(self, column: int) -> Decimal:
        cells = self.cells(column)
        punctuated = [
            (row, parse_number(cell, "point"), parse_number(cell, "comma"))
            for row, cell in enumerate(cells)
            if isinstance(cell, str) and ("." in cell or "," in cell)
        ]
        only_point = sum(point is not None and comma is None for _, point, comma in punctuated)
        only_comma = sum(point is None and comma is not None for _, point, comma in punctuated)
        ambiguous = [row for row, point, comma in punctuated if None not in (point, comma)]
        european = self.sheet.separator == ";"
        if ambiguous and not (only_point or only_comma):
            # 1.234 is a decimal, and so is 1,234 between semicolons. The reverse could be either.
            if ("," in str(cells[ambiguous[0]])) != european:
                cause = f"{cells[ambiguous[0]]} could have a decimal mark or a thousands separator"
                self.refuse(ambiguous[0], cause, "Pass --decimal point or --decimal comma.")
            only_comma = european
        return "comma" if only_comma > only_point else "point"
