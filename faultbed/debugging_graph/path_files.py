"""Reads paths of measured reliabilities, such as Hoppa's table 10."""

import numpy as np
import pandas as pd

from faultbed.errors import InputError
from faultbed.tables.cells import Decimal
from faultbed.tables.sources import Source, open_sheets
from faultbed.tables.table import Table, find_table, plain

NAMES = ("path", "stage", "repair", "reliability")


def read_paths(source: Source, *, decimal: Decimal | None = None) -> tuple[pd.DataFrame, list[str]]:
    """A row for each stage of each path, in order, and notes on how they were read."""
    table = find_table(open_sheets(source)[0], lambda name: plain(name) in NAMES)
    table.decimal = decimal
    if not table.names and table.width == len(NAMES):
        table.names = list(NAMES)
    columns = {plain(name): place for place, name in enumerate(table.names)}
    if not table.rows or not {"stage", "reliability"} <= columns.keys():
        raise InputError(f"{table.sheet.place}: expected rows under the header {','.join(NAMES)}.")
    frame = pd.DataFrame(
        {
            "path": _labels(table, columns["path"]) if "path" in columns else "1",
            "stage": table.numbers(columns["stage"]),
            "repair": _labels(table, columns["repair"]) if "repair" in columns else "",
            "reliability": _reliabilities(table, columns["reliability"]),
        }
    )
    if (nameless := np.flatnonzero(frame["path"] == "")).size:
        table.refuse(int(nameless[0]), "the path has no name")
    paths = [
        rows.sort_values("stage", kind="stable") for _, rows in frame.groupby("path", sort=False)
    ]
    for rows in paths:
        for expected, (row, stage) in enumerate(zip(rows.index, rows["stage"], strict=True)):
            if stage != expected:
                fault = (
                    f"no stage {expected}"
                    if stage > expected
                    else f"stage {stage:g} twice, or out of place"
                )
                table.refuse(
                    row, f"path {rows['path'].iloc[0]} has {fault}", "Stages run 0, 1, 2 ..."
                )
        if len(rows) < 3:
            table.refuse(
                rows.index[-1],
                f"path {rows['path'].iloc[0]} ends before stage 2, the first to predict",
            )
    return pd.concat(paths, ignore_index=True).astype({"stage": np.int64}), table.notes


def _labels(table: Table, column: int) -> list[str]:
    texts = [
        f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in table.cells(column)
    ]
    return ["" if text == "(missing)" else text for text in texts]


def _reliabilities(table: Table, column: int) -> np.typing.NDArray[np.float64]:
    signs = [str(cell).endswith("%") for cell in table.cells(column)]
    for row in (row for row, sign in zip(table.rows, signs, strict=True) if sign):
        row.cells[column] = str(row.cells[column]).rstrip("% \xa0")
    values = table.numbers(column)
    if any(signs) and not all(signs):
        table.refuse(
            signs.index(not signs[0]), "some reliabilities have a % sign and others have none"
        )
    # One value above 1 among fractions is a slip, not a change of unit.
    percent = any(signs) or "%" in table.names[column] or np.mean(values > 1) > 0.5
    whole = 100 if percent else 1
    if (wrong := np.flatnonzero((values < 0) | (values > whole))).size:
        table.refuse(
            int(wrong[0]), f"the reliability {values[wrong[0]]:g} is not between 0 and {whole}"
        )
    if (
        percent
        and not any(signs)
        and "%" not in table.names[column]
        and (small := np.flatnonzero((values > 0) & (values <= 1))).size
    ):
        cause = f"{values[small[0]]:g} looks like a fraction among percentages"
        table.refuse(
            int(small[0]), cause, "If it is a percentage, name the column reliability (%)."
        )
    if percent:
        table.notes.append("Reliabilities are percentages.")
    return values / whole
