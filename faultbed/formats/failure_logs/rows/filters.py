"""Chooses rows, for `--where` and `--by`.

Rows that are left out either had a history of their own, as another system's have, or shared a
clock with the rest, as failures of another severity do. Then the time that they took still counts.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultbed.formats.failure_logs.log.columns import Column, FailureLog
from faultbed.formats.failure_logs.log.names import Role
from faultbed.formats.failure_logs.rows.endings import is_end_row
from faultbed.formats.tables.cells import parse_number, text_of
from faultbed.support.arrays import Flags
from faultbed.support.errors import InputError, suggest
from faultbed.support.text import counted

BLANK = "(blank)"
MOST_GROUPS = 200
MOST_SUGGESTED = 12


class Condition(NamedTuple):
    """The rows that match some values of a column, and a description of those values."""

    column: Column
    rows: Flags
    text: str


def conditions(log: FailureLog) -> list[Condition]:
    """Parse `--where`. A row must meet each column's condition, by any one of its values."""
    wanted: dict[tuple[int, bool], list[str]] = defaultdict(list)
    for name, is_equal, value in _clauses(log.options.get("where") or ()):
        wanted[log.table.find(name, "--where"), is_equal].append(value)
    found = []
    for (place, is_equal), values in wanted.items():
        column = log.columns[place]
        matches = np.logical_or.reduce([_matches(log, column, value) for value in values])
        verb = "is" if is_equal else "is not"
        text = f"{column.label} {verb} {' or '.join(value or BLANK for value in values)}"
        found.append(Condition(column, matches if is_equal else ~matches, text))
    return found


def _clauses(where: Mapping[str, object] | Sequence[str] | str) -> Iterator[tuple[str, bool, str]]:
    """Yield each column's name, whether it must equal the value or differ, and the value."""
    if isinstance(where, Mapping):
        for name, values in where.items():
            for value in values if isinstance(values, list | tuple | set) else [values]:
                yield str(name), True, text_of(value).strip()
        return
    for clause in [where] if isinstance(where, str) else where:
        name, equals, value = str(clause).partition("=")
        if not (equals and name.rstrip("!").strip()):
            raise InputError(f"--where {clause}: expected COLUMN=VALUE or COLUMN!=VALUE.")
        is_equal = not name.endswith("!")
        yield name.removesuffix("!").strip(), is_equal, value.removeprefix("=").strip()


def _matches(log: FailureLog, column: Column, value: str) -> Flags:
    """Return the rows with the value, in any case and in any column of the same name."""
    namesakes = [other for other in log.columns if other.name.text == column.name.text]
    columns = namesakes if column.name.text else [column]
    texts = {text for each in columns for text in each.texts}
    wanted = "" if value == BLANK else value.casefold()
    holds_several = column.name.says("label", "labels", "tags", "components", "versions")
    equal = {text for text in texts if text.casefold() == wanted}
    labels = [label for each in columns for label in each.labels if label.casefold() == wanted]
    labels = labels if holds_several or not equal else []
    # 1 is 1.0, but where both 1.1 and 1.10 are there, they are two releases.
    if not (equal or labels) and (number := parse_number(value, "point")) is not None:
        equal = {text for text in texts if parse_number(text, "point") == number}
    if wanted and not (equal or labels):  # A misspelling would choose the wrong rows.
        hint = suggest(value, column.labels) if column.labels else ""
        if len(hint.split(",")) > MOST_SUGGESTED:
            hint = f"It has {', '.join(list(column.labels)[:MOST_SUGGESTED])} and more."
        log.table.warnings.append(f"No row has {value} in {column.label}. {hint}".strip())
    found = [each.rows_with(labels) | [text in equal for text in each.texts] for each in columns]
    return np.asarray(np.logical_or.reduce(found))


def groups(log: FailureLog, by: str | int, chosen: list[Condition]) -> dict[str, Condition]:
    """Return a condition for each value of the column among the chosen rows."""
    column = log.find(by, "--by")
    rows = np.logical_and.reduce([log.chosen, *(each.rows for each in chosen)])
    rows[-1:] &= not _ends_every_group(log, column)
    texts = np.array(column.texts, object)
    values = dict.fromkeys(texts[rows].tolist())
    if len(values) > MOST_GROUPS:
        limit = f"past the limit of {MOST_GROUPS} groups"
        raise InputError(f"--by {by}: {column.label} has {len(values):,} values, {limit}.")
    found = {value or BLANK: texts == value for value in values}
    return {name: Condition(column, found[name], f"{column.label} is {name}") for name in found}


def select(log: FailureLog, chosen: list[Condition]) -> FailureLog:
    if not chosen:
        return log
    kept, counts = log.chosen.copy(), log.chosen.copy()
    table = log.table.draft()
    for condition in chosen:
        counts &= condition.rows
        if not _shares_clock(replace(log, table=table), condition):
            ends_all = _ends_every_group(log, condition.column)
            kept[:-1] &= condition.rows[:-1]
            kept[-1:] &= condition.rows[-1:] | ends_all
    described = " and ".join(condition.text for condition in chosen)
    if not counts.any():
        raise InputError(f"there is no row where {described}.\n{' '.join(table.warnings)}".strip())
    every = counted(len(counts), "row")
    table.notes.append(f"Kept the {counts.sum():,} of {every} where {described}.")
    if not log.dates and counts.sum() < kept[:-1].sum() + counts[-1]:
        table.notes.append("The time that the other rows took still counts.")
    set_aside = log.set_aside | {condition.column.place for condition in chosen}
    marked = replace(log, table=table, chosen=counts, set_aside=set_aside)
    return marked.part(np.flatnonzero(kept).tolist())


def _ends_every_group(log: FailureLog, column: Column) -> bool:
    """Return whether the last row is the end of testing, and belongs to no one group."""
    return is_end_row(log) and column.texts[-1] not in set(column.texts[:-1]) - {""}


def _shares_clock(log: FailureLog, condition: Condition) -> bool:
    if stated := log.options.get("clock"):
        return stated == "shared"
    column = condition.column
    if column.role in (Role.KIND, Role.SYSTEM):
        return column.role is Role.KIND and not _restarts(log)
    adds_up = log.options.get("form") in ("gaps", "intervals")
    adds_up |= bool(log.named(Role.GAPS, Role.LENGTHS))
    if not (adds_up or log.named(Role.COUNTS)) or _restarts(log):
        return False
    # Histories of their own are listed one after the other, and kinds of failure are mixed.
    shared = column.is_mixed
    if adds_up:
        taken, other = ("shared", "separate") if shared else ("separate", "shared")
        fate = "still counts" if shared else "does not count"
        log.table.warnings.append(
            f"It is not clear whether rows that differ in {column.label} were on one clock. The "
            f"time that the other rows took {fate}. Pass --clock {taken} if that is right, or "
            f"--clock {other}."
        )
    return shared


def _restarts(log: FailureLog) -> bool:
    """Return whether the failures' times or numbers start again partway through the table."""
    if log.named(Role.COUNTS, Role.CUMULATIVE):
        return False
    numbers = [column for column in log.named(Role.INDEX) if column.name.names_failures]
    times = [c for c in log.named(Role.TIMES) if not c.falls_often or c.name.names_failures]
    columns = [column for column in (*times, *numbers) if column.values is not None]
    return any(not column.never_falls for column in columns if not column.name.is_key)
