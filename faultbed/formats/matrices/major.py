"""Reads the `killMap.csv` of Major, which Defects4J runs, and the files beside it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from faultbed.formats.matrices.csv_rows import CsvRow, read_rows
from faultbed.formats.matrices.fault_matrix import MAX_TESTS, FaultMatrix, MatrixFault
from faultbed.support.errors import InputError
from faultbed.support.text import counted, read_bytes, unmarked

KILL_MAP = "killMap.csv"
# An assertion failed, the test ran out of time, or it threw an exception.
KILLED = {"FAIL", "TIME", "EXC"}
REASONS_HEADING = re.compile(r"\[\s*FAIL\s*\|.*\]", re.IGNORECASE)
# Major does not quote a test's name, which may hold commas.
TEST = re.compile(r"(?P<number>\d{1,9})[,;\t](?P<name>.*)")
RUNTIME = re.compile(r"[,;\t][\d.]*$")
# The fields are: number, operator, from, to, method, line, offset (since Major 2) and change.
MUTANT = re.compile(
    r"(?P<number>[1-9]\d{0,5}):(?P<operator>[A-Z]+):"
    r"(?:[^:]*:[^:]*:(?P<method>[^:]*):(?P<line>\d+):(?:\d+:)?)?(?P<change>.*)"
)


def is_from_major(path: Path, rows: list[CsvRow]) -> bool:
    """Return whether a CSV file has the headings of one of Major's."""
    headings = [cell.lower() for cell in rows[0].cells]
    if REASONS_HEADING.fullmatch(headings[-1]):
        return True
    if headings == ["testno", "mutantno"]:
        return path.name.endswith((KILL_MAP, "covMap.csv"))
    gives_reasons = all(row.cells[-1].upper() in KILLED for row in rows[1:])
    return headings[:-1] == ["testno", "mutantno"] and gives_reasons


def read_major(path: Path, rows: list[CsvRow], listed: Sequence[str] | None) -> FaultMatrix:
    """Read a kill map. `listed` has a name for every test, in case there is no `testMap.csv`."""
    kills, warnings = _kills(path, rows), []
    last_test = max(map(max, kills.values()), default=0)
    if test_map := _beside(path, "testMap.csv"):
        tests = _tests(test_map)
        if not any(re.search(r"[\[(:#]", name) for name in tests.values()):
            warnings.append(
                f"{test_map.name} names whole classes, so each class counts as one test. For "
                "single tests, run Major with its order of tests set to sort_methods."
            )
    else:
        tests = dict(enumerate(listed or map(str, range(1, last_test + 1)), start=1))
        if not listed:
            warnings.append(
                f"{path.name} names only tests that fail, so the suite is taken to have "
                f"{counted(last_test, 'test')}. If it has more, every failure rate is too high. "
                "Put Major's testMap.csv beside it."
            )
    _require_known(set[int]().union(*kills.values()) - tests.keys(), "test", path, test_map)
    if log := _beside(path, "mutants.log"):
        mutants = _mutants(log)
        _require_known(kills.keys() - mutants.keys(), "mutant", path, log)
    else:
        mutants = {
            n: MatrixFault(n, f"mutant {n}", None) for n in range(1, max(kills, default=0) + 1)
        }
        warnings.append(
            f"{path.name} names only mutants that are killed, so there are taken to be "
            f"{len(mutants):,} in all. To count any later ones, put Major's mutants.log beside it."
        )
    places, statuses = {test: at for at, test in enumerate(tests)}, _statuses(path)
    faults = []
    for number, mutant in sorted(mutants.items()):
        failing = {places[test] for test in kills.get(number, ())}
        status = statuses.get(number, "not analysed") if statuses else "LIVE"
        is_known = failing or status in ("LIVE", "UNCOV")
        faults.append(mutant._replace(failing=failing if is_known else None, status=status))
    return FaultMatrix("a kill map of Major", list(tests.values()), faults, warnings, list(tests))


def _kills(path: Path, rows: list[CsvRow]) -> dict[int, set[int]]:
    """Return the numbers of the tests that kill each mutant."""
    headings = [cell.lower() for cell in rows[0].cells]
    if headings[:2] != ["testno", "mutantno"] or path.name.endswith("covMap.csv"):
        raise InputError(
            f"{path}: this file of Major's does not say which tests kill each mutant. Run Major "
            f'with exportKillMap="true", and name its {KILL_MAP}.'
        )
    kills = defaultdict(set)
    for row in rows[1:]:
        test, mutant, *reasons = row.cells
        if reasons and reasons[0].upper() not in KILLED:
            raise InputError(f"{row.place}: expected FAIL, TIME or EXC, not {reasons[0]!r}.")
        kills[_number(mutant, row)].add(_number(test, row))
    return kills


def _number(cell: str, row: CsvRow) -> int:
    if not (re.fullmatch(r"\d{1,9}", cell) and 1 <= int(cell) <= MAX_TESTS):
        raise InputError(f"{row.place}: expected a number from 1 to {MAX_TESTS:,}, not {cell!r}.")
    return int(cell)


def _require_known(unknown: set[int], kind: str, path: Path, listing: Path | None) -> None:
    if unknown:
        raise InputError(
            f"{path} names {kind} {min(unknown)}, which is not in {listing or 'subject.tests'}. "
            "Use files from the same run of Major."
        )


def _beside(kill_map: Path, name: str) -> Path | None:
    """Find another file of the same run. Scripts often give them all a prefix, such as `1f.`."""
    prefix = kill_map.name.removesuffix(KILL_MAP) if kill_map.name.endswith(KILL_MAP) else ""
    path = kill_map.with_name(prefix + name)
    return path if path.is_file() else None


def _lines(path: Path) -> list[str]:
    """Return a file's lines. They quote Java source in any encoding, which no count depends on."""
    lines = unmarked(read_bytes(path)).splitlines()
    return [line.decode(errors="replace").strip() for line in lines if line.strip()]


def _tests(test_map: Path) -> dict[int, str]:
    lines = _lines(test_map)
    tests = {int(found["number"]): found["name"] for found in map(TEST.match, lines) if found}
    if tests and lines[0].endswith("Runtime"):
        tests = {number: RUNTIME.sub("", name) for number, name in tests.items()}
    return dict(sorted(tests.items()))


def _mutants(log: Path) -> dict[int, MatrixFault]:
    mutants = {}
    for found in filter(None, map(MUTANT.match, _lines(log))):
        number, line = int(found["number"]), int(found["line"]) if found["line"] else None
        origin = f"{found['method'] or 'mutant'}: {found['operator']} {found['change']}"
        mutants[number] = MatrixFault(number, origin, None, line=line)
    return mutants


def _statuses(kill_map: Path) -> dict[int, str]:
    """Return Major's verdict on each mutant that it analysed, if it wrote them down."""
    path = _beside(kill_map, "kill.csv")
    rows = read_rows(path)[1:] if path else []
    return {_number(row.cells[0], row): row.cells[-1].upper() for row in rows}
