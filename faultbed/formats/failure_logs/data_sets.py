"""Reads a file's data sets: one for each sheet of a workbook, and for each group of rows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from faultbed.analysis.assessment.summaries import Label
from faultbed.analysis.data import FailureData
from faultbed.formats.failure_logs.forms import effort
from faultbed.formats.failure_logs.layout_choice import Reading, read_log
from faultbed.formats.failure_logs.log.columns import Column, FailureLog, Holds
from faultbed.formats.failure_logs.log.layouts import NotFailureDataError, OutOfOrderError
from faultbed.formats.failure_logs.log.names import Name, Role
from faultbed.formats.failure_logs.log.options import Options, check_options
from faultbed.formats.failure_logs.rows import filters
from faultbed.formats.failure_logs.rows.endings import unmark_last_row
from faultbed.formats.failure_logs.rows.filters import Condition
from faultbed.formats.failure_logs.rows.headerless import name_columns
from faultbed.formats.failure_logs.rows.preprocessing import preprocess
from faultbed.formats.tables.headers import find_table
from faultbed.formats.tables.sheet import Sheet
from faultbed.formats.tables.sources import Source, open_sheets
from faultbed.support.errors import InputError, suggest

# A column is tried as the cause of a refusal only if it has no more values than this.
MOST_TRIED_GROUPS = 20


class DataSet(NamedTuple):
    label: Label
    outcome: FailureData | InputError
    guessed: bool = False

    @property
    def is_other(self) -> bool:
        """Whether it is something other than failure data."""
        return isinstance(self.outcome, NotFailureDataError)

    def require(self) -> FailureData:
        if isinstance(self.outcome, InputError):
            raise self.outcome
        return self.outcome


def read_data_sets(
    source: Source, sheet: str | None, by: str | int | None, options: Options
) -> list[DataSet]:
    check_options(options)
    sheets = _chosen(open_sheets(source), sheet, source)
    found = [data_set for each in sheets for data_set in _read_sheet(each, by, options)]
    if len(sheets) == 1 or all(each.guessed or each.is_other for each in found):
        return found
    # Beside sheets that name their failures, one that merely could hold some is something else.
    way_out = "no column is known as failure data. Pass --sheet to read it all the same."
    for place, each in enumerate(found):
        if each.guessed:
            refusal = NotFailureDataError(f"{source!s}, sheet {each.label.sheet}: {way_out}")
            found[place] = each._replace(outcome=refusal)
    return found


def _chosen(sheets: list[Sheet], name: str | None, source: Source) -> list[Sheet]:
    if not sheets:
        raise InputError(f"{source!s} has no sheets.")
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


def _read_sheet(sheet: Sheet, by: str | int | None, options: Options) -> Iterator[DataSet]:
    try:
        log = _prepare(sheet, options)
        has_rows = bool(log.table.rows)
        chosen = filters.conditions(log) if has_rows else []
        groups = filters.groups(log, by, chosen) if has_rows and by is not None else {}
        if not groups:
            yield DataSet(Label(sheet.name), *_read_whole(log, chosen))
    except InputError as error:
        yield DataSet(Label(sheet.name), _placed(error, sheet))
        return
    for group, condition in groups.items():
        name = Label(sheet.name, group)
        try:
            yield DataSet(name, *read_log(filters.select(log, [*chosen, condition])))
        except InputError as error:
            cause = str(_placed(error, sheet)).removeprefix(sheet.place)
            yield DataSet(name, InputError(f"{sheet.place}, group {group}{cause}"))


def _prepare(sheet: Sheet, options: Options) -> FailureLog:
    table = find_table(sheet, lambda name: Name(str(name)).role)
    table.decimal, table.date_order = options.get("decimal"), options.get("date_order")
    table.zones = options.get("zones") or {}
    unmark_last_row(table)
    name_columns(FailureLog.of(table, options))
    log = preprocess(FailureLog.of(table, options))
    measures = effort.measures(log) if table.rows else []
    return replace(log, set_aside=frozenset(column.place for column in measures))


def _read_whole(log: FailureLog, chosen: list[Condition]) -> Reading:
    """Read the rows as one history. If they make sense only as several, the error says so."""
    selected = filters.select(log, chosen)
    try:
        return read_log(selected.draft())
    except InputError as error:
        is_disordered = isinstance(error, OutOfOrderError)
        if not (label := _grouping_column(log, chosen, in_blocks=not is_disordered)):
            raise
        cause = str(error).splitlines()[0] if is_disordered else "it holds several histories."
        way_out = (
            f"Each value of {label.label} reads as a history of its own. Pass "
            f"{label.flag('--by')}, or {label.flag('--where', f'={label.distinct[0]}')} for one."
        )
        raise InputError(f"{cause}\n{way_out}") from None


def _grouping_column(log: FailureLog, chosen: list[Condition], in_blocks: bool) -> Column | None:
    for column in log.columns:
        is_label = column.role in (Role.SYSTEM, Role.KIND) or column.holds is Holds.TEXT
        most_groups = min(MOST_TRIED_GROUPS, len(column.texts) / 2)
        if not is_label or not 1 < len(column.distinct) <= most_groups:
            continue
        if in_blocks and (column.is_mixed or log.dates):
            continue
        try:
            for condition in filters.groups(log, column.place + 1, chosen).values():
                read_log(filters.select(log, [*chosen, condition]))
        except InputError:
            continue
        return column
    return None


def _placed(error: InputError, sheet: Sheet) -> InputError:
    return error if str(error).startswith(sheet.place) else type(error)(f"{sheet.place}: {error}")
