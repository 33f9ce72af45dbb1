"""Reads a CSV file's rows, each with its place for an error to name."""

import csv
from pathlib import Path
from typing import NamedTuple

from faultbed.formats.tables.text_files import read_records, split_hint
from faultbed.support.errors import InputError
from faultbed.support.text import counted, read_text


class CsvRow(NamedTuple):
    place: str
    cells: list[str]


def read_rows(path: Path) -> list[CsvRow]:
    """Return the rows without blank rows and columns. All must be as wide as the first."""
    hinted, text = split_hint(read_text(path))
    # The first line decides, as the cells may all be words. Major writes bars in its heading.
    first = text.lstrip().partition("\n")[0]
    separator = hinted or max(filter(first.count, ",;\t"), key=first.count, default=" ")
    rows: list[CsvRow] = []
    name, next_line = str(path), 1
    try:
        for line, cells, lines in read_records(text, separator, strict=True):
            row = CsvRow(f"{name}, line {line}", [cell.strip() for cell in cells])
            next_line = line + len(lines)
            if not any(row.cells):
                continue
            if rows and len(cells) != (width := len(rows[0].cells)):
                size = counted(len(cells), "cell")
                raise InputError(f"{row.place}: it has {size}, and the first row has {width}.")
            rows.append(row)
    except csv.Error as error:
        raise InputError(f"{path}, line {next_line}: this is not CSV: {error}.") from None
    if not rows:
        raise InputError(f"{path} is empty.")
    used = [at for at in range(len(rows[0].cells)) if any(row.cells[at] for row in rows)]
    if len(used) == len(rows[0].cells):
        return rows
    return [CsvRow(place, [cells[at] for at in used]) for place, cells in rows]
