"""Reads a matrix in a CSV file: a row for each failure, or a grid of tests and faults."""

import functools
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from faultbed.formats.matrices.csv_rows import CsvRow
from faultbed.formats.matrices.fault_matrix import MAX_TESTS, FaultMatrix, fault_numbers, numbered
from faultbed.support.errors import InputError
from faultbed.support.text import counted, naturally

FAILS = {"1", "x", "true", "yes", "f", "fail", "failed", "killed", "error", "timeout"}
PASSES = {"0", "", "-", "false", "no", "p", "pass", "passed", "survived", "ok"}
# What follows a 0 or a 1 that pandas or NumPy wrote as a float.
FLOAT_ENDING = re.compile(r"(?<=^[01])(\.0+)?(e\+0+)?$")
# A heading, and the name of one test or one fault.
TESTS = re.compile(r"(test|input|case|testcase|test.case)s?([ _]?(id|no|name|number))?", re.I)
FAULTS = re.compile(r"(fault|mutant|mutation|version|bug)s?([ _]?(id|no|name|number))?", re.I)
A_TEST = re.compile(r"tc?[ _]?\d+|.*test.*", re.I)
A_FAULT = re.compile(r"(f|m|v|fault|mutant|version|bug)[ _]?\d+", re.I)
VERDICT = re.compile(r"fail(ed|s)?|killed|verdict|result|outcome|status", re.I)


def read_csv_matrix(path: Path, rows: list[CsvRow], listed: Sequence[str] | None) -> FaultMatrix:
    """Read a list or a grid. `listed` has every test, for a file that names only failing ones."""
    test, fault, verdict = (_column(rows[0], heading) for heading in (TESTS, FAULTS, VERDICT))
    if test is None or fault is None:
        # It is a grid. Its column of names, if it has one, is moved to the front.
        names = test or fault or 0
        for row in rows:
            row.cells.insert(0, row.cells.pop(names))
        return _grid(rows, path)
    # pandas writes its index as a first column with no heading.
    understood = (test, fault) if rows[0].cells[0] else (0, test, fault)
    others = [
        cell or "with no heading" for at, cell in enumerate(rows[0].cells) if at not in understood
    ]
    if verdict is None and others:
        raise InputError(
            f"{rows[0].place}: the column {others[0]} is not understood. Remove it, or head it "
            '"failed" if it says whether the test fails.'
        )
    return _pairs(_without_fillers(rows[1:]), test, fault, verdict, listed)


def _column(header: CsvRow, heading: re.Pattern[str]) -> int | None:
    return next((at for at, cell in enumerate(header.cells) if heading.fullmatch(cell)), None)


def _without_fillers(rows: list[CsvRow]) -> list[CsvRow]:
    """Drop the rows that hold only dashes, which would pass for a test that never fails."""
    return [row for row in rows if "".join(row.cells).strip("-")]


@functools.lru_cache(maxsize=256)
def _verdict(cell: str) -> bool | None:
    """Return whether a cell says that the test fails, or None if it is no verdict."""
    word = FLOAT_ENDING.sub("", cell.lower())
    return word in FAILS if word in FAILS | PASSES else None


def _fails(cell: str, row: CsvRow) -> bool:
    if (verdict := _verdict(cell)) is None:
        raise InputError(f"{row.place}: expected 1 for a failure or 0 for a pass, not {cell!r}.")
    return verdict


def _pairs(
    rows: list[CsvRow], test: int, fault: int, verdict: int | None, listed: Sequence[str] | None
) -> FaultMatrix:
    """Read a list. A row with only a test or only a fault names one that never fails."""
    named = list(dict.fromkeys(row.cells[test] for row in rows if row.cells[test]))
    tests, places = _all_tests(named, listed)
    faults = sorted({row.cells[fault] for row in rows} - {""}, key=naturally)
    if all(name.isdecimal() for name in faults) and (numbers := fault_numbers(faults)):
        spelt = dict(zip(numbers, faults, strict=True))
        faults = [spelt.get(number, str(number)) for number in range(1, max(numbers) + 1)]
    failing: dict[str, set[int]] = {name: set() for name in faults}
    verdicts: dict[tuple[str, str], bool] = {}
    for row in rows:
        its_test, its_fault = row.cells[test], row.cells[fault]
        if its_test and its_test not in places:
            raise InputError(f"{row.place}: the test {its_test} is not in subject.tests.")
        is_failure = verdict is None or _fails(row.cells[verdict], row)
        if verdicts.setdefault((its_test, its_fault), is_failure) != is_failure:
            raise InputError(
                f"{row.place}: an earlier line gives this test and fault another verdict."
            )
        if its_test and its_fault and is_failure:
            failing[its_fault].add(places[its_test])
        elif is_failure and verdict is not None:
            raise InputError(f"{row.place}: a failure needs both its test and its fault.")
    warnings = []
    has_passing_tests = len(named) > len(set[int]().union(*failing.values()))
    if not (listed or has_passing_tests or verdict is not None):
        warnings.append(
            f"The file names only tests that fail, so the suite is taken to have "
            f"{counted(len(tests), 'test')}. If it has more, every failure rate is too high. List "
            "them all in subject.tests."
        )
    return FaultMatrix("a list of failures", tests, numbered(failing), warnings)


