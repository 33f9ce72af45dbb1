"""Excel and OpenDocument workbooks."""

import io
import zipfile

from faultbed.errors import InputError
from faultbed.tables.sheet import MAX_UNPACKED, Sheet, check_length, rows_from
from faultbed.tables.xlsx_errors import error_cells


def from_workbook(content: bytes, place: str) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
            if sum(part.file_size for part in parts) > MAX_UNPACKED * 2**20:
                raise InputError(f"{place} unpacks past the limit of {MAX_UNPACKED} MB.")
        errors = error_cells(content) if content.startswith(b"PK") else {}
        workbook, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
        for name in workbook.sheet_names:
            cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            check_length(len(cells), place)
            for (row, column), error in errors.get(name, {}).items():
                cells += [[] for _ in range(row + 1 - len(cells))]
                cells[row] += [""] * (column + 1 - len(cells[row]))
                cells[row][column] = error
            rows = list(rows_from(enumerate(cells, start=1)))
            description = f"sheet {name} of a workbook"
            sheets.append(Sheet(f"{place}, sheet {name}", rows, description, name))
    except (CalamineError, zipfile.BadZipFile, SyntaxError) as error:
        raise InputError(f"{place}: this is not a workbook that can be read: {error}.") from None
    return sheets
