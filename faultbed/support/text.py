"""Decodes, escapes and words text, and writes strict JSON."""

import codecs
import hashlib
import itertools
import json
import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from faultbed.support.errors import InputError

# Encodings by charset_normalizer's name, with the name to show. The last two need their BOM.
UNICODE = {"ascii": "UTF-8", "utf_8": "UTF-8", "utf_16": "UTF-16", "utf_32": "UTF-32"}

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_STRAY_BYTES = range(0xDC80, 0xDD00)
# What XML forbids or a terminal obeys. Tabs and line ends are left alone.
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]|\r(?!\n)")


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


class Decoded(NamedTuple):
    text: str
    encoding: str


def decode(
    content: bytes, encodings: Mapping[str, str] = UNICODE, sample: int = 0
) -> Decoded | None:
    """Return the text in an encoding that the bytes are valid in, or None.

    The one whose first `sample` bytes look most like prose is taken. With no sample, it is the
    first one, since some short tables in UTF-8 look more like prose in another encoding.
    """
    from charset_normalizer import from_bytes

    match = from_bytes(
        content,
        steps=1,
        chunk_size=sample,
        threshold=math.inf,
        cp_isolation=list(encodings),
        preemptive_behaviour=False,
    ).best()
    return Decoded(str(match), encodings[match.encoding]) if match else None


def unmarked(content: bytes) -> bytes:
    """Return Unicode text as UTF-8 with no byte-order mark. Other bytes are not converted."""
    decoded = decode(content)
    return decoded.text.encode() if decoded else content.removeprefix(codecs.BOM_UTF8)


def read_text(path: Path) -> str:
    """Read a file in UTF-8, or in the encoding that its byte-order mark declares."""
    content = read_bytes(path)
    if decoded := decode(content):
        return decoded.text
    lines = enumerate(content.split(b"\n"), start=1)
    line = next(number for number, raw in lines if raw.decode(errors="ignore").encode() != raw)
    raise InputError(f"{path}, line {line}: this is not UTF-8 text. Save it as UTF-8.")


def encodable(text: str) -> str:
    r"""Return text that UTF-8 can hold, with an escape for each stray byte of a file's name.

    Python keeps such a byte as a lone surrogate, which pandas, Arrow and `str.encode` all refuse.

    >>> print(encodable("caf\udce9.csv"), encodable("café.csv"))
    caf\xe9.csv café.csv
    """
    return _SURROGATE.sub(_escape, text)


def printable(text: str) -> str:
    r"""Return text for a page, a figure or a terminal, with its control characters as escapes.

    >>> print(printable("one\rtwo\x1b[0m"))
    one\rtwo\x1b[0m
    """
    return _CONTROL.sub(_escape, encodable(text))


def _escape(found: re.Match[str]) -> str:
    character = found[0]
    if ord(character) in _STRAY_BYTES:
        return character.encode(errors="surrogateescape").decode(errors="backslashreplace")
    return character.encode("unicode_escape").decode()


def guarded(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would otherwise run as a formula."""
    return "'" + cell if _FORMULA.match(cell) else cell


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def percent(level: float) -> str:
    """Return a fraction as a percentage.

    >>> percent(0.9), percent(0.995)
    ('90%', '99.5%')
    """
    return f"{100 * level:.10g}%"


def some_of(items: Collection[object], most: int = 25) -> str:
    """List the first items, and count the rest.

    >>> some_of(range(1, 6), most=3)
    '1, 2, 3 and 2 more'
    """
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, itertools.islice(items, most))) + rest


def quoted(names: Collection[str]) -> str:
    """List some names, each in quotation marks.

    >>> quoted(["a", "b c"])
    '“a”, “b c”'
    """
    return some_of([f"“{name}”" for name in names])


def naturally(name: str) -> str:
    """Return a sort key by which v2 comes before v10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def fingerprint(text: str) -> str:
    """Return a hash that is short enough to cite."""
    return hashlib.sha256(encodable(text).encode()).hexdigest()[:16]


def to_json(value: object) -> str:
    """Return strict JSON, with null for what is infinite or unknown."""
    return json.dumps(_finite(value), indent=2, allow_nan=False) + "\n"


def _finite(value: object) -> object:
    if hasattr(value, "dtype") and hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return value
