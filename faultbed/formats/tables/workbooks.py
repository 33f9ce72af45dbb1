"""Reads Excel and OpenDocument workbooks, in a process with a limit on its memory.

calamine ends the whole process when memory runs out. So this module runs itself as a child, which
takes the workbook's bytes and gives back its sheets as a pickle.
"""

import contextlib
import datetime as dt
import io
import os
import pickle
import subprocess
import sys
import tempfile
import zipfile
import zlib
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from faultbed.formats.tables.sheet import (
    MEGABYTE,
    Sheet,
    check_size,
    check_unpacked,
    rows_from,
    too_large,
)
from faultbed.formats.tables.xlsx import SheetRemarks, repair
from faultbed.support.errors import InputError

# The reader's memory: so much to start with, and so much for each byte of the unpacked workbook.
BASE_MEMORY, MEMORY_PER_BYTE = 600 * MEGABYTE, 30
OUT_OF_MEMORY = (b"memory allocation", b"MemoryError", b"capacity overflow")
# A length of time that is shown as h:mm comes as a date this soon after the workbook's first day.
# Excel counts a 29 February 1900, so the days after it are one ahead.
_FIRST_DAYS = (
    (dt.datetime(1900, 3, 1), dt.datetime(1899, 12, 31)),
    (dt.datetime(1904, 1, 1), dt.datetime(1899, 12, 30)),
    (dt.datetime(1908, 1, 1), dt.datetime(1904, 1, 1)),
)
_MIME_TYPE_WITHIN = 200


def from_workbook(content: bytes, place: str) -> list[Sheet]:
    memory = BASE_MEMORY + MEMORY_PER_BYTE * _unpacked_size(content, place)
    reader = [sys.executable, "-P", "-m", __name__, place, str(memory)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "RUST_BACKTRACE": "0"}
    done = subprocess.run(reader, input=content, capture_output=True, env=environment, check=False)
    if any(sign in done.stderr for sign in OUT_OF_MEMORY):
        raise too_large(place)
    if done.returncode:
        last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = last_line or f"its reader ended with status {done.returncode}"
        raise _unreadable(place, cause)
    outcome: list[Sheet] | InputError = pickle.loads(done.stdout)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _unreadable(place: str, cause: object) -> InputError:
    return InputError(f"{place}: this is not a workbook that can be read: {cause}.")


def _unpacked_size(content: bytes, place: str) -> int:
    if not content.startswith(b"PK"):
        return len(content)
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise _unreadable(place, error) from None
    check_unpacked(place, size)
    return size


def _read(content: bytes, place: str) -> list[Sheet]:
    try:
        content, remarks = repair(content, place) if content.startswith(b"PK") else (content, {})
        workbook = _open(content)
        return [
            _sheet(workbook, name, f"{place}, sheet {name}", remarks.get(name, SheetRemarks([], 0)))
            for name in workbook.sheet_names
        ]
    except (CalamineError, zipfile.BadZipFile, zlib.error, SyntaxError) as error:
        raise _unreadable(place, error) from None
    except MemoryError:
        raise too_large(place) from None


def _open(content: bytes) -> CalamineWorkbook:
    if b"opendocument.spreadsheet" not in content[:_MIME_TYPE_WITHIN]:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    # Only when a file's name gives its kind does calamine say why it cannot be read.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "workbook.ods")
        path.write_bytes(content)
        return CalamineWorkbook.from_path(path)


def _sheet(workbook: CalamineWorkbook, name: str, place: str, remarks: SheetRemarks) -> Sheet:
    found = workbook.get_sheet_by_name(name)
    last_row, last_column = found.end or (0, 0)
    check_size(place, last_row + 1, last_column + 1)
    cells = found.to_python(skip_empty_area=False)
    rows = list(rows_from((line, map(_cell, row)) for line, row in enumerate(cells, start=1)))
    notes = []
    if remarks.strays:
        notes.append(f"Left out what lies far from the table, in {', '.join(remarks.strays)}.")
    description = f"sheet {name} of a workbook"
    return Sheet(place, rows, description, name, notes=notes, hidden_rows=remarks.hidden_rows)


def _cell(cell: object) -> object:
    if isinstance(cell, dt.date):
        moment = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        for before, first_day in _FIRST_DAYS:
            if moment < before:
                return moment - first_day
    return cell


def _cap_memory(limit: int) -> None:
    # Windows has no such module, and macOS may refuse the limit.
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        now, most = resource.getrlimit(resource.RLIMIT_AS)
        if now == resource.RLIM_INFINITY or now > limit:
            resource.setrlimit(resource.RLIMIT_AS, (limit, most))


if __name__ == "__main__":
    _cap_memory(int(sys.argv[2]))
    try:
        outcome: list[Sheet] | InputError = _read(sys.stdin.buffer.read(), sys.argv[1])
    except InputError as refusal:
        outcome = refusal
    pickle.dump(outcome, sys.stdout.buffer)
