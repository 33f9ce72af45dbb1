"""Makes DataFrames that can be saved, whatever bytes a user's names hold."""

from collections.abc import Iterable

import pandas as pd

from faultbed.support.text import encodable


def frame_of(rows: Iterable[Iterable[object]], columns: Iterable[str]) -> pd.DataFrame:
    """Return a DataFrame of rows that may hold a user's names, which need not be UTF-8."""
    cells = [[encodable(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    return pd.DataFrame(cells, columns=list(columns))
