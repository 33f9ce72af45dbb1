"""Splits text into rows of cells: at a separator that it guesses, or at aligned spaces."""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from faultbed.formats.tables.cells import has_cells_after_date, is_number, is_one_value, is_value
from faultbed.formats.tables.shape import Cells, Shape, is_rule
from faultbed.formats.tables.sheet import (
    MAX_ROWS,
    SAMPLE,
    Row,
    Sheet,
    check_size,
    rows_from,
    trimmed,
)
from faultbed.support.errors import InputError

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
# What a separator earns besides a point for each line of values. These only break ties.
USUAL_WIDTH, ONLY_VALUES, SEVERAL_COLUMNS, HEADER_TOO_SHORT = 0.25, 0.5, 0.2, -0.4
_PHRASE = re.compile(r"\S+( \S+)*")
_WORD = re.compile(r"\S+( [(\[][^()\[\]]*[)\]])?")


class CsvRecord(NamedTuple):
    """A row's first line, its cells as they stand, and the lines that it was made from."""

    line: int
    cells: list[str]
    lines: list[str]


def from_text(text: str, encoding: str, place: str) -> Sheet:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if '"' not in text:
        check_size(place, text.count("\n"))
    separator, text = find_separator(text)
    head = list(itertools.islice(_lines(text), 2 * SAMPLE))
    is_delimited = separator != " " and any(separator in line for line in head)
    is_aligned = not is_delimited and _has_spaces_in_cells(head)
    if is_aligned:
        separator, found = " ", _split_at_wide_spaces(_lines(text))
    else:
        found = rows_from((line, cells) for line, cells, _ in read_records(text, separator))
    try:
        rows = list(itertools.islice(found, MAX_ROWS + 1))
    except csv.Error as error:
        raise InputError(f"{place}: {error}.") from None
    check_size(place, len(rows), max((len(row.cells) for row in rows), default=0))
    if separator == " " and not is_aligned:
        _regroup_headers(rows, head)
    if any(len(row.cells) > 1 for row in rows[-SAMPLE:]):
        encoding += f", separated by {SEPARATORS[separator]}"
    return Sheet(place, rows, encoding, separator=separator)


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n", text))


def read_records(text: str, separator: str, *, strict: bool = False) -> Iterator[CsvRecord]:
    """Yield every row, even a blank one. Raise `csv.Error` where the quoting is broken."""
    taken: list[str] = []
    tab = "\t" if strict else " "  # Among spaces, a tab is usually meant as one more.

    def lines() -> Iterator[str]:
        for line in _lines(text):
            taken.append(line.strip().replace("\t", tab) + "\n" if separator == " " else line)
            yield taken[-1]

    start = 1
    usual_limit = csv.field_size_limit(max(len(text), csv.field_size_limit()))
    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True, strict=strict):
            # A quote that is never closed swallows the rows after it, and none may go missing.
            if len(taken) > 1 and not _is_well_quoted(taken, separator):
                raise csv.Error(f"the quotation mark on line {start} may not be closed")
            yield CsvRecord(start, cells, taken)
            start, taken = start + len(taken), []
    finally:
        csv.field_size_limit(usual_limit)


def _is_well_quoted(lines: Iterable[str], separator: str) -> bool:
    """Return whether the lines are one row of strict CSV, with or without backslash escapes."""
    for escape in (None, "\\"):
        reader = csv.reader(
            (line.rstrip(" \n") + "\n" for line in lines),
            delimiter=separator,
            escapechar=escape,
            skipinitialspace=True,
            strict=True,
        )
        with contextlib.suppress(csv.Error):
            return len(list(reader)) == 1
    return False


def find_separator(text: str, *, may_have_titles: bool = True) -> tuple[str, str]:
    """Return the separator, and the text without the `sep=;` that Excel takes as a hint.

    Numbers and dates tell a table from its titles. With no titles, the first line decides, and so
    the cells may all be words. Bars do not count there, since Major writes them in a heading.
    """
    if text[:4].lower() == "sep=" and text[4:5] in SEPARATORS:
        return text[4], text[5:]
    if may_have_titles:
        return max(SEPARATORS, key=lambda separator: _plausibility(text, separator)), text
    first = text.lstrip().partition("\n")[0]
    return max(filter(first.count, ",;\t"), key=first.count, default=" "), text


