"""Reads the folder that `faultbed matrix` wrote."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from faultbed.formats.matrices.csv_rows import read_rows
from faultbed.formats.matrices.fault_matrix import FaultMatrix, MatrixFault
from faultbed.support.errors import InputError
from faultbed.support.text import counted, read_text, unguarded

FILES = ("matrix.csv", "tests.csv", "faults.csv")
FORM = "a matrix of faultbed's"


class _SavedSummary(NamedTuple):
    tests: int
    warnings: list[str]


class _StoredRow(NamedTuple):
    place: str
    cells: dict[str, str]

    def text(self, column: str) -> str:
        return unguarded(self.cells.get(column, ""))

    def number(self, column: str) -> int:
        if not (cell := self.text(column)).isdecimal():
            raise InputError(f"{self.place}: expected a number under {column}, not {cell!r}.")
        return int(cell)


def _records(path: Path) -> Iterator[_StoredRow]:
    header, *rows = read_rows(path)
    return (_StoredRow(row.place, dict(zip(header.cells, row.cells, strict=True))) for row in rows)


def read_folder(folder: Path) -> FaultMatrix:
    for name in FILES:
        if not (folder / name).is_file():
            raise InputError(
                f"{folder} is not a folder that `faultbed matrix` wrote: it has no {name}."
            )
    kept = [row for row in _records(folder / "tests.csv") if row.text("left_out") != "True"]
    places = {row.number("test"): place for place, row in enumerate(kept)}
    # The table of a long stream leaves out most of the inputs that never fail.
    if is_a_stream := bool(kept) and "number" in kept[0].cells:
        places = {row.number("test"): row.number("input") for row in kept}
    described = list(_records(folder / "faults.csv"))
    failing: dict[int, set[int]] = {row.number("fault"): set() for row in described}
    for row in _records(folder / "matrix.csv"):
        test, fault = row.number("test"), row.number("fault")
        if test not in places or fault not in failing:
            raise InputError(f"{row.place}: tests.csv or faults.csv lacks this test or this fault.")
        failing[fault].add(places[test])
    faults = sorted(_fault(row, failing[row.number("fault")]) for row in described)
    if len(places) < len(kept) or len(failing) < len(faults) or 0 in failing:
        raise InputError(f"{folder}: each test and each fault needs a number of its own, from 1.")
    names, summary = [row.text("name") for row in kept], _summary(folder)
    if is_a_stream:
        if not summary:
            raise InputError(f"{folder} has no summary.json, to say how many inputs were run.")
        if max(places.values()) >= summary.tests:
            raise InputError(f"{folder / 'tests.csv'} has an input past those that were run.")
        return FaultMatrix(FORM, [""] * summary.tests, faults, summary.warnings)
    if summary and len(kept) != summary.tests:
        found = counted(len(kept), "test")
        raise InputError(
            f"{folder / 'tests.csv'} has {found}, and was written with {summary.tests}."
        )
    return FaultMatrix(FORM, names, faults, summary.warnings if summary else [], list(places))


def _fault(row: _StoredRow, failing: set[int]) -> MatrixFault:
    if row.text("failed") and row.number("failed") != len(failing):
        raise InputError(
            f"{row.place}: this fault has failed = {row.text('failed')}, and matrix.csv has "
            f"{len(failing)}. One of the files was cut short or changed."
        )
    return MatrixFault(
        row.number("fault"),
        row.text("origin") or row.text("mutation"),
        None if row.cells.get("failed") == "" else failing,
        row.text("file") or None,
        row.number("line") if row.text("line") else None,
        "did not build",
    )


def _summary(folder: Path) -> _SavedSummary | None:
    if not (path := folder / "summary.json").exists():
        return None
    try:
        summary = json.loads(read_text(path))
        tests, warnings = int(summary["tests"]), list(map(str, summary["warnings"]))
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or was not written by `faultbed matrix`.") from None
    return _SavedSummary(
        tests, [each for each in warnings if not each.startswith("No test exposes")]
    )
