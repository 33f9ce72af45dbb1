"""Text with a separator between its cells."""

import codecs
import csv
import io
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator

from faultbed.errors import InputError
from faultbed.tables.cells import is_one_value, is_value
from faultbed.tables.sheet import SAMPLE, Row, Sheet, check_size, rows_from

MAX_TITLES = 20
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}


def from_text(content: bytes, place: str) -> Sheet:
    text, encoding = _decode(content, place)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_size(place, text.count("\n"))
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
        yield from rows_from([(start, cells)])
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
