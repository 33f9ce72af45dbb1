"""Repairs an Excel workbook's sheets before calamine reads them.

calamine reads an error such as #N/A, or a formula with no stored value, as an empty cell, and in a
single column an empty cell passes for a blank row. It also makes room for every cell between a
sheet's corners, so one stray cell in the far corner would take 500 GB.
"""

import io
import itertools
import re
import zipfile
from collections import Counter
from typing import NamedTuple
from xml.etree import ElementTree

from faultbed.formats.tables.sheet import UNCOMPUTED, check_size

# A few cells that lie beyond so many empty rows or columns are no part of the table.
FAR_ROWS, FAR_COLUMNS, MOST_STRAYS = 1_000, 200, 10
LETTERS = 26

_TAG = rb"(?:\w+:)?"
_FILLED = re.compile(rb'<%sc (?:[^>]*? )?r="([A-Z]+)(\d+)"[^>]*(?<!/)>' % _TAG)
_CELL = re.compile(rb"<(%s)c ([^>]*?)(?<!/)>(.*?)</\1c>" % _TAG, re.DOTALL)
_REFERENCE = re.compile(rb'\br="([A-Z]+)(\d+)"')
_FORMULA = re.compile(rb"<%sf[ >/]" % _TAG)
_VALUE = re.compile(rb"<%sv(?: [^>]*)?>([^<]+)<" % _TAG)
_HIDDEN_ROW = re.compile(rb'<%srow [^>]*hidden="(?:1|true)"[^>]*(?<!/)>' % _TAG)


class SheetRemarks(NamedTuple):
    strays: list[str]
    hidden_rows: int


def repair(content: bytes, place: str) -> tuple[bytes, dict[str, SheetRemarks]]:
    """Return the repaired workbook, and what to tell the user of each sheet, by its name."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    repaired, remarks = {}, {}
    for name, part in _sheet_parts(archive).items():
        original = archive.read(part)
        strays = _strays(original, f"{place}, sheet {name}")
        if (xml := _repaired(original, strays)) != original:
            repaired[part] = xml
        hidden_rows = len(_HIDDEN_ROW.findall(xml))
        remarks[name] = SheetRemarks(sorted(map(bytes.decode, strays)), hidden_rows)
    if not repaired:
        return content, remarks
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for part in dict.fromkeys(archive.namelist()):
            copy.writestr(part, repaired.get(part) or archive.read(part))
    return file.getvalue(), remarks


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return the file that holds each sheet. A workbook of another kind has none."""
    files = set(archive.namelist())
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= files:
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "").removeprefix("/xl/") for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        if (part := f"xl/{targets.get(link)}") in files:
            parts[sheet.get("name", "")] = part
    return parts


def _strays(xml: bytes, place: str) -> set[bytes]:
    """Return the cells that lie far from the rest, and check the rest against the limits."""
    check_size(place, xml.count(b"</row>"))
    letters: Counter[bytes] = Counter()
    digits: Counter[bytes] = Counter()
    for cell in _FILLED.finditer(xml):
        letters[cell[1]] += 1
        digits[cell[2]] += 1
    last_row = _last({int(row): count for row, count in digits.items()}, FAR_ROWS)
    last_column = _last({_column(name): count for name, count in letters.items()}, FAR_COLUMNS)
    check_size(place, last_row, last_column)
    far_rows = {row for row in digits if int(row) > last_row}
    far_columns = {name for name in letters if _column(name) > last_column}
    if not (far_rows or far_columns):
        return set()
    cells = (cell.groups() for cell in _FILLED.finditer(xml))
    return {column + row for column, row in cells if row in far_rows or column in far_columns}


def _last(cells: dict[int, int], far: int) -> int:
    """Return the table's last row or column, given the number of cells in each."""
    beyond, last = 0, max(cells, default=0)
    for earlier, later in reversed(list(itertools.pairwise([0, *sorted(cells)]))):
        beyond += cells[later]
        if beyond > MOST_STRAYS:
            break
        if later - earlier > far:
            last = earlier
    return last


def _column(letters: bytes) -> int:
    """Return a column's number, which is 1 for A and 27 for AA."""
    return sum((letter - ord("A") + 1) * LETTERS**n for n, letter in enumerate(reversed(letters)))


def _repaired(xml: bytes, strays: set[bytes]) -> bytes:
    has_formulas = bool(_FORMULA.search(xml))
    if not (strays or has_formulas or b' t="e"' in xml):
        return xml
    # Some programs store 0 for every formula, and leave the sums to the next one that opens them.
    results = {_stored(cell[3]) for cell in _CELL.finditer(xml) if _FORMULA.search(cell[3])}
    are_placeholders = results == {b"0"} and len(_FORMULA.findall(xml)) > 1

    def repair_cell(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, inside = cell.groups()
        reference = _REFERENCE.search(attributes)
        if reference and reference[1] + reference[2] in strays:
            return b""
        uncomputed = are_placeholders or not (_stored(inside) or b't="str"' in attributes)
        if b't="e"' in attributes:
            text = _stored(inside) or b"#ERROR"
        elif uncomputed and _FORMULA.search(inside):
            text = UNCOMPUTED.encode()
        else:
            return cell[0]
        parts = {b"p": prefix, b"r": reference[0] if reference else b"", b"text": text}
        return b'<%(p)sc %(r)s t="str"><%(p)sv>%(text)s</%(p)sv></%(p)sc>' % parts

    return _CELL.sub(repair_cell, xml)


def _stored(inside: bytes) -> bytes:
    value = _VALUE.search(inside)
    return value[1] if value else b""
