"""Opens a text file, JSON, a workbook, Parquet or a DataFrame as sheets of cells."""

import re
import sys
from pathlib import Path

import pandas as pd
from numpy.typing import ArrayLike

from faultbed.formats.tables.frames import from_frame, from_parquet
from faultbed.formats.tables.json_files import from_json, is_json
from faultbed.formats.tables.sheet import MAX_MEGABYTES, MEGABYTE, Sheet, too_large
from faultbed.formats.tables.text_files import from_text
from faultbed.formats.tables.workbooks import from_workbook
from faultbed.support.errors import InputError
from faultbed.support.text import UNICODE, decode

# Digits and separators are the same in every code page, so no number depends on which is taken.
CODE_PAGES = {"cp1252": "WINDOWS-1252", "latin_1": "LATIN-1"}
OTHER_SCRIPTS = {
    "cp932": "SHIFT-JIS", "gb18030": "GB18030", "big5": "BIG5", "euc_kr": "EUC-KR",
    "cp1251": "WINDOWS-1251",
}  # fmt: skip
# Only a table with a whole word outside ASCII is offered those. The library takes "µs" for one.
WHOLE_WORD, SAMPLE_BYTES = re.compile(rb"([\x80-\xff][\x40-\xff]){3}"), 20_000
# To the library, UTF-16 with no byte-order mark is ASCII with NULs. So a table that has its first
# NUL in one of these places is offered only the encodings that put one there.
BY_FIRST_NUL = {0: {"utf_32": "UTF-32", "utf_16_be": "UTF-16-BE"}, 1: {"utf_16_le": "UTF-16-LE"}}

Source = str | Path | pd.DataFrame | ArrayLike
"""A path, "-" for standard input, or the table itself."""


def open_sheets(source: Source) -> list[Sheet]:
    """Return the source's sheets. A file's kind is told from its content, not its name."""
    if not isinstance(source, str | Path):
        return [from_frame(source, "the data", "a table in memory")]
    place = "standard input" if str(source) == "-" else str(source)
    try:
        return _sheets(_read(source, place), place)
    except MemoryError:
        raise too_large(place) from None


def _sheets(content: bytes, place: str) -> list[Sheet]:
    if content.startswith(b"PAR1"):
        return [from_parquet(content, place)]
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return from_workbook(content, place)
    others = OTHER_SCRIPTS if WHOLE_WORD.search(content, 0, SAMPLE_BYTES) else {}
    decoded = decode(content, BY_FIRST_NUL.get(content.find(b"\0"), UNICODE))
    decoded = decoded or decode(content, CODE_PAGES | others, SAMPLE_BYTES)
    if not decoded or "\0" in decoded.text:
        cause = "this is neither text, a workbook nor Parquet, since it has NUL bytes"
        raise InputError(f"{place}: {cause}. Save it as CSV in UTF-8.")
    text, encoding = decoded
    return [from_json(text, place) if is_json(text) else from_text(text, f"{encoding} text", place)]


def _read(source: str | Path, place: str) -> bytes:
    limit = MAX_MEGABYTES * MEGABYTE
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
