"""Reads failure data in the layouts that people keep it in."""

from typing import Unpack

from faultbed.analysis.data import FailureData
from faultbed.analysis.reading.data_sets import DataSet, read_data_sets
from faultbed.analysis.reading.options import Options
from faultbed.errors import InputError, warn
from faultbed.tables.sources import Source


def read_failures(
    source: Source, *, sheet: str | None = None, **options: Unpack[Options]
) -> FailureData:
    """One data set, from a path, "-", a DataFrame or an array.

    Its `notes` say how it was read. Its `warnings` say what is in doubt, and each is also issued
    as a `FaultbedWarning`. The options are those of `faultbed fit`, which `docs/data.md` explains.

    >>> read_failures([3, 30, 113], form="gaps").times.tolist()
    [3.0, 33.0, 146.0]
    """
    (found,) = _of_one_sheet(source, read_data_sets(source, sheet, None, options))
    data = found.require()
    for warning in data.warnings:
        warn(warning)
    return data


def read_groups(
    source: Source, by: str | int, *, sheet: str | None = None, **options: Unpack[Options]
) -> dict[str, FailureData]:
    """A data set for each value in the column `by`. The rest is as in `read_failures`.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"release": ["A", "A", "B"], "gap": [3, 30, 8]})
    >>> {name: data.end for name, data in read_groups(table, "release").items()}
    {'A': 33.0, 'B': 8.0}
    """
    found = _of_one_sheet(source, read_data_sets(source, sheet, by, options))
    groups = {str(each.label.group): each.require() for each in found}
    for group, data in groups.items():
        for warning in data.warnings:
            warn(f"{group}: {warning}")
    return groups


def _of_one_sheet(source: Source, found: list[DataSet]) -> list[DataSet]:
    usable = [each for each in found if not each.is_other]
    sheets = dict.fromkeys(str(each.label.sheet) for each in usable)
    if len(sheets) > 1:
        raise InputError(f"{source!s} has several data sets. Pass --sheet: {', '.join(sheets)}.")
    return usable or found[:1]
