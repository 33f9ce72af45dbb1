"""Works out which columns hold the failures, and in what form."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.analysis.reading import dated, grouped, timed
from faultbed.analysis.reading.names import Role, named_roles, role_of
from faultbed.analysis.reading.options import Form, Options
from faultbed.errors import InputError
from faultbed.tables.cells import is_amount
from faultbed.tables.date_columns import time_of_day_column
from faultbed.tables.dates import is_date
from faultbed.tables.table import Table, plain

WAYS = "Pass --as times, gaps, counts, cumulative or dates, and --column if there are several."
MANY_HISTORIES = (("replication", "endoftesting"), ("campaign", "failure", "run", "outcome"))
FORMS: dict[Role, Form] = {
    Role.COUNTS: "counts",
    Role.CUMULATIVE: "cumulative",
    Role.TIMES: "times",
    Role.GAPS: "gaps",
}
COUNTED = (Role.COUNTS, Role.CUMULATIVE)


class NotFailureDataError(InputError):
    """Nothing in the table looks like failure data, as opposed to failure data with a mistake."""


@dataclass(frozen=True)
class Layout:
    """`twin` holds the same failures in another form. `clock` says when each count was taken."""

    form: Form
    column: int
    twin: int | None = None
    clock: int | None = None
    indicator: int | None = None


def read_table(table: Table, options: Options) -> FailureData:
    names = list(map(plain, table.names))
    if any(set(columns) <= set(names) for columns in MANY_HISTORIES):
        raise InputError(
            "it holds many histories. Take one with `faultbed export DIR --format sfrat "
            "--campaign K`."
        )
    for columns, note in timed.OWN_LOGS.items():
        if set(columns) <= set(names):
            time, end = map(names.index, columns)
            if table.find(options.get("column") or time + 1, "--column") == time:
                table.notes.append(note)
                return timed.read_own_log(table, time, end, options)
            if options.get("end") is None:
                table.notes.append("The log's own end is in another unit. Give the end with --end.")
    if not table.rows:
        raise NotFailureDataError(
            f"{table.sheet.place}: no rows hold numbers or dates, so there is nothing to fit."
        )
    layout = _layout(table, options)
    match layout.form:
        case "dates":
            return dated.read_events(table, layout.column, options)
        case "times":
            return timed.read_times(table, layout.column, layout.twin, layout.indicator, options)
        case "gaps":
            return timed.read_gaps(table, layout.column, layout.indicator, options)
        case "intervals":
            if layout.clock is None:
                raise InputError("--as intervals needs their lengths. Pass --time-column.")
            return grouped.read_lengths(
                table, layout.column, layout.clock, layout.indicator, options
            )
    cumulative = layout.form == "cumulative"
    counts = grouped.read_counts(table, layout.column, cumulative, layout.twin)
    if layout.clock is not None and table.mostly(layout.clock, is_date):
        return dated.read_periods(table, counts, layout.clock, cumulative, options)
    return grouped.read_ends(table, counts, layout.clock, options)


def _layout(table: Table, options: Options) -> Layout:
    """What the user said comes first, then the names of the columns, then what they hold."""
    form, chosen = options.get("form"), options.get("column")
    dates = [column for column in range(table.width) if table.mostly(column, is_date)]
    roles = {
        role: numeric
        for role, columns in named_roles(table).items()
        if (numeric := [column for column in columns if table.mostly(column, is_amount)])
        and not (dates and numeric == [time_of_day_column(table)])
    }
    if "indicator" in (names := list(map(plain, table.names))):
        roles[Role.INDICATOR] = [names.index("indicator")]
    if not table.names and not dates:
        roles = _unnamed_roles(table, form, chosen is not None)
    if Role.COUNTS in roles and not (form or chosen) and _counts_rows(table, roles[Role.COUNTS][0]):
        label = table.label(roles[Role.COUNTS][0])
        cause = f"{label} reads 1, 2, 3 ..., so it may only number them"
        table.refuse(0, cause, "Pass --as times or --as gaps if so, and --as counts if not.")
    if not (form or chosen or roles.keys() & COUNTED):
        # Without its counts, each interval would pass for one failure.
        way_out = "If each row is one failure, pass --as times, gaps or dates."
        _require_numbers(table, COUNTED, way_out)

    twin = None
    if chosen is not None:
        column = table.find(chosen, "--column")
        role = role_of(table.names[column]) if table.names else None
        dated_column = column in dates or role is Role.DATES
        form = form or ("dates" if dated_column else FORMS.get(role or Role.TIMES, "times"))
    elif form == "dates" or (not (form or roles.keys() & FORMS) and (dates or Role.DATES in roles)):
        form, column = "dates", dated.choose_column(table, dates + roles.get(Role.DATES, []))
    else:
        if not form:
            _require_no_tracker(table, roles, dates)
        form, column, twin = _by_role(table, roles, form)

    clock = None
    if form in ("counts", "cumulative", "intervals"):
        clock = _clock(table, roles, dates, column, options)
        unstated = not options.get("form")
        lengths = clock in roles.get(Role.LENGTHS, ())
        if form == "counts" and (lengths or (unstated and _is_pysrat(table, roles, column, clock))):
            form = "intervals"
    elif options.get("time_column") is not None:
        raise InputError(f"--time-column goes with counts, and these are {form}.")
    return Layout(form, column, twin, clock, roles.get(Role.INDICATOR, [None])[0])


def _require_no_tracker(table: Table, roles: dict[Role, list[int]], dates: list[int]) -> None:
    """Beside the date of a report, `time` may be the hours spent on it, and `count` its votes."""
    names = list(map(plain, table.names))
    if not names:
        return
    reported = [c for c in dates if role_of(names[c]) is Role.DATES and names[c] != "date"]
    vague = [c for role in FORMS for c in roles.get(role, ()) if names[c] in ("time", "count")]
    if reported and vague:
        cause = (
            f"each row could be a failure dated in {table.label(reported[0])}, or "
            f"{table.label(vague[0])} could hold the failures"
        )
        table.refuse(0, cause, "Pass --as dates, or name the column with --column.")


def _require_numbers(table: Table, wanted: Iterable[Role], way_out: str) -> None:
    """A column named as failure data is not passed over for a neighbour that reads better."""
    named = named_roles(table)
    for column in (column for role in wanted for column in named.get(role, ())):
        if not (table.mostly(column, is_amount) or table.mostly(column, is_date)):
            row = next(n for n, cell in enumerate(table.cells(column)) if not is_amount(cell))
            table.refuse_cell(row, column, "a number", f"Correct the column. {way_out}")


def _by_role(
    table: Table, roles: dict[Role, list[int]], form: Form | None
) -> tuple[Form, int, int | None]:
    wanted = "counts" if form == "intervals" else form
    for role, its_form in FORMS.items():
        if role in roles and wanted in (None, its_form):
            column = _only(table, roles[role], "--column")
            other = {Role.COUNTS: Role.CUMULATIVE, Role.TIMES: Role.GAPS}.get(role)
            twin = roles[other][0] if other in roles and not form else None
            return form or its_form, column, twin
    _require_numbers(table, FORMS, "If another holds the failures, name it with --column.")
    numeric = [column for column in range(table.width) if table.mostly(column, is_amount)]
    if len(numeric) > 1:
        spoken_for = [Role.INDEX, Role.INDICATOR]
        if wanted in ("counts", "cumulative"):
            spoken_for += [Role.TIMES, Role.PERIOD]
        taken = {column for role in spoken_for for column in roles.get(role, ())}
        numeric = [column for column in numeric if column not in taken]
    if len(numeric) != 1 or (not form and table.width > 1 and not roles.keys() & {Role.INDEX}):
        found = ", ".join(table.names) or f"{table.width} unnamed columns"
        raise NotFailureDataError(
            f"{table.sheet.place}: no column is known as failure data ({found}).\n{WAYS}"
        )
    if (table.width > 1 or (table.names and not form)) and _counts_rows(table, numeric[0]):
        cause = f"{table.label(numeric[0])} reads 1, 2, 3 ..., so it may only number the rows"
        table.refuse(0, cause, "Name the column that holds the failures with --column.")
    if not form:
        table.notes.append(
            "The numbers never fall, so they were taken for times; --as gaps says otherwise."
        )
    return form or "times", numeric[0], None


def _unnamed_roles(table: Table, form: Form | None, chosen: bool) -> dict[Role, list[int]]:
    """With no header, only layouts that the numbers themselves bear out."""
    if chosen or table.width not in (2, 3):
        return {}
    first, second, *rest = (table.numbers(column) for column in range(table.width))
    numbered = _counts_rows(table, 0)
    counted = form in ("counts", "cumulative", "intervals")
    if rest and set(rest[0]) <= {0, 1} and np.all(second % 1 == 0):
        return {Role.TIMES: [0], Role.COUNTS: [1], Role.INDICATOR: [2]}
    if rest:
        rising, steps = (2, 1) if np.all(np.diff(rest[0]) >= 0) else (1, 2)
        if counted or not (form or numbered):
            return {Role.TIMES: [0], Role.COUNTS: [steps], Role.CUMULATIVE: [rising]}
        if form or np.any(second % 1):
            return {Role.INDEX: [0], Role.GAPS: [steps], Role.TIMES: [rising]}
    elif counted:
        return {Role.TIMES: [0]}
    elif numbered and form:
        return {Role.INDEX: [0]}
    elif np.allclose(np.cumsum(first), second) and (form or np.any(first % 1)):
        return {Role.GAPS: [0], Role.TIMES: [1]}
    could_be_decimals = table.sheet.separator == "," and not rest
    comma = "\nIf the commas are decimal marks, add a header line." if could_be_decimals else ""
    cause = "with no header, these could be failure times or counts in intervals"
    raise InputError(f"{table.sheet.at(table.rows[0])}: {cause}.\n{WAYS}{comma}")


def _clock(
    table: Table, roles: dict[Role, list[int]], dates: list[int], column: int, options: Options
) -> int | None:
    if (chosen := options.get("time_column")) is not None:
        return None if chosen == "rows" else table.find(chosen, "--time-column")
    times, lengths, periods = (roles.get(r, []) for r in (Role.TIMES, Role.LENGTHS, Role.PERIOD))
    for candidates in times, dates, lengths, periods:
        if others := [other for other in candidates if other != column]:
            return _only(table, others, "--time-column")
    # Rows count as equal intervals in order only if no other column could say otherwise.
    counted = {column, *(other for role in COUNTED for other in roles.get(role, ()))}
    for other in sorted(set(range(table.width)) - counted):
        digits = [re.sub(r"\D", "", str(cell).removesuffix(".0")) for cell in table.cells(other)]
        if not all(digits) or np.any(np.diff([int(text[:18]) for text in digits]) != 1):
            table.refuse(
                0,
                f"it is not clear whether {table.label(other)} says when each count was taken",
                "Name the column of times with --time-column, or pass --time-column rows if the "
                "rows are equal intervals in order.",
            )
    return None


def _is_pysrat(table: Table, roles: dict[Role, list[int]], column: int, clock: int | None) -> bool:
    """In pysrat's `time,fault`, the time is an interval's length. Elsewhere it is its end."""
    if clock is None or Role.INDICATOR in roles:
        return clock is not None
    names = [plain(table.names[place]) for place in (clock, column) if table.names]
    if names != ["time", "fault"]:
        return False
    if len(table.rows) > 3 and np.all(np.diff(table.numbers(clock)) > 0):
        table.refuse(
            0,
            "in pysrat's layout, time is each interval's length, but here it only ever rises",
            "Pass --as counts if these are the intervals' ends, or --as intervals if they are "
            "lengths.",
        )
    return True


def _counts_rows(table: Table, column: int) -> bool:
    """Whether a column just numbers the rows, from 1."""
    numbers = table.numbers(column)
    enough = len(numbers) > 3 or (len(numbers) > 0 and not table.names)
    return enough and np.array_equal(numbers, np.arange(1, len(numbers) + 1))


def _only(table: Table, columns: list[int], flag: str) -> int:
    if len(columns) > 1:
        labels = " and ".join(map(table.label, columns))
        raise InputError(f"{labels} could each be the one to read. Pass {flag}.")
    return columns[0]