def _all_tests(named: list[str], listed: Sequence[str] | None) -> tuple[list[str], dict[str, int]]:
    """Return every test, and the index of each named one. Numbers start at 1, unless one is 0."""
    are_numbers = all(name.isdecimal() and len(name) <= len(str(MAX_TESTS)) for name in named)
    if not are_numbers:
        tests = list(listed or named)
        return tests, {name: place for place, name in enumerate(tests)}
    numbers = {name: int(name) for name in named}
    first, last = min([1, *numbers.values()]), max(numbers.values(), default=0)
    tests = list(listed or map(str, range(first, last + 1)))
    return tests, {name: n - first for name, n in numbers.items() if n - first < len(tests)}


def _margins(rows: list[CsvRow]) -> tuple[bool, bool]:
    """Return whether a grid's first row holds names, and whether its first column does."""
    corner, *headings = rows[0].cells
    if TESTS.fullmatch(corner) or FAULTS.fullmatch(corner):
        return True, True
    has_header = any(_verdict(cell) is None for cell in headings or [corner])
    if has_header and not corner:
        return True, True
    body = rows[1:] if has_header else rows
    names = [row for row in body if _verdict(row.cells[0]) is None]
    return has_header, len(names) > len(body) / 2


def _numbers_to(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def _grid(rows: list[CsvRow], path: Path) -> FaultMatrix:
    has_header, has_labels = _margins(rows)
    body = rows[1:] if has_header else rows
    body, first = (_without_fillers(body), 1) if has_labels else (body, 0)
    corner, headings = rows[0].cells[0], rows[0].cells[first:]
    across = headings if has_header else _numbers_to(len(headings))
    down = [row.cells[0] for row in body] if has_labels else _numbers_to(len(body))
    cells = [[_fails(cell, row) for cell in row.cells[first:]] for row in body]
    rows_are_tests, warnings = _rows_are_tests(corner, across, down), []
    if rows_are_tests is None:
        warnings.append(
            f"{path.name} is taken to have a row for each test and a column for each fault. To "
            'settle that, begin it with a row of headings whose first is "test" or "fault".'
        )
    blanks = [row for row in body if "" in row.cells[first:]]
    if blanks and any(cell and not _verdict(cell) for row in body for cell in row.cells[first:]):
        warnings.append(
            f"{blanks[0].place}: an empty cell is taken as a pass, though other passes are written "
            f"out. That test may not have run. Such cells are in {counted(len(blanks), 'row')}."
        )
    tests, faults = (across, down) if rows_are_tests is False else (down, across)
    by_fault = cells if rows_are_tests is False else list(zip(*cells, strict=True))
    if twice := [name for name, count in Counter(faults).items() if count > 1]:
        raise InputError(f"{path}: two faults are called {twice[0]!r}.")
    failing = {
        name: {test for test, fails in enumerate(column) if fails}
        for name, column in zip(faults, by_fault, strict=False)
    }
    return FaultMatrix("a grid of tests and faults", tests, numbered(failing), warnings)


def _rows_are_tests(corner: str, across: list[str], down: list[str]) -> bool | None:
    """Return whether the grid has a row for each test, or None if its names do not tell."""
    if TESTS.fullmatch(corner) or FAULTS.fullmatch(corner):
        return bool(TESTS.fullmatch(corner))
    for answer, tests, faults in ((True, down, across), (False, across, down)):
        if all(map(A_FAULT.fullmatch, faults)) or all(map(A_TEST.fullmatch, tests)):
            return answer
    return None
