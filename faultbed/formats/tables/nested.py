"""Lists and objects inside a record, as the cells of one row."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from faultbed.formats.tables.sheet import BLANKS, MISSING
from faultbed.support.text import encodable

# An object with one of these keys is known by it, as a label or an issue's type is.
_NAMES = ("name", "login", "displayName", "value")
# Trackers wrap a record's own fields in these.
_WRAPPERS = ("fields", "node", "attributes")
_DEEPEST = 4


def as_cell(value: object) -> object:
    """
    >>> as_cell([{"id": 7, "name": "bug"}, "ui"]), as_cell(None)
    (('bug', 'ui'), '(missing)')
    """
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        return encodable(value.strip(BLANKS))
    if isinstance(value, Mapping):
        return _label(value) or MISSING
    if isinstance(value, list | tuple | set | np.ndarray):
        return tuple(label for item in value if (label := _label(item))) or MISSING
    return MISSING if value is None else value


def flattened(
    record: Mapping[str, Any], prefix: str = "", depth: int = 0
) -> Iterator[tuple[str, object]]:
    """Each column's name and cell.

    >>> dict(flattened({"fields": {"issuetype": {"name": "Bug"}, "votes": {"count": 2}}}))
    {'issuetype': 'Bug', 'votes.count': 2}
    """
    for key, value in record.items():
        if not isinstance(value, Mapping):
            yield prefix + key, as_cell(value)
        elif key in _WRAPPERS and depth < _DEEPEST:
            yield from flattened(value, prefix, depth + 1)
        elif isinstance(value.get("nodes"), list):
            yield prefix + key, as_cell(value["nodes"])
        elif _label(value) or depth >= _DEEPEST:
            yield prefix + key, as_cell(value)
        else:
            yield from flattened(value, f"{prefix}{key}.", depth + 1)


def _label(item: object) -> str:
    if isinstance(item, Mapping):
        item = next((item[key] for key in _NAMES if key in item), None)
    is_plain = isinstance(item, str | int | float | np.generic)
    return encodable(str(item).strip(BLANKS)) if is_plain else ""
