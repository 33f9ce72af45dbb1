"""Reads failure data: a campaign's log, or a plain column of times."""

import csv
import io
import math
from itertools import pairwise
from pathlib import Path
from typing import Literal

from faultbed.analysis.data import FailureData
from faultbed.errors import InputError
from faultbed.text import read_text


def read_failures(
    path: str | Path, *, form: Literal["times", "gaps"] = "times", end: float | None = None
) -> FailureData:
    """A campaign's log gives its own `end`; otherwise the default is the last failure."""
    reader = csv.reader(io.StringIO(read_text(Path(path)), newline=None))
    rows = [
        (reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()
    ]
    if not rows:
        raise InputError(f"{path}: the file is empty.")
    header = [name.lower() for name in rows[0][1]]
    if {"run", "end_run"} <= set(header):
        ends = _column(path, rows[1:], header.index("end_run"))
        end = ends[-1][1] if end is None and ends else end
        values = _column(path, rows[1:], header.index("run"))
    else:
        for line, cells in rows:
            if len(cells) > 1:
                raise InputError(f"{path}, line {line}: expected one column of times.")
        values = _column(path, rows[1:] if header[0][0].isalpha() else rows, 0)
    if form == "gaps":
        return FailureData.from_gaps([value for _, value in values], end=end)
    for (earlier_line, earlier), (line, value) in pairwise(values):
        if value < earlier:
            raise InputError(
                f"{path}, line {line}: the failure time {value:g} is earlier than {earlier:g} on "
                f"line {earlier_line}.\nIf these are times between failures, pass --as gaps."
            )
    return FailureData.from_times([value for _, value in values], end=end)


def _column(
    path: str | Path, rows: list[tuple[int, list[str]]], place: int
) -> list[tuple[int, float]]:
    values = []
    for line, cells in rows:
        text = cells[place] if place < len(cells) else ""
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not 0 <= value < math.inf:
            raise InputError(f"{path}, line {line}: {text!r} is not a time of 0 or more.")
        values.append((line, value))
    return values
