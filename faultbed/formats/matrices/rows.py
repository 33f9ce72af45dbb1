"""The rows of a CSV file, each with its place for an error to name."""

import csv
import io
from pathlib import Path
from typing import NamedTuple

from faultbed.support.errors import InputError
from faultbed.support.text import counted, read_text

DELIMITERS = ",;\t"


class CsvRow(NamedTuple):
    place: str
    cells: list[str]


def rows_in(path: Path) -> list[CsvRow]:
    """Blank rows and columns are passed over. Every row must have as many cells as the first."""
    text = read_text(path)
    first = text.lstrip().partition("\n")[0]
    delimiter = max(DELIMITERS, key=first.count) if set(first) & set(DELIMITERS) else " "
    lines = io.StringIO(text, newline="")
    if delimiter == " ":
        lines = io.StringIO("\n".join(line.strip() for line in lines))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[CsvRow] = []
    try:
        for cells in reader:
            row = CsvRow(f"{path}, line {reader.line_num}", [cell.strip() for cell in cells])
            if not any(row.cells):
                continue
            if rows and len(cells) != (width := len(rows[0].cells)):
                size = counted(len(cells), "cell")
                raise InputError(f"{row.place}: it has {size}, and the first row has {width}.")
            rows.append(row)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: this is not CSV: {error}.") from None
    if not rows:
        raise InputError(f"{path} is empty.")
    used = [at for at in range(len(rows[0].cells)) if any(row.cells[at] for row in rows)]
    return [CsvRow(place, [cells[at] for at in used]) for place, cells in rows]
