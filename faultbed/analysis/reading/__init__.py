"""Reads failure data in the layouts that people keep it in."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Unpack

from faultbed.analysis.data import FailureData
from faultbed.analysis.reading.layouts import NotFailureDataError, read_table
from faultbed.analysis.reading.names import role_of
from faultbed.analysis.reading.options import Options, check_options
from faultbed.errors import InputError, suggest
from faultbed.tables.headers import find_table
from faultbed.tables.sheet import Sheet
from faultbed.tables.sources import Source, open_sheets


def read_failures(
    source: Source, *, sheet: str | None = None, **options: Unpack[Options]
) -> FailureData:
    """One data set, from a path, "-", a DataFrame or an array. Its `notes` say how it was read.

    >>> read_failures([3, 30, 113], form="gaps").times.tolist()
    [3.0, 33.0, 146.0]
    """
    found = dict(read_sheets(source, sheet=sheet, **options))
    usable = {name: d for name, d in found.items() if not isinstance(d, NotFailureDataError)}
    if len(usable) > 1:
        raise InputError(
            f"{source!s} has several data sets. Pass --sheet: {', '.join(map(str, usable))}."
        )
    data = next(iter((usable or found).values()))
    if isinstance(data, InputError):
        raise data
    return data


def read_sheets(
    source: Source, *, sheet: str | None = None, **options: Unpack[Options]
) -> Iterator[tuple[str | None, FailureData | InputError]]:
    """Each sheet's name, with its data or what is wrong with it. Only a workbook's have names."""
    check_options(options)
    for each in _chosen(open_sheets(source), sheet, source):
        try:
            table = find_table(each, role_of)
            table.decimal, table.date_order = options.get("decimal"), options.get("date_order")
            data = read_table(table, options)
            yield each.name, replace(data, notes=tuple(dict.fromkeys(table.notes)))
        except InputError as error:
            placed = str(error).startswith(each.place)
            yield each.name, error if placed else InputError(f"{each.place}: {error}")


def _chosen(sheets: list[Sheet], name: str | None, source: Source) -> list[Sheet]:
    if name is None:
        return sheets
    if not sheets[0].name:
        raise InputError(f"--sheet {name}: {sheets[0].place} is not a workbook.")
    wanted = name.strip().lower()
    if same := [sheet for sheet in sheets if str(sheet.name).strip().lower() == wanted]:
        return same
    if name.lower() == "all":
        return sheets
    names = [str(sheet.name) for sheet in sheets]
    raise InputError(f"{source!s} has no sheet {name}. {suggest(name, names)}")
