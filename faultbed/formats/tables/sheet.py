"""Rows of cells, as every kind of file gives them, and the limits on their size."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from faultbed.support.errors import InputError

MEGABYTE = 2**20
MAX_MEGABYTES, MAX_UNPACKED = 100, 400
# A million failures, with room for a header and some titles.
MAX_ROWS = 1_001_000
MAX_COLUMNS = 16_384
MAX_CELLS = 50_000_000
# The rows that a table's layout is told from.
SAMPLE = 200
# Spaces of every kind, a stray byte-order mark, and the end of a DOS file.
BLANKS = " \t\xa0\ufeff\u200b\x1a"
MISSING = "(missing)"
"""A null, which unlike an empty cell cannot pass for a blank row and drop a failure unseen."""
UNCOMPUTED = "(a formula with no stored value)"


class Row(NamedTuple):
    """A numbered row. An empty cell is "", and a cell with several items is a tuple of texts."""

    line: int
    cells: list[object]


@dataclass(frozen=True)
class Sheet:
    """A file's or a worksheet's rows that are not blank. `place` names it in messages."""

    place: str
    rows: list[Row]
    description: str
    name: str | None = None
    separator: str | None = None
    named: bool = False
    """Whether the format itself says that the first row is the header."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    hidden_rows: int = 0
    titles: Sequence[str] = ()
    """Text that the format keeps apart from the rows."""

    def line(self, row: Row) -> str:
        return f"{'line' if self.separator else 'row'} {row.line}"

    def at(self, row: Row) -> str:
        return f"{self.place}, {self.line(row)}"


def is_blank(cell: object) -> bool:
    return cell in ("", MISSING)


def check_size(place: str, rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{place}: {rows:,} rows are past the limit of a million.")
    if columns > MAX_COLUMNS:
        raise InputError(f"{place}: {columns:,} columns are past the limit of {MAX_COLUMNS:,}.")
    check_cells(place, rows * columns)


def check_cells(place: str, cells: int) -> None:
    if cells > MAX_CELLS:
        way_out = "Save only the columns that are needed."
        raise InputError(f"{place}: it is past the limit of {MAX_CELLS:,} cells. {way_out}")


def check_unpacked(place: str, size: int) -> None:
    if size > MAX_UNPACKED * MEGABYTE:
        raise InputError(f"{place} unpacks past the limit of {MAX_UNPACKED} MB.")


def too_large(place: str) -> InputError:
    return InputError(
        f"{place} expands past the limit on memory. Save only the rows and columns that are needed."
    )


def unreadable(place: str, cause: object) -> InputError:
    return InputError(f"{place}: this is not a workbook that can be read: {cause}.")


def trimmed(raw: Iterable[object]) -> list[object]:
    """Return a row's cells without the blanks around each, or the empty cells at its end."""
    cells = [cell.strip(BLANKS) if isinstance(cell, str) else cell for cell in raw]
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def rows_from(numbered: Iterable[tuple[int, Iterable[object]]]) -> Iterator[Row]:
    return (Row(line, cells) for line, raw in numbered if (cells := trimmed(raw)))
