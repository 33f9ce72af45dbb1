"""Finds the cells of a workbook that show an error such as #N/A.

calamine reads them as empty, and in a single column an empty cell passes for a blank row.
"""

import io
import re
import zipfile
from xml.etree import ElementTree

Errors = dict[tuple[int, int], str]
"""By row and column, counted from 0."""


def error_cells(content: bytes) -> dict[str, Errors]:
    """By the name of the sheet."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
    found = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        part = parts.get(next((v for k, v in sheet.items() if k.endswith("}id")), ""))
        if part in archive.namelist() and b' t="e"' in (xml := archive.read(part)):
            found[sheet.get("name", "")] = _errors(xml)
    return found


def _errors(xml: bytes) -> Errors:
    errors = {}
    for cell in ElementTree.fromstring(xml).iterfind(".//{*}c[@t='e']"):
        if place := re.fullmatch(r"([A-Z]{1,3})(\d{1,7})", cell.get("r", "")):
            column = sum((ord(letter) - 64) * 26**n for n, letter in enumerate(place[1][::-1]))
            errors[int(place[2]) - 1, column - 1] = cell.findtext("{*}v") or "#ERROR"
    return errors
