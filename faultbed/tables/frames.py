"""DataFrames, arrays and Parquet files."""

import io

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from faultbed.errors import InputError
from faultbed.tables.sheet import Sheet, check_size, rows_from


def from_frame(table: pd.DataFrame | ArrayLike, place: str, description: str) -> Sheet:
    try:
        frame = pd.DataFrame(
            table if isinstance(table, pd.DataFrame | pd.Series) else np.array(table, object)
        )
    except ValueError as error:
        raise InputError(
            f"{place}: expected a path, a table or a row of numbers: {error}."
        ) from None
    check_size(place, len(frame))
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename(columns={0: "count"}).rename_axis(str(frame.index.name or "date"))
    if any(frame.index.names):
        frame = frame.reset_index()
    # A missing value must not pass for a blank row, which would drop a failure unseen.
    cells = frame.astype(object).where(frame.notna(), "(missing)").to_numpy().tolist()
    named = any(isinstance(name, str) for name in frame.columns)
    header = [(0, map(str, frame.columns))] if named else []
    return Sheet(place, list(rows_from([*header, *enumerate(cells, start=1)])), description)


def from_parquet(content: bytes, place: str) -> Sheet:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        check_size(place, file.metadata.num_rows)
        frame = file.read(use_threads=False).to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{place}: this Parquet file is damaged: {error}") from None
    return from_frame(frame, place, "Parquet")
