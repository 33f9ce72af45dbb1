"""Finds the column to read, once the user has stated the form with `--as`."""

from faultbed.formats.failure_logs import candidates, keywords
from faultbed.formats.failure_logs.column_names import Role
from faultbed.formats.failure_logs.columns import Column, FailureLog, Holds, only_column
from faultbed.formats.failure_logs.layouts import (
    COUNTED,
    FORM_ADVICE,
    LogLayout,
    NotFailureDataError,
)
from faultbed.formats.failure_logs.options import Form
from faultbed.formats.tables.cells import is_amount
from faultbed.support.text import counted

# For each form: the role that names it, and then those that it may be mistaken for.
_ROLES: dict[Form, tuple[Role, ...]] = {
    "times": (Role.TIMES, Role.GAPS, Role.AMOUNT),
    "gaps": (Role.GAPS, Role.TIMES, Role.LENGTHS, Role.AMOUNT),
    "counts": (Role.COUNTS, Role.CUMULATIVE),
    "intervals": (Role.COUNTS, Role.CUMULATIVE),
    "cumulative": (Role.CUMULATIVE, Role.COUNTS),
}
FAILURE_ROLES = (Role.COUNTS, Role.CUMULATIVE, Role.TIMES, Role.GAPS)
_NAME_ANOTHER = "If another holds the failures, name it with --column."


def stated_layout(log: FailureLog, form: Form) -> LogLayout:
    if (chosen := log.options.get("column")) is not None:
        return LogLayout(form, log.find(chosen, "--column"))
    if form == "dates":
        named = [c for c in log.amounts if c.role is Role.DATES or c.name.is_opening]
        found = [each.column for each in candidates.dated_layouts(log)]
        columns = found or named or log.named(Role.TIMES) or log.amounts
        return LogLayout(form, _only(log, columns))
    own, *others = _ROLES[form]
    if columns := log.named(own):
        return LogLayout(form, _only(log, columns))
    require_numbers(log, (own,))
    for role in others:
        if columns := log.named(role):
            return LogLayout(form, _only(log, columns))
    require_numbers(log, FAILURE_ROLES)
    return LogLayout(form, _remaining_column(log, form))


def _remaining_column(log: FailureLog, form: Form) -> Column:
    columns = log.amounts
    if len(columns) > 1:
        free = (None, Role.REPAIRS) if form in COUNTED else (None, Role.PERIOD)
        columns = [column for column in columns if column.role in free]
    if len(columns) > 1:
        columns = [column for column in columns if not column.numbers_rows]
    column = _only(log, columns)
    if log.table.width > 1:
        require_more_than_numbering(column)
    return column


def _only(log: FailureLog, columns: list[Column]) -> Column:
    if not columns:
        raise no_failure_column(log)
    return only_column(columns, "be the one to read", "--column")


def no_failure_column(log: FailureLog) -> NotFailureDataError:
    table = log.table
    found = ", ".join(filter(None, table.names)) or counted(table.width, "unnamed column")
    return NotFailureDataError(
        f"{table.sheet.place}: no column is known as failure data ({found}).\n{FORM_ADVICE}"
    )


def require_more_than_numbering(column: Column) -> None:
    if column.numbers_rows:
        cause = f"{column.label} reads 1, 2, 3 ..., so it may only number the rows"
        column.table.refuse(0, cause, "Name the column that holds the failures with --column.")


def require_numbers(log: FailureLog, roles: tuple[Role, ...], way_out: str = _NAME_ANOTHER) -> None:
    """Refuse a column that is named as failure data but holds text, rather than skip it."""
    for column in log.columns:
        name = column.name
        if column.role not in roles or name.unknown_words or column.place in log.set_aside:
            continue
        # "Bug" or "Error" over words describes each failure, and "Found by" names a person.
        describes = column.role is Role.COUNTS and not name.has(keywords.FAILURES, keywords.COUNT)
        if column.holds in (Holds.TEXT, Holds.NOTHING) and not describes:
            cells = log.table.cells(column.place)
            row = next(row for row, cell in enumerate(cells) if not is_amount(cell))
            advice = f"Correct the column. {way_out}"
            log.table.refuse_cell(row, column.place, "a number", advice)
