"""Writes and reads tables as CSV, without loss and in a form that is safe in a spreadsheet."""

import hashlib
import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from faultbed.support.errors import InputError
from faultbed.support.text import encodable, guarded, read_text, unguarded

# Before 3.1, pandas parses the last digit of a float exactly only if it is asked to.
_IS_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)


def typed_frame(rows: Sequence[Mapping[str, object]], types: Mapping[str, str]) -> pd.DataFrame:
    """Build a table column by column, so that no integer passes through a float."""
    columns = {name: [row.get(name) for row in rows] for name in types}
    table = pd.DataFrame({name: pd.Series(columns[name], dtype=types[name]) for name in types})
    # pandas 2 keeps None in a column of text, where it reads NaN back.
    return table.mask(table.isna())


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    """Return the table as CSV, with a line feed after each row."""
    # Before Python 3.13, a cell with a carriage return is quoted only if rows end in one too.
    text = _map_text(table, guarded).to_csv(index=False, header=header, lineterminator="\r\n")
    return encodable(_with_line_feeds(text))


def column_types(table: pd.DataFrame) -> dict[str, str]:
    """Return the column types that `read_table` needs in order to give the same table back."""
    return {
        str(name): str(kind) if pd.api.types.is_numeric_dtype(kind) else "str"
        for name, kind in table.infer_objects().dtypes.items()
    }


def checksum(content: str | bytes) -> str:
    """Return the SHA-256 of bytes, or of text with any CR LF from version control undone."""
    data = content.replace("\r\n", "\n").encode() if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()


def read_table(path: Path, sha256: str, types: Mapping[str, str]) -> pd.DataFrame:
    text = read_text(path)
    if checksum(text) != sha256 and checksum(text.encode()) != sha256:
        raise InputError(
            f"{path} was cut short or changed after it was written. Restore it, or run the job "
            "again."
        )
    exact: dict[str, Any] = {"float_precision": "round_trip"} if _IS_OLD_PANDAS else {}
    # pandas ends a cell at a NUL. The checksum stands in for it, since no text holds its own.
    table = pd.read_csv(
        io.StringIO(_with_line_feeds(text).replace("\0", sha256)),
        dtype={guarded(name).replace("\0", sha256): kind for name, kind in types.items()},
        keep_default_na=False,
        na_values=[""],
        skip_blank_lines=False,
        lineterminator="\n",  # Version 0.1 did not quote a lone carriage return.
        **exact,
    )
    return _map_text(table, lambda cell: unguarded(cell.replace(sha256, "\0")))


def _with_line_feeds(text: str) -> str:
    """Turn each CR LF that ends a row into a line feed, and keep those inside quoted cells."""
    if "\r\n" not in text:
        return text
    pieces = text.split('"')
    pieces[::2] = [unquoted.replace("\r\n", "\n") for unquoted in pieces[::2]]
    return '"'.join(pieces)


def _map_text(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    changed = table.copy(deep=False)
    for name, column in table.items():
        if not pd.api.types.is_numeric_dtype(column):
            # `unique` would take two texts for one if they differ only after a NUL.
            texts = [value for value in set(column.tolist()) if isinstance(value, str)]
            if replacements := {text: new for text in texts if (new := change(text)) != text}:
                changed[name] = column.replace(replacements)
    return changed.rename(columns=lambda name: change(str(name)))