def _sample(text: str, separator: str) -> tuple[list[Cells], list[int]]:
    """Return the rows in the first lines, and the number of lines that each stands for."""
    rows: list[Cells] = []
    weights: list[int] = []
    try:
        for _, raw, lines in read_records(text, separator):
            if (cells := trimmed(raw)) and not is_rule(cells):
                rows.append(cells)
                weights.append(min(sum(map(bool, map(str.strip, lines))), SAMPLE - sum(weights)))
            if sum(weights) >= SAMPLE:
                break
    except csv.Error:
        # The separator may still be right, and then the user should hear of the quotation mark.
        return _sample(text.replace('"', ""), separator)
    return rows, weights


def _plausibility(text: str, separator: str) -> float:
    """Score how well a separator cuts the text into similar rows of values under a header."""
    rows, weights = _sample(text, separator)
    shape = Shape.of(rows)
    body = _body(rows, shape, separator)
    if shape.width == 1:
        # A whole line that begins with a date is no vote for a separator that it lacks.
        body = [place for place in body if not any(map(has_cells_after_date, rows[place]))]
    if not body or (separator == " " and shape.width == 1):
        return 0
    score = sum(weights[place] for place in body)
    usual = sum(len(rows[place]) == shape.width for place in body) / len(body)
    only_values = sum(all(map(is_one_value, rows[place])) for place in body) / len(body)
    tie_break = USUAL_WIDTH * usual + ONLY_VALUES * only_values
    if body[0] and len(rows[body[0] - 1]) < shape.width:
        tie_break += HEADER_TOO_SHORT  # Under one name, 1,5 is one number.
    if shape.width > 1 and separator != " ":
        tie_break += SEVERAL_COLUMNS
    return score + tie_break


def _body(rows: list[Cells], shape: Shape, separator: str) -> list[int]:
    """Return the longest run of rows of values, so that a title like "Release 4" has no vote."""
    runs: list[list[int]] = [[]]
    for place, cells in enumerate(rows):
        lacks_a_cell = len(cells) == shape.width and "" in cells
        enough = 1 if runs[-1] or lacks_a_cell else max(len(shape.valued), 1)
        if shape.values_in(cells) >= enough and not (separator == " " and shape.is_prose(cells)):
            runs[-1].append(place)
        else:
            runs.append([])
    return max(reversed(runs), key=len)


def _split_at_wide_spaces(lines: Iterable[str]) -> Iterator[Row]:
    return rows_from(enumerate((_phrases(line) for line in lines), 1))


def _phrases(line: str) -> list[str]:
    return [phrase[0] for phrase in _PHRASE.finditer(line)]


def _has_spaces_in_cells(lines: Iterable[str]) -> bool:
    """Return whether only wide spaces separate the cells, as one such as 4 Dec 2023 needs.

    Numbers with one space between them are more likely two columns that have grown together.
    """
    rows = [row.cells for row in _split_at_wide_spaces(lines) if not is_rule(row.cells)]
    runs = [list(run) for _, run in itertools.groupby(rows, key=len)]
    header, *body = max(reversed(runs), key=len, default=[[]])
    if len(header) < 2 or any(map(is_value, header)) or not body:
        return False
    spaced = [str(cell) for cells in body for cell in cells if " " in str(cell)]
    if not spaced or any(cell[0] == '"' or all(map(is_number, cell.split())) for cell in spaced):
        return False
    return all(any(map(is_value, cells)) for cells in body)


def _regroup_headers(rows: list[Row], lines: list[str]) -> None:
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
        nearest = min(range(width), key=lambda place: _distance(phrase, columns[place]))
        names[nearest] = f"{names[nearest]} {phrase[0]}".strip()
    while not names[-1]:
        names.pop()
    return names


def _distance(name: re.Match[str], value: re.Match[str]) -> int:
    """Return the gap between a name and a value, which is negative where they overlap."""
    return max(name.start(), value.start()) - min(name.end(), value.end())
