"""Finds the table in a sheet: its header and its body, apart from the text around them."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

from faultbed.formats.tables.cells import is_value, text_of
from faultbed.formats.tables.dates import is_date
from faultbed.formats.tables.shape import Cells, Shape, is_rule
from faultbed.formats.tables.sheet import MISSING, SAMPLE, UNCOMPUTED, Row, Sheet
from faultbed.formats.tables.table import UNIT, NameMeaning, Table

_TOTALS = re.compile(r"(grand |sub)?(totals?|sum|mean|average|overall)\b", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(sources?|notes?)\b|\*\W*[a-z]|\(\d+ rows?\)", re.IGNORECASE)
# A header is looked for this far below a title that looks like a row of the table.
LOOK_AHEAD = 3
SENTENCE_WORDS = 4
SHORTEST_TRANSPOSED = 4
MOST_LISTED = 10


def find_table(sheet: Sheet, known: NameMeaning) -> Table:
    """Return the sheet's table. Its header lies just above the values, or has `known` names."""
    sheet = _transpose_if_sideways(sheet, known)
    shape = Shape.of([row.cells for row in sheet.rows[:SAMPLE]])
    rows = _without_rules(sheet.rows, shape)
    top, start = (0, 1) if sheet.named else _find_header(rows[:SAMPLE], shape, known)
    stop = _body_end(rows, start, shape)
    body = [row for row in rows[start:stop] if sheet.named or not _is_comment_or_units(row)]
    header = [row.cells for row in rows[top:start]]
    titles, footnotes = [*sheet.titles, *_as_lines(rows[:top])], _as_lines(rows[stop:])
    table = Table(sheet, _names(header), body, known, titles, footnotes)
    table.warnings += sheet.warnings
    if sheet.separator == " " and table.names[:1] == ["#"] and len(table.names) == shape.width + 1:
        del table.names[0]  # It was the # that made a comment of the header.

    table.notes.append(f"Read {sheet.description}, with {'a' if header else 'no'} header.")
    table.notes += sheet.notes
    used = {row.line for row in body + rows[top:start]}
    if skipped := [row.line for row in rows if row.line not in used]:
        more = " and more" if len(skipped) > MOST_LISTED else ""
        lines = ", ".join(map(str, skipped[:MOST_LISTED])) + more
        table.notes.append(f"Skipped titles, comments or totals on line {lines}.")
    if table.width == 1 and body and (blank := body[-1].line - body[0].line + 1 - len(body)):
        table.notes.append(f"Lines with no value among the data: {blank}.")
    _check_widths(table, shape)
    return table


def _as_lines(rows: list[Row]) -> list[str]:
    return [" ".join(map(text_of, row.cells)).strip() for row in rows]


def _transpose_if_sideways(sheet: Sheet, known: NameMeaning) -> Sheet:
    """Transpose a sheet that has a few long rows, each led by its name."""
    if sheet.named or not sheet.rows or len(last := sheet.rows[-1].cells) < SHORTEST_TRANSPOSED:
        return sheet

    if len(sheet.rows) == 1 and all(map(is_value, last)):
        return replace(sheet, rows=[Row(sheet.rows[0].line, [cell]) for cell in last])

    def is_series(row: Row) -> bool:
        name, *values = row.cells
        return len(row.cells) == len(last) and not is_value(name) and all(map(is_value, values))

    series = list(itertools.takewhile(is_series, reversed(sheet.rows[-len(last) :])))
    above = sheet.rows[: len(sheet.rows) - len(series)]
    has_header = bool(series and above) and above[-1].line + 1 == series[-1].line
    has_header = has_header and len(above[-1].cells) == len(last)
    if has_header or len(series) > len(last) - 2 or not any(known(row.cells[0]) for row in series):
        return sheet
    rows = [row.cells for row in reversed(series)]
    turned = [Row(place, list(cells)) for place, cells in enumerate(zip(*rows, strict=True), 1)]
    notes = (*sheet.notes, "The table runs from left to right, so its columns were read as rows.")
    return replace(sheet, rows=turned, separator=None, named=True, notes=notes)


def _without_rules(rows: list[Row], shape: Shape) -> list[Row]:
    """Drop ruled lines, but not dashes in a single column, which may mean a missing value."""
    if shape.width > 1:
        return [row for row in rows if not is_rule(row.cells)]
    first = next((place for place, row in enumerate(rows) if shape.fits(row.cells)), 0)
    inside = range(first, len(rows) - 1)
    return [row for place, row in enumerate(rows) if place in inside or not is_rule(row.cells)]


