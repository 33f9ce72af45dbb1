"""Rows of cells, as every kind of file gives them, and the limits on their size."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from faultbed.errors import InputError

MAX_MEGABYTES, MAX_UNPACKED = 100, 400
MAX_ROWS = 1_001_000
SAMPLE = 200
# Spaces of every kind, a stray byte-order mark, and the end of a DOS file.
BLANKS = " \t\xa0\ufeff\u200b\x1a"


class Row(NamedTuple):
    """An empty cell is the empty string."""

    line: int
    cells: list[object]


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank. `place` names the sheet in messages."""

    place: str
    rows: list[Row]
    description: str
    name: str | None = None
    separator: str | None = None

    def at(self, row: Row) -> str:
        return f"{self.place}, {'line' if self.separator else 'row'} {row.line}"


def check_length(rows: int, place: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{place}: {rows:,} rows are past the limit of a million.")


def rows_from(numbered: Iterable[tuple[int, Iterable[object]]]) -> Iterator[Row]:
    for line, raw in numbered:
        cells = [cell.strip(BLANKS) if isinstance(cell, str) else cell for cell in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield Row(line, cells)
