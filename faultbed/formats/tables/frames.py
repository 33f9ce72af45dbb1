"""Reads DataFrames, arrays and Parquet files as sheets."""

import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute
import pyarrow.parquet
from numpy.typing import ArrayLike

from faultbed.formats.tables import sheet
from faultbed.formats.tables.cells import as_cell
from faultbed.formats.tables.sheet import MISSING, Row, Sheet, check_size, check_unpacked
from faultbed.support.errors import InputError

SMALLEST_BATCH, LARGEST_BATCH = 16, 65_536


def from_frame(table: pd.DataFrame | ArrayLike, place: str, description: str) -> Sheet:
    try:
        cells = table if isinstance(table, pd.DataFrame | pd.Series) else np.array(table, object)
        frame = pd.DataFrame(cells)
    except ValueError as error:
        expected = "expected a path, a table or a row of numbers"
        raise InputError(f"{place}: {expected}: {error}.") from None
    check_size(place, *frame.shape)
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename(columns={0: "count"}).rename_axis(str(frame.index.name or "date"))
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [_cells(column) for _, column in frame.items()]
    rows = [Row(line, list(row)) for line, row in enumerate(zip(*columns, strict=True), 1)]
    named = any(isinstance(name, str) for name in frame.columns)
    header = [Row(0, [str(name).strip() for name in frame.columns])] if named else []
    filled = [row for row in rows if any(cell != "" for cell in row.cells)]
    return Sheet(place, header + filled, description, named=named)


def _cells(column: "pd.Series[Any]") -> list[object]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        # Each text is held once, however long it is and however often it is used.
        choices = [*map(as_cell, column.cat.categories), MISSING]
        return [choices[code] for code in column.cat.codes.tolist()]
    cells: list[object] = column.astype(object).where(column.notna(), MISSING).tolist()
    return cells if column.dtype.kind in "iufbmM" else list(map(as_cell, cells))


def from_parquet(content: bytes, place: str) -> Sheet:
    try:
        table = _read_within_limits(content, place)
        while any(pyarrow.types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        frame = table.to_pandas(use_threads=False)
    except (MemoryError, InputError):
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{place}: this Parquet file cannot be read: {error}") from None
    return from_frame(frame, place, "Parquet")


def _read_within_limits(content: bytes, place: str) -> Any:
    """Read in batches and count their size, since a file states it only with repeats packed."""
    file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
    metadata = file.metadata
    check_size(place, metadata.num_rows, metadata.num_columns)
    groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
    chunks = [group.column(column) for group in groups for column in range(group.num_columns)]
    sheet.check_cells(place, sum(chunk.num_values for chunk in chunks))
    check_unpacked(place, sum(chunk.total_uncompressed_size for chunk in chunks))
    longest_row = max((group.total_byte_size for group in groups), default=0)
    safe_rows = sheet.MAX_UNPACKED * sheet.MEGABYTE // max(longest_row, 1)
    batches, size, rows = [], 0, min(max(safe_rows, SMALLEST_BATCH), LARGEST_BATCH)
    for batch in file.iter_batches(rows, use_threads=False):
        size += sum(map(_expanded_size, batch.columns))
        check_unpacked(place, size)
        batches.append(batch)
    return pyarrow.Table.from_batches(batches, file.schema_arrow)


def _expanded_size(column: Any) -> int:
    """Return a column's size in bytes, with each use of a dictionary's text counted in full."""
    size = int(column.nbytes)
    if pyarrow.types.is_dictionary(column.type) and pyarrow.types.is_string(column.type.value_type):
        lengths = pyarrow.compute.binary_length(column.dictionary).take(column.indices)
        size += pyarrow.compute.sum(lengths).as_py() or 0
    return size
