"""Tells a matrix's format from its content, and reads it."""

from pathlib import Path

from faultbed.formats.matrices import major, saved_folder
from faultbed.formats.matrices.csv_matrix import read_csv_matrix
from faultbed.formats.matrices.csv_rows import read_rows
from faultbed.formats.matrices.fault_matrix import FaultMatrix
from faultbed.formats.matrices.sir import read_sir
from faultbed.support.errors import InputError
from faultbed.support.text import counted, read_bytes, read_text, unmarked

START_BYTES = 200


def read_matrix(path: Path, tests_file: Path | None = None) -> FaultMatrix:
    """Read a matrix in any format. `tests_file` lists the tests, if the matrix does not."""
    lines = read_text(tests_file).splitlines() if tests_file else []
    tests = [line.strip() for line in lines if line.strip()]
    matrix = _read(path, tests)
    if not (matrix.tests and matrix.measured):
        raise InputError(
            f"{path}: read as {matrix.form}, it has {counted(len(matrix.tests), 'test')} and the "
            f"results of {counted(len(matrix.measured), 'fault')}. It needs at least one of each."
        )
    if tests_file and len(tests) != len(matrix.tests):
        raise InputError(
            f"subject.tests: it has {counted(len(tests), 'line')}, and {path} has "
            f"{counted(len(matrix.tests), 'test')} of its own. Leave it out."
        )
    return matrix


def _read(path: Path, tests: list[str]) -> FaultMatrix:
    """The readers of XML and JSON are slow to import, so each waits until it is needed."""
    if (path / major.KILL_MAP).is_file():
        path /= major.KILL_MAP
    if path.is_dir():
        return saved_folder.read_folder(path)
    if path.name == "matrix.csv" and all(
        (path.parent / name).is_file() for name in saved_folder.FILES
    ):
        return saved_folder.read_folder(path.parent)
    content = unmarked(read_bytes(path))
    start = content.lstrip()[:START_BYTES]
    if start.startswith(b"<"):
        from faultbed.formats.matrices.pit import read_pit

        return read_pit(read_text(path), str(path))
    if start.startswith(b"{"):
        from faultbed.formats.matrices.elements import read_elements

        return read_elements(content, str(path))
    if b"listversions" in start.partition(b"\n")[0]:
        return read_sir(content, str(path))
    rows = read_rows(path)
    read = major.read_major if major.is_from_major(path, rows) else read_csv_matrix
    return read(path, rows, tests or None)
