"""Reads JSON and JSON Lines, as issue trackers and pandas write them."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from faultbed.formats.tables.cells import as_cell, label_of
from faultbed.formats.tables.dates import is_date
from faultbed.formats.tables.sheet import MISSING, Row, Sheet, check_size
from faultbed.support.errors import InputError
from faultbed.support.text import counted, encodable

_OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{"\]]|-?[\d.eE+-]+\s*[,\]]))')
# Between documents there may be the record separator of RFC 7464.
_NEXT_DOCUMENT = re.compile(r"[^\s\x1e]")
_TOTALS = ("total", "total_count", "totalCount")
_LISTS = "issues items bugs data results records rows nodes edges value"
# Trackers wrap a record's own fields in these.
_WRAPPERS = ("fields", "node", "attributes")
_DEEPEST, _DEEPEST_FIELD = 6, 4
# What `gh issue list` and GitHub's interface give unless they are asked for more.
_DEFAULT_PAGE = 30


def is_json(text: str) -> bool:
    return bool(_OPENING.match(text.lstrip("\x1e")))


def from_json(text: str, place: str) -> Sheet:
    """Read one document, or one for each page of an export, or one for each row."""
    documents = _documents(text, place)
    one_a_row = len(documents) > 1 and not any(map(_is_page, documents))
    records: list[Any] = documents
    if not one_a_row:
        records = [record for document in documents for record in _records(document)]
    named = any(isinstance(record, dict) for record in records)
    rows = _named_rows(records, place) if named else _unnamed_rows(records, place)
    warnings, notes = [], []
    total = None if one_a_row else _stated_total(documents[0])
    if total and total > len(records):
        warnings.append(
            f"The file holds {counted(len(records), 'record')}, but says that there are {total:,} "
            "in all. Export the other pages too."
        )
    elif len(records) == _DEFAULT_PAGE and named:
        notes.append(f"An export stops at {_DEFAULT_PAGE} records unless it is asked for more.")
    kind = "JSON Lines" if one_a_row else "JSON"
    # A plain field beside the rows may say when testing ended.
    fields = documents[0] if len(documents) == 1 and isinstance(documents[0], dict) else {}
    titles = [f"{k}: {item}" for k, item in fields.items() if isinstance(item, str | int | float)]
    return Sheet(place, rows, kind, named=named, notes=notes, warnings=warnings, titles=titles)


def _documents(text: str, place: str) -> list[Any]:
    decoder, documents, position = json.JSONDecoder(strict=False), [], 0
    while start := _NEXT_DOCUMENT.search(text, position):
        try:
            document, position = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            cause = f"this is not valid JSON: {error.msg}"
            raise InputError(f"{place}, line {error.lineno}: {cause}.") from None
        except RecursionError:
            raise InputError(f"{place}: this JSON is nested too deeply to be a table.") from None
        except ValueError as error:
            raise InputError(f"{place}: this JSON cannot be read: {error}.") from None
        documents.append(document)
        check_size(place, len(documents))
    return documents


def _is_page(document: object) -> bool:
    if isinstance(document, dict):
        return bool(_listed(document)) or _is_graphql(document)
    return document == [] or _holds_objects(document)


def _listed(document: dict[str, Any]) -> list[Any]:
    """Return the records that a page holds under one of the usual keys."""
    return next(filter(_holds_objects, map(document.get, _LISTS.split())), None) or []


def _is_graphql(document: dict[str, Any]) -> bool:
    return list(document) == ["data"] and isinstance(document["data"], dict)


def _holds_objects(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _records(document: Any, depth: int = 0) -> list[Any]:
    """Return a document's rows, which may be wrapped in objects or stored column by column."""
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    names, data = document.get("columns"), document.get("data")
    if isinstance(names, list) and isinstance(data, list):
        rows = [row for row in data if isinstance(row, list)]
        return [dict(zip(map(str, names), row, strict=False)) for row in rows] or data
    if listed := _listed(document):
        return listed
    if all(key.isdecimal() and isinstance(row, dict) for key, row in document.items()):
        return list(document.values())
    if all(is_date(key) and isinstance(count, int) for key, count in document.items()):
        return [{"date": key, "count": count} for key, count in document.items()]
    columns = {name: cells for name, value in document.items() if (cells := _column(value))}
    if columns and len({tuple(cells) for cells in columns.values()}) == 1:
        keys = next(iter(columns.values()))
        return [{name: cells[key] for name, cells in columns.items()} for key in keys]
    inner = [value for value in document.values() if isinstance(value, dict) or _is_page(value)]
    found = [_records(value, depth + 1) for value in inner] if depth < _DEEPEST else []
    longest = max(found, key=len, default=[])
    return longest if len(longest) > 1 or _is_graphql(document) or depth else [document]


def _column(value: object) -> dict[str, Any]:
    """Return the cells by row number, if the value is a list of them or pandas's object."""
    if isinstance(value, list):
        value = {str(place): item for place, item in enumerate(value)}
    if not isinstance(value, dict) or not all(map(str.isdecimal, value)):
        return {}
    return {} if any(isinstance(item, dict) for item in value.values()) else value


def _stated_total(document: object, depth: int = 0) -> int | None:
    if not isinstance(document, dict) or depth > _DEEPEST:
        return None
    if _listed(document):
        return next((document[key] for key in _TOTALS if isinstance(document.get(key), int)), None)
    totals = (_stated_total(inner, depth + 1) for inner in document.values())
    return next(filter(None, totals), None)


def _named_rows(records: list[Any], place: str) -> list[Row]:
    flat = []
    names: dict[str, None] = {}
    for number, record in enumerate(records, start=1):
        if not isinstance(record, dict):
            raise InputError(f"{place}, row {number}: it is not an object, as the others are.")
        flat.append(dict(_flattened(record)))
        names |= dict.fromkeys(flat[-1])
        check_size(place, len(records), len(names))
    rows = [[cells.get(name, MISSING) for name in names] for cells in flat]
    header = Row(0, [encodable(name) for name in names])
    return [header, *(Row(line, cells) for line, cells in enumerate(rows, start=1))]


def _unnamed_rows(records: list[Any], place: str) -> list[Row]:
    rows = [record if isinstance(record, list) else [record] for record in records]
    check_size(place, len(rows), max(map(len, rows), default=0))
    return [Row(line, list(map(as_cell, cells))) for line, cells in enumerate(rows, 1) if cells]


def _flattened(
    record: Mapping[str, Any], prefix: str = "", depth: int = 0
) -> Iterator[tuple[str, object]]:
    """Yield the name and the cell of each column in a nested record.

    >>> dict(_flattened({"fields": {"issuetype": {"name": "Bug"}, "votes": {"count": 2}}}))
    {'issuetype': 'Bug', 'votes.count': 2}
    """
    for key, value in record.items():
        if not isinstance(value, Mapping):
            yield prefix + key, as_cell(value)
        elif key in _WRAPPERS and depth < _DEEPEST_FIELD:
            yield from _flattened(value, prefix, depth + 1)
        elif isinstance(value.get("nodes"), list):
            yield prefix + key, as_cell(value["nodes"])
        elif label_of(value) or depth >= _DEEPEST_FIELD:
            yield prefix + key, as_cell(value)
        else:
            yield from _flattened(value, f"{prefix}{key}.", depth + 1)
