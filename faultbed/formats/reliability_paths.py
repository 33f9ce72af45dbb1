"""Reads paths of measured reliabilities, such as Hoppa's table 10."""

import numpy as np
import pandas as pd

from faultbed.formats.tables.cells import Decimal
from faultbed.formats.tables.headers import find_table
from faultbed.formats.tables.sources import Source, open_sheets
from faultbed.formats.tables.table import Table, plain
from faultbed.support.arrays import Floats
from faultbed.support.errors import InputError

NAMES = ("path", "stage", "repair", "reliability")
FIRST_PREDICTED = 2


def read_paths(source: Source, *, decimal: Decimal | None = None) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each stage of each path, in order, and notes on how they were read."""
    table = find_table(open_sheets(source)[0], lambda name: plain(name) in NAMES)
    table.decimal = decimal
    if not table.names and table.width == len(NAMES):
        table.names = list(NAMES)
    columns = {plain(name): place for place, name in enumerate(table.names)}
    if not table.rows or not {"stage", "reliability"} <= columns.keys():
        raise InputError(f"{table.sheet.place}: expected rows under the header {','.join(NAMES)}.")
    frame = pd.DataFrame(
        {
            "path": table.texts(columns["path"]) if "path" in columns else "1",
            "stage": table.numbers(columns["stage"]),
            "repair": table.texts(columns["repair"]) if "repair" in columns else "",
            "reliability": _reliabilities(table, columns["reliability"]),
        }
    )
    if (nameless := np.flatnonzero(frame["path"] == "")).size:
        table.refuse(int(nameless[0]), "the path has no name")
    by_path = frame.groupby("path", sort=False)
    paths = [rows.sort_values("stage", kind="stable") for _, rows in by_path]
    for rows in paths:
        _check_stages(table, rows)
    notes = [*table.warnings, *table.notes]
    return pd.concat(paths, ignore_index=True).astype({"stage": np.int64}), notes


def _check_stages(table: Table, rows: pd.DataFrame) -> None:
    path, way_out = f"path {rows['path'].iloc[0]}", "Stages run 0, 1, 2 ..."
    for expected, (row, stage) in enumerate(zip(rows.index, rows["stage"], strict=True)):
        if stage > expected:
            table.refuse(row, f"{path} has no stage {expected}", way_out)
        if stage < expected:
            table.refuse(row, f"{path} has stage {stage:g} twice, or out of place", way_out)
    if len(rows) <= FIRST_PREDICTED:
        table.refuse(
            rows.index[-1], f"{path} ends before stage {FIRST_PREDICTED}, the first to predict"
        )


def _reliabilities(table: Table, column: int) -> Floats:
    signs = [str(cell).endswith("%") for cell in table.cells(column)]
    for row in (row for row, sign in zip(table.rows, signs, strict=True) if sign):
        row.cells[column] = str(row.cells[column]).rstrip("% \xa0")
    values = table.numbers(column)
    if any(signs) and not all(signs):
        cause = "some reliabilities have a % sign and others have none"
        table.refuse(signs.index(not signs[0]), cause)
    # One value above 1 among fractions is a typo, not a change of unit.
    stated = any(signs) or "%" in table.names[column]
    percent = stated or np.mean(values > 1) > 0.5
    whole = 100 if percent else 1
    for place in np.flatnonzero((values < 0) | (values > whole)).tolist():
        table.refuse(place, f"the reliability {values[place]:g} is not between 0 and {whole}")
    if percent and not stated:
        for place in np.flatnonzero((values > 0) & (values <= 1)).tolist():
            cause = f"{values[place]:g} looks like a fraction among percentages"
            table.refuse(place, cause, "If it is a percentage, name the column reliability (%).")
    if percent:
        table.notes.append("Reliabilities are percentages.")
    return values / whole
