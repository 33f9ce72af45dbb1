"""The rows of finished campaigns, in the form that workers return and the journal saves."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyarrow

from faultbed.analysis.failure_probability import rounded
from faultbed.study.scoring.scores import Row


class CampaignRows(NamedTuple):
    """The rows of each kind of table, for `size` campaigns from `campaign` on.

    A table is in either `tables` or `columns`. A batch has too many rows for JSON, and packs them.
    """

    campaign: int
    failed: bool
    tables: dict[str, list[Row]]
    size: int = 1
    columns: Mapping[str, bytes] = {}


def as_stored(tables: Mapping[str, list[Row]]) -> dict[str, list[Row]]:
    """Round every number to its meaningful digits, and replace NaN with None."""
    return {
        name: [{key: _rounded(value) for key, value in row.items()} for row in rows]
        for name, rows in tables.items()
    }


def packed(columns: Mapping[str, Any]) -> bytes:
    """Return columns as a compressed Arrow stream."""
    table, sink = pyarrow.table(columns), pyarrow.BufferOutputStream()
    options = pyarrow.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pyarrow.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def unpacked(content: bytes) -> Any:
    options = pyarrow.ipc.IpcReadOptions(use_threads=False)
    return pyarrow.ipc.open_stream(content, options=options).read_all()


def _rounded(value: object) -> object:
    if isinstance(value, float):
        return None if math.isnan(value) else rounded(value)
    return value
