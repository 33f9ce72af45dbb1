"""Finds the table in a sheet: its header and its body, apart from titles and totals."""

import itertools
import re
from collections import Counter
from collections.abc import Callable

from faultbed.tables.cells import (
    is_value,
)
from faultbed.tables.dates import is_date
from faultbed.tables.sheet import SAMPLE, Row, Sheet
from faultbed.tables.table import UNIT, Table

_TOTALS = re.compile(r"(grand |sub)?(totals?|sum|mean|average|overall)\b", re.IGNORECASE)


def find_table(sheet: Sheet, known: Callable[[object], object]) -> Table:
    """Find the header, which is a row with a `known` name or else the row above the values."""
    start, header = _start(sheet.rows, known)
    above = sheet.rows[: start - 1 if header else start]
    skipped, rows = [row.line for row in above], []
    stop = len(sheet.rows)
    while stop > start and _is_total(sheet.rows[stop - 1]):
        stop -= 1
    for place, row in enumerate(sheet.rows[start:], start):
        if place >= stop or _is_aside(row):
            skipped.append(row.line)
        else:
            rows.append(row)
    table = Table(sheet, [str(cell).lstrip("# ") for cell in header], rows)
    commented_out = sheet.separator == " " and header[:1] == ["#"]
    if commented_out and rows and len(header) == len(rows[0].cells) + 1:
        del table.names[0]
    table.notes.append(f"Read {sheet.description}, with {'a' if header else 'no'} header.")
    if skipped:
        lines = ", ".join(map(str, skipped[:10])) + (" and more" if len(skipped) > 10 else "")
        table.notes.append(f"Skipped titles, comments or totals on line {lines}.")
    if table.width == 1 and rows and (blank := rows[-1].line - rows[0].line + 1 - len(rows)):
        table.notes.append(f"Lines with no value among the data: {blank}.")
    if sheet.separator and header:
        widths = [len(row.cells) for row in rows]
        if max(widths, default=0) > len(table.names):
            wide = next(place for place, width in enumerate(widths) if width > len(table.names))
            cause = f"it has {widths[wide]} cells, and the header has {len(table.names)}"
            way_out = "Name every column, and quote any cell that holds the separator."
            table.refuse(wide, cause, way_out)
    return table


def _start(rows: list[Row], known: Callable[[object], object]) -> tuple[int, list[object]]:
    """Where the body starts, and the header."""
    head = [row.cells for row in rows[:SAMPLE]]
    valued = [any(map(is_value, cells)) for cells in head]
    widths = Counter(len(cells) for cells in itertools.compress(head, valued))
    width = max(widths, key=widths.__getitem__, default=0)
    full = (place for place, cells in enumerate(head) if valued[place] and len(cells) == width)
    first = next(full, len(head))
    for place in reversed(range(min(first + 3, len(head)))):
        names = 0 if valued[place] else sum(bool(known(cell)) for cell in head[place])
        # A title can look like a row, as "Exported, 2024-03-01" does, but is not all values.
        if place > first and (not all(map(known, head[place])) or all(map(is_value, head[first]))):
            continue
        if names and len(head[place]) >= min(width, 2):
            return place + 1, head[place]
    # A first row that is short of cells is data, to be read or refused, and not a title to skip.
    above = next((place for place in reversed(range(first)) if not valued[place]), -1)
    if above >= 0 and len(head[above]) >= width:
        return above + 1, head[above]
    while first and (
        is_value(head[first - 1][0]) or all(map(is_value, filter(None, head[first - 1])))
    ):
        first -= 1
    return first, []


def _is_aside(row: Row) -> bool:
    """A comment, or a row of units."""
    texts = [str(cell) for cell in row.cells if cell != ""]
    if texts[0].split()[0] in ("#", "##"):
        return not any(map(is_date, row.cells[1:]))
    units = all(UNIT.fullmatch(text) and not any(map(str.isdigit, text)) for text in texts)
    return units and texts[0] != "(missing)"


def _is_total(row: Row) -> bool:
    first = next(cell for cell in row.cells if cell != "")
    return bool(_TOTALS.match(str(first))) and not any(map(is_date, row.cells))
