"""Reads failure data in the layouts that people keep it in.

`data_sets` takes each sheet through these steps:

1. `log` gives each column a role, from the words of its name and from its values.
2. `rows` tidies the table, and keeps the rows that `--where` and `--by` choose.
3. `candidates` lists the layouts that the table could have, with the support for each.
4. `forms` reads it in each likely layout, less the rows that `rows` finds to be no failures.
5. `layout_choice` takes the best reading, and warns if another gives other numbers.
"""

from typing import Unpack

from faultbed.analysis.data import FailureData
from faultbed.formats.failure_logs.data_sets import DataSet, read_data_sets
from faultbed.formats.failure_logs.log.options import Options
from faultbed.formats.tables.sources import Source
from faultbed.support.errors import InputError, warn


def read_failures(
    source: Source, *, sheet: str | None = None, **options: Unpack[Options]
) -> FailureData:
    """Read one set of failure data from a file or a table.

    The layout is worked out from the names and the values of the columns, so most tables need no
    option. Check the result's `notes`, which say how the table was read. The manual's page on
    reading data has the details.

    Parameters
    ----------
    source : str, pathlib.Path, pandas.DataFrame or array_like
        A file of text, JSON or Parquet, a workbook, or the table itself. "-" stands for standard
        input.
    sheet : str, optional
        The name of a workbook's sheet. It is needed only if several sheets hold failure data.
    **options : optional
        The keywords below, which settle how the table is read. Give a column by its name, or by its
        number counted from 1.

    Returns
    -------
    FailureData
        The failures. If the table has dates, time is in days.

    Other Parameters
    ----------------
    form : {"times", "gaps", "dates", "counts", "cumulative", "intervals"}, optional
        What the table holds. A row for each failure gives its time, the gap since the last, or its
        date. A row for each interval gives its count, the running total, or its count and its
        length.
    column : str or int, optional
        The column that holds the failures.
    time_column : str or int, optional
        The column that says when each count was taken. "rows" takes the rows as equal intervals.
    marks : {"end", "start", "unit"}, optional
        Whether the time beside a count is the end of its interval, its start, or the name of a
        single day or week. With "unit", a day that has no row had no failure.
    indicator : str or int, optional
        The column that says whether a row is a failure. "none" says that every row is one.
    start, end : float, str or datetime.date, optional
        When testing began and stopped, as times or as dates. By default, it stops with the data.
    until : float, str or datetime.date, optional
        Hold out what came after this time, date or share of the test, such as "70%". See
        `FailureData.hold_out`.
    decimal : {"point", "comma"}, optional
        The decimal mark.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of the day, the month and the year in a date.
    zones : mapping of str to str, optional
        What the names of time zones mean, as in `{"CST": "+08:00", "IST": "Asia/Kolkata"}`.
    where : mapping, str or sequence of str, optional
        The rows to keep. Give a mapping from columns to a value or a list of values, or conditions
        such as "Release=A" and "Severity!=minor".
    clock : {"shared", "separate"}, optional
        Whether the time taken by the rows that are left out still counts. By default, it does if
        the rows are chosen by a severity or a type, and does not if by a release or a system.
    key : str or int, optional
        The column that identifies a failure. Rows with the same value count once, by the earliest.
    all_rows : bool, default False
        Count every row as part of one history, even if some look like duplicates, like other work,
        or like another release.
    effort : str or int, optional
        For counts, a column of each interval's effort, whose running sum then measures time. "none"
        says that you mean to ignore the effort.
    covariates : str or sequence of str or int, optional
        For counts, the columns whose effect on the failures is to be estimated. See
        `FailureData.with_covariates`.

    Raises
    ------
    InputError
        If the file cannot be read, holds several data sets, or has values that no single reading
        fits. Also if an option is unknown or wrong. The message names the cause and the way out.

    Warns
    -----
    FaultbedWarning
        For each guess that may be wrong. The same sentences are in the result's `warnings`.

    Examples
    --------
    >>> import faultbed
    >>> import pandas as pd
    >>> pd.DataFrame({"Week": [1, 2, 3], "Failures": [14, 11, 7]}).to_csv("weeks.csv", index=False)
    >>> weeks = faultbed.read_failures("weeks.csv")
    >>> weeks.failures, weeks.end
    (32, 3.0)

    Numbers that keep rising would be taken for failure times, unless you say that they are gaps.

    >>> faultbed.read_failures([3, 30, 113], form="gaps").times.tolist()
    [3.0, 33.0, 146.0]
    """
    (found,) = _require_one_sheet(source, read_data_sets(source, sheet, None, options))
    data = found.require()
    for warning in data.warnings:
        warn(warning)
    return data


def read_groups(
    source: Source, by: str | int, *, sheet: str | None = None, **options: Unpack[Options]
) -> dict[str, FailureData]:
    """Read a set of failure data for each group of rows in a table, such as each release.

    Parameters
    ----------
    source : str, pathlib.Path, pandas.DataFrame or array_like
        A file or a table, as in `read_failures`.
    by : str or int
        The column whose values name the groups.
    sheet : str, optional
        The name of a workbook's sheet. It is needed only if several sheets hold failure data.
    **options : optional
        The keywords of `read_failures`. `start`, `end` and `until` apply to every group, and
        `clock` also says whether the time taken by the other groups counts.

    Returns
    -------
    dict of str to FailureData
        Each group's failures, by its value in that column, in the order of the table.

    Raises
    ------
    InputError
        If there is no such column or it has too many values, or if `read_failures` would refuse the
        rows of any group.

    Warns
    -----
    FaultbedWarning
        For each guess in the reading of a group that may be wrong.

    Examples
    --------
    >>> import faultbed
    >>> import pandas as pd
    >>> table = pd.DataFrame({"release": ["A", "A", "B"], "gap": [3, 30, 8]})
    >>> {name: data.end for name, data in faultbed.read_groups(table, "release").items()}
    {'A': 33.0, 'B': 8.0}
    """
    found = _require_one_sheet(source, read_data_sets(source, sheet, by, options))
    groups = {str(each.label.group): each.require() for each in found}
    for group, data in groups.items():
        for warning in data.warnings:
            warn(f"{group}: {warning}")
    return groups


def _require_one_sheet(source: Source, found: list[DataSet]) -> list[DataSet]:
    usable = [each for each in found if not each.is_other]
    sheets = dict.fromkeys(str(each.label.sheet) for each in usable)
    if len(sheets) > 1:
        raise InputError(f"{source!s} has several data sets. Pass --sheet: {', '.join(sheets)}.")
    return usable or found[:1]