def _find_header(rows: list[Row], shape: Shape, known: NameMeaning) -> tuple[int, int]:
    """Return the first row of the header and that of the body, which are equal with no header."""
    head = [row.cells for row in rows]
    first = next((place for place, cells in enumerate(head) if shape.fits(cells)), len(head))

    def names_in(cells: Cells) -> int:
        """Count known names over values only, since a row with no date may hold the word Bug."""
        if any(map(is_value, cells)) or len(cells) < min(shape.width, 2):
            return 0
        columns = shape.valued or range(len(cells))
        return sum(bool(known(cells[column])) for column in columns if column < len(cells))

    # A title can look like a row, as "Exported, 2024-03-01" does, but is not all values.
    if first < len(head) and not all(map(is_value, head[first])):
        for place in range(first + 1, min(first + LOOK_AHEAD, len(head))):
            if names_in(head[place]) and len(head[place]) >= shape.width:
                first = place + 1

    wordy = [place for place in range(first) if not any(map(is_value, head[place]))]
    wordy = [place for place in wordy if place == wordy[0] or not _is_units(head[place])]
    wordy = [place for place in wordy if not _is_cut_sentence(head[place], shape)]
    plausible = [place for place in wordy if len(head[place]) >= shape.width]
    for place in reversed(wordy):
        apart = any(rows[n].line > rows[n - 1].line + 1 for n in plausible if n > place)
        is_title = apart or (shape.width <= 1 and _is_sentence(head[place]))
        if names_in(head[place]) and not is_title:
            return _top_of_header(rows, place, shape, known), place + 1
    # A first row that is short of cells is data, to be read or refused, and not a title to skip.
    between = head[wordy[-1] + 1 : first] if wordy else []
    has_prose = any(shape.is_prose(cells) and not shape.values_in(cells) for cells in between)
    if wordy and wordy[-1] in plausible and not has_prose:
        return wordy[-1], wordy[-1] + 1
    while first and _is_data(head[first - 1], shape):
        first -= 1
    return first, first


def _is_cut_sentence(cells: Cells, shape: Shape) -> bool:
    """Return whether the row is a sentence that was split at its spaces."""
    texts = [str(cell) for cell in cells if cell != "#"]
    is_punctuated = any(text.endswith((",", ":")) for text in texts)
    is_too_wide = len(texts) > shape.width > 1
    return is_too_wide and is_punctuated and not any(" " in text for text in texts)


def _is_data(cells: Cells, shape: Shape) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return all(map(is_value, filled)) or (is_value(cells[0]) and not shape.is_prose(cells))


def _top_of_header(rows: list[Row], place: int, shape: Shape, known: NameMeaning) -> int:
    """Return the header's top row, taking in one that changes a name, as Cumulative does."""
    if not place or rows[place - 1].line + 1 < rows[place].line:
        return place
    upper, lower = rows[place - 1].cells, rows[place].cells
    if not 1 < len(upper) <= len(lower) or any(map(is_value, upper)):
        return place
    joined = _names([upper, lower])
    changed = any(
        known(joined[column]) and known(joined[column]) != known(lower[column])
        for column in shape.valued
        if column < len(lower)
    )
    return place - 1 if changed else place


def _names(header: Sequence[Cells]) -> list[str]:
    columns = itertools.zip_longest(*header, fillvalue="")
    names = [" ".join(" ".join(map(text_of, parts)).split()) for parts in columns]
    return [name.lstrip("# ") or name for name in names]


def _body_end(rows: list[Row], start: int, shape: Shape) -> int:
    """Return the row at which the body ends, and totals or footnotes begin."""
    stop = len(rows)
    while stop > start and (_is_total(rows[stop - 1]) or _is_footnote(rows[stop - 1].cells, shape)):
        stop -= 1
    return stop


def _is_footnote(cells: Cells, shape: Shape) -> bool:
    if shape.values_in(cells) == len(shape.valued) or any(map(is_date, cells)):
        return False
    alone = sum(cell != "" for cell in cells) == 1
    is_marked = _FOOTNOTE.match(" ".join(map(str, cells)).strip()) is not None
    return is_marked or shape.is_prose(cells) or (alone and _is_sentence(cells))


def _is_sentence(cells: Cells) -> bool:
    return len(" ".join(map(str, cells)).split()) >= SENTENCE_WORDS


def _is_comment_or_units(row: Row) -> bool:
    first = next(cell for cell in row.cells if cell != "")
    if not isinstance(first, str) or first[0] not in "#([":
        return False
    if first.split()[0] in ("#", "##"):
        return not any(map(is_date, row.cells[1:]))
    return _is_units(row.cells)


def _is_units(cells: Cells) -> bool:
    texts = [str(cell) for cell in cells if cell != ""]
    bracketed = all(UNIT.fullmatch(text) and not any(map(str.isdigit, text)) for text in texts)
    return bracketed and not {MISSING, UNCOMPUTED} & set(texts)


def _is_total(row: Row) -> bool:
    first = next(cell for cell in row.cells if cell != "")
    return bool(_TOTALS.match(str(first))) and not any(map(is_date, row.cells))


def _check_widths(table: Table, shape: Shape) -> None:
    if not table.sheet.separator:
        return
    widths = [len(row.cells) for row in table.rows]
    if table.names and max(widths, default=0) > len(table.names):
        wide = next(place for place, width in enumerate(widths) if width > len(table.names))
        cause = f"it has {widths[wide]} cells, and the header has {len(table.names)}"
        table.refuse(wide, cause, "Name every column, and quote any cell that holds the separator.")
    if table.sheet.separator == " " and shape.valued:
        short = [place for place, width in enumerate(widths[:-1]) if width <= shape.valued[-1]]
        if short:
            table.warnings.append(
                f"A value is missing on {table.line(short[0])}, and spaces do not show which. "
                "It was taken to be the last. If it is another, fill it in."
            )
