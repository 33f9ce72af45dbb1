"""Finds the rows that are about the same report as an earlier one, as in a log of its changes."""

import re

import numpy as np

from faultbed.formats.failure_logs.log.columns import PATTERN_ROWS, Column, FailureLog, Holds
from faultbed.formats.failure_logs.log.names import Role
from faultbed.support.arrays import Flags
from faultbed.support.text import counted

_TICKET = re.compile(r"[A-Z][A-Z\d_]+-\d+")


def without_repeats(log: FailureLog, read: Column, rows: Flags) -> Flags:
    """Return the earliest of the rows with each identifier, or all if it may identify no report."""
    stated, is_dated = log.options.get("key"), read.holds is Holds.DATES
    key = _identifier(log, is_dated) if stated is None else log.find(stated, "--key")
    if not key:
        return rows
    # Numbers that run 1, 2, 3 and then start again may only count the rows of each release.
    restarts = not (stated or key.never_falls) and 2 * np.sum(key.steps == 1) > len(key.steps)
    repeats, earliest = np.zeros_like(rows), dict[tuple[str, str], int]()
    for row in np.argsort(read.moments, stable=True) if is_dated else range(len(rows)):
        if rows[row] and key.texts[row]:
            identity = key.texts[row], read.texts[row] if restarts else ""
            repeats[row] = earliest.setdefault(identity, row) != row
    if not repeats.any():
        return rows
    first, is_sure = int(repeats.argmax()), bool(stated) or key.name.names_a_report
    sentence = (
        f"In {counted(int(repeats.sum()), 'row')}, {key.label} repeats an earlier value, such as "
        f"{key.texts[first]} on {log.table.line(first)}. "
        f"{'Only the earliest row with each value' if is_sure else 'Every row'} was counted."
    )
    are_copies = len(set(zip(key.texts, read.texts, strict=True))) == len(set(key.texts))
    if stated or (is_sure and are_copies and log.options.get("where")):
        log.table.notes.append(sentence)
    else:
        flags = f"{key.flag('--key')} if such rows are one failure, or --all-rows if each is one"
        log.table.warnings.append(f"{sentence} Pass {flags}.")
    return rows & ~repeats if is_sure else rows


def _identifier(log: FailureLog, is_dated: bool) -> Column | None:
    def identifies(column: Column) -> bool:
        # In another language, it comes first or has values such as APP-12.
        is_first = column.place == 0 and len(column.distinct) > PATTERN_ROWS
        is_foreign = not column.role and (is_first or all(map(_TICKET.fullmatch, column.distinct)))
        is_own = column.name.names_a_report
        could_be = column.role is Role.INDEX or is_own or is_foreign
        is_likely = could_be if is_dated else is_own and column.name.is_key
        if not is_likely or column.holds is Holds.DATES:
            return False
        has_digits = column.table.mostly(column.place, lambda cell: re.search(r"\d", str(cell)))
        return has_digits and 2 * column.texts.count("") < len(column.texts)

    def rank(column: Column) -> tuple[bool, bool, int]:
        """Prefer "Bug ID" to the "ID" of each change, and otherwise the one that repeats least."""
        is_own = column.name.names_a_report
        return is_own and column.name.names_failures, is_own, len(column.distinct)

    columns = [] if log.options.get("all_rows") else log.columns
    return max(filter(identifies, columns), key=rank, default=None)
