"""Reads delimited text: guesses the separator, and splits the text into rows."""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from faultbed.formats.tables.aligned import has_spaces_in_cells, regroup_headers, wide_spaced_rows
from faultbed.formats.tables.cells import has_cells_after_date, is_one_value
from faultbed.formats.tables.shape import Cells, Shape, is_rule
from faultbed.formats.tables.sheet import MAX_ROWS, SAMPLE, Sheet, check_size, rows_from, trimmed
from faultbed.support.errors import InputError

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
# What a separator earns besides a point for each line of values. These only break ties.
USUAL_WIDTH, ONLY_VALUES, SEVERAL_COLUMNS, HEADER_TOO_SHORT = 0.25, 0.5, 0.2, -0.4


class CsvRecord(NamedTuple):
    """A row's first line, its cells as they stand, and the lines that it was made from."""

    line: int
    cells: list[str]
    lines: list[str]


def from_text(text: str, encoding: str, place: str) -> Sheet:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if '"' not in text:
        check_size(place, text.count("\n"))
    hinted, text = split_hint(text)
    separator = hinted or max(SEPARATORS, key=lambda each: _plausibility(text, each))
    head = list(itertools.islice(_lines(text), 2 * SAMPLE))
    is_delimited = separator not in " ," and any(separator in line for line in head)
    is_aligned = not is_delimited and has_spaces_in_cells(head, separator)
    if is_aligned:
        separator, found = " ", wide_spaced_rows(_lines(text))
    else:
        found = rows_from((line, cells) for line, cells, _ in read_records(text, separator))
    try:
        rows = list(itertools.islice(found, MAX_ROWS + 1))
    except csv.Error as error:
        raise InputError(f"{place}: {error}.") from None
    check_size(place, len(rows), max((len(row.cells) for row in rows), default=0))
    if separator == " " and not is_aligned:
        regroup_headers(rows, head)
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


def split_hint(text: str) -> tuple[str, str]:
    """Return the separator that a first line such as `sep=;` names for Excel, and the rest."""
    has_hint = text[:4].lower() == "sep=" and text[4:5] in SEPARATORS
    return (text[4], text[5:]) if has_hint else ("", text)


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
        lacks_a_cell = len(cells) == shape.width and ("" in cells or shape.values_in(cells) > 1)
        enough = 1 if runs[-1] or lacks_a_cell else max(len(shape.valued), 1)
        if shape.values_in(cells) >= enough and not (separator == " " and shape.is_prose(cells)):
            runs[-1].append(place)
        else:
            runs.append([])
    return max(reversed(runs), key=len)
