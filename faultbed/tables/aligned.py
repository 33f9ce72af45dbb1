"""Headers over columns that only spaces part, where a name may itself hold spaces."""

import re

from faultbed.tables.cells import is_value
from faultbed.tables.shape import Shape
from faultbed.tables.sheet import SAMPLE, Row

_PHRASE = re.compile(r"\S+( \S+)*")
_WORD = re.compile(r"\S+( [(\[][^()\[\]]*[)\]])?")


def regroup_headers(rows: list[Row], lines: list[str]) -> None:
    """Make a cell of each name, in the rows above the values. `lines` is the head of the text."""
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
    """The names in a line, going by its wider spaces, its words, or what lies below them."""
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
        nearest = min(range(width), key=lambda place: _distance(phrase, columns[place]))
        names[nearest] = f"{names[nearest]} {phrase[0]}".strip()
    while not names[-1]:
        names.pop()
    return names


def _distance(name: re.Match[str], value: re.Match[str]) -> int:
    """Less than 0 where they overlap."""
    return max(name.start(), value.start()) - min(name.end(), value.end())
