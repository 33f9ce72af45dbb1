"""The process that reads a workbook: its bytes come in, and its sheets go out as a pickle.

It is apart from the caller because calamine ends the whole process when memory runs out.
"""

import contextlib
import datetime as dt
import io
import pickle
import sys
import tempfile
import zipfile
import zlib
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from faultbed.formats.tables.sheet import Sheet, check_size, rows_from, too_large, unreadable
from faultbed.formats.tables.xlsx import SheetRemarks, repair
from faultbed.support.errors import InputError

# A length of time that is shown as h:mm comes as a date this soon after the workbook's first day.
# Excel counts a 29 February 1900, so the days after it are one ahead.
_FIRST_DAYS = (
    (dt.datetime(1900, 3, 1), dt.datetime(1899, 12, 31)),
    (dt.datetime(1904, 1, 1), dt.datetime(1899, 12, 30)),
    (dt.datetime(1908, 1, 1), dt.datetime(1904, 1, 1)),
)
_MIME_TYPE_WITHIN = 200


def read(content: bytes, place: str) -> list[Sheet]:
    try:
        content, remarks = repair(content, place) if content.startswith(b"PK") else (content, {})
        workbook = _open(content)
        return [
            _sheet(workbook, name, f"{place}, sheet {name}", remarks.get(name, SheetRemarks([], 0)))
            for name in workbook.sheet_names
        ]
    except (CalamineError, zipfile.BadZipFile, zlib.error, SyntaxError) as error:
        raise unreadable(place, error) from None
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
        outcome: list[Sheet] | InputError = read(sys.stdin.buffer.read(), sys.argv[1])
    except InputError as refusal:
        outcome = refusal
    pickle.dump(outcome, sys.stdout.buffer)
