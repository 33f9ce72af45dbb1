"""Splits columns that are separated only by spaces, where a cell may itself hold spaces."""

import itertools
import re
from collections.abc import Iterable, Iterator

from faultbed.formats.tables.cells import is_number, is_value
from faultbed.formats.tables.shape import Shape, is_rule
from faultbed.formats.tables.sheet import SAMPLE, Row, rows_from

_PHRASE = re.compile(r"\S+(?: \S+)*")
_WORD = re.compile(r"\S+( [(\[][^()\[\]]*[)\]])?")


def wide_spaced_rows(lines: Iterable[str]) -> Iterator[Row]:
    return rows_from(enumerate(map(_PHRASE.findall, lines), 1))


def has_spaces_in_cells(lines: Iterable[str], separator: str) -> bool:
    """Return whether only wide spaces separate the cells, as one such as 4 Dec 2023 needs.

    Numbers with one space between them are more likely two columns that have grown together.
    """
    rows = [row.cells for row in wide_spaced_rows(lines) if not is_rule(row.cells)]
    runs = [list(run) for _, run in itertools.groupby(rows, key=len)]
    header, *body = max(reversed(runs), key=len, default=[[]])
    # Commas that are not in the header may be those of dates such as Mon, 4 Dec 2023.
    has_commas = separator == "," and any("," in str(name) for name in header)
    if len(header) < 2 or any(map(is_value, header)) or not body or has_commas:
        return False
    spaced = [str(cell) for cells in body for cell in cells if " " in str(cell)]
    if not spaced or any(cell[0] == '"' or all(map(is_number, cell.split())) for cell in spaced):
        return False
    return all(any(map(is_value, cells)) for cells in body)


def regroup_headers(rows: list[Row], lines: list[str]) -> None:
    """Join the words of each name into one cell, in the rows above the values."""
    head = [row for row in rows[:SAMPLE] if row.line <= len(lines)]
    shape = Shape.of([row.cells for row in head])
    first = next((row for row in head if shape.fits(row.cells)), None)
    if first is None:
        return
    below = lines[first.line - 1].expandtabs()
    for row in head[: head.index(first)]:
        line = lines[row.line - 1].replace("#", " ", 1) if row.cells[0] == "#" else None
        line = (line or lines[row.line - 1]).replace("\t", "  \t").expandtabs()
        if '"' not in line and not is_value(row.cells[0]):
            row.cells[:] = _names(line, below, shape.width) or row.cells


def _names(line: str, below: str, width: int) -> list[str]:
    """Return the names in a line, going by its wider spaces, its words, or the values below."""
    phrases, words = list(_PHRASE.finditer(line)), list(_WORD.finditer(line))
    for parts in (phrases, words):
        if len(parts) == width:
            return [part[0] for part in parts]
    columns = list(re.finditer(r"\S+", below))
    if "  " not in below.strip() or len(columns) != width or len(phrases) > width:
        return [part[0] for part in phrases] if len(phrases) > width else []
    if len(phrases) == 1 and not line.startswith("  "):
        return [line.strip()]
    names = [""] * width
    for phrase in phrases:
        # A gap is negative where the name and the value overlap.
        gaps = [max(phrase.start(), c.start()) - min(phrase.end(), c.end()) for c in columns]
        nearest = gaps.index(min(gaps))
        names[nearest] = f"{names[nearest]} {phrase[0]}".strip()
    while not names[-1]:
        names.pop()
    return names
