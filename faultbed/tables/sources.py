"""Text files, workbooks, Parquet and DataFrames, all as rows of cells."""

import codecs
import csv
import io
import itertools
import sys
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from faultbed.errors import InputError
from faultbed.tables.cells import is_one_value, is_value
from faultbed.tables.xlsx_errors import error_cells

MAX_MEGABYTES, MAX_UNPACKED = 100, 400
MAX_ROWS = 1_001_000
SAMPLE = 200
MAX_TITLES = 20
# Spaces of every kind, a stray byte-order mark, and the end of a DOS file.
BLANKS = " \t\xa0\ufeff\u200b\x1a"
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}

Source = str | Path | pd.DataFrame | ArrayLike
"""A path, "-" for standard input, or the table itself."""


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


def open_sheets(source: Source) -> list[Sheet]:
    """The kind of file is told from its content, not its name."""
    if not isinstance(source, str | Path):
        return [_from_frame(source, "the data", "a table in memory")]
    place = "standard input" if str(source) == "-" else str(source)
    content = _read(source, place)
    if content.startswith(b"PAR1"):
        return [_from_parquet(content, place)]
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _from_workbook(content, place)
    return [_from_text(content, place)]


def _read(source: str | Path, place: str) -> bytes:
    limit = MAX_MEGABYTES * 2**20
    try:
        if str(source) == "-":
            content = sys.stdin.buffer.read(limit + 1)
        else:
            with Path(source).open("rb") as file:
                content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{place}: cannot be read: {error.strerror}.") from None
    if len(content) > limit:
        raise InputError(f"{place} is past the limit of {MAX_MEGABYTES} MB.")
    return content


def _check_length(rows: int, place: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{place}: {rows:,} rows are past the limit of a million.")


def _rows(numbered: Iterable[tuple[int, Iterable[object]]]) -> Iterator[Row]:
    for line, raw in numbered:
        cells = [cell.strip(BLANKS) if isinstance(cell, str) else cell for cell in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield Row(line, cells)


def _from_frame(table: pd.DataFrame | ArrayLike, place: str, description: str) -> Sheet:
    try:
        frame = pd.DataFrame(
            table if isinstance(table, pd.DataFrame | pd.Series) else np.array(table, object)
        )
    except ValueError as error:
        raise InputError(
            f"{place}: expected a path, a table or a row of numbers: {error}."
        ) from None
    _check_length(len(frame), place)
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename(columns={0: "count"}).rename_axis(str(frame.index.name or "date"))
    if any(frame.index.names):
        frame = frame.reset_index()
    # A missing value must not pass for a blank row, which would drop a failure unseen.
    cells = frame.astype(object).where(frame.notna(), "(missing)").to_numpy().tolist()
    named = any(isinstance(name, str) for name in frame.columns)
    header = [(0, map(str, frame.columns))] if named else []
    return Sheet(place, list(_rows([*header, *enumerate(cells, start=1)])), description)


def _from_parquet(content: bytes, place: str) -> Sheet:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        _check_length(file.metadata.num_rows, place)
        frame = file.read(use_threads=False).to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{place}: this Parquet file is damaged: {error}") from None
    return _from_frame(frame, place, "Parquet")


def _from_workbook(content: bytes, place: str) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
            if sum(part.file_size for part in parts) > MAX_UNPACKED * 2**20:
                raise InputError(f"{place} unpacks past the limit of {MAX_UNPACKED} MB.")
        errors = error_cells(content) if content.startswith(b"PK") else {}
        workbook, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
        for name in workbook.sheet_names:
            cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            _check_length(len(cells), place)
            for (row, column), error in errors.get(name, {}).items():
                cells += [[] for _ in range(row + 1 - len(cells))]
                cells[row] += [""] * (column + 1 - len(cells[row]))
                cells[row][column] = error
            rows = list(_rows(enumerate(cells, start=1)))
            description = f"sheet {name} of a workbook"
            sheets.append(Sheet(f"{place}, sheet {name}", rows, description, name))
    except (CalamineError, zipfile.BadZipFile, SyntaxError) as error:
        raise InputError(f"{place}: this is not a workbook that can be read: {error}.") from None
    return sheets


def _from_text(content: bytes, place: str) -> Sheet:
    text, encoding = _decode(content, place)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    _check_length(text.count("\n"), place)
    if text[:4].lower() == "sep=" and text[4:5] in SEPARATORS:  # Excel's hint
        separator, text = text[4], text[5:]
    else:
        head = _below_titles(text)
        separator = max(SEPARATORS, key=lambda candidate: _plausibility(head, candidate))
    try:
        rows = list(_split(text, separator))
    except csv.Error as error:
        raise InputError(f"{place}: {error}.") from None
    if any(len(row.cells) > 1 for row in rows[-SAMPLE:]):
        encoding += f", separated by {SEPARATORS[separator]}"
    return Sheet(place, rows, encoding, separator=separator)


def _decode(content: bytes, place: str) -> tuple[str, str]:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in content[:2]:
        encodings = ["utf-16-le" if content[0] else "utf-16-be"]
    else:
        # Digits and separators are the same in every code page, so no number hangs on the guess.
        encodings = ["utf-8-sig", "windows-1252", "latin-1"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text, f"{encoding.removesuffix('-sig').upper()} text"
    raise InputError(f"{place}: this is neither text, a workbook nor Parquet. Save it as CSV.")


def _split(text: str, separator: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    for cells in reader:
        # A quote that is never closed swallows every later row, and no failure may go missing.
        if reader.line_num > start and text.count('"') % 2:
            raise csv.Error(f"the quotation mark on line {start} may not be closed")
        yield from _rows([(start, cells)])
        start = reader.line_num + 1


def _below_titles(text: str) -> str:
    """The head of the text, from its header on. The 4 in "Release 4" is no vote for spaces."""
    lines = text[:200_000].split("\n")
    digits = [any(map(str.isdigit, line)) for line in lines[:SAMPLE]]
    header = 0
    for place, line in enumerate(lines[:MAX_TITLES]):
        wordy = any(map(str.isalpha, line)) and not digits[place]
        if wordy and sum(digits[:place]) < sum(digits[place:]):
            header = place
        if line[:1].isdigit() or line.count('"') % 2:
            break  # The data has begun, or a quoted cell runs on into the next line.
    return "\n".join(lines[header:])


def _plausibility(head: str, separator: str) -> float:
    """How well a separator cuts the text into equal rows of values, under a header that fits."""
    try:
        rows = [row.cells for row in itertools.islice(_split(head, separator), SAMPLE)]
    except csv.Error:
        return 0 if separator != "," else 0.5
    valued = [place for place, cells in enumerate(rows) if any(map(is_value, cells))]
    if not valued:
        return 0
    width = Counter(len(rows[place]) for place in valued).most_common(1)[0][0]
    first = next(place for place in valued if len(rows[place]) == width)
    score = sum(1 + 0.1 * (len(rows[place]) == width) for place in valued)
    score += 0.5 * sum(all(map(is_one_value, rows[place])) for place in valued) / len(valued)
    if first and len(rows[first - 1]) < width:
        score -= 0.4  # Under one name, 1,5 is one number.
    return score + (0.2 if width > 1 and separator != " " else 0)
