"""Finds a tracker's rows that are no failures: stories, duplicates, and rows given twice."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from faultbed.formats.failure_logs.log import keywords
from faultbed.formats.failure_logs.log.columns import Column, FailureLog, Holds
from faultbed.formats.failure_logs.log.names import Role
from faultbed.support.arrays import Flags
from faultbed.support.text import counted

# A column of keys has at least this share of different values. One that has fewer names the fault.
KEY_SHARE = 0.7
MOST_NAMED = 4


class _Exclusion(NamedTuple):
    """Rows to leave out, the reason in words, and the flags that would leave them out."""

    rows: Flags
    reason: str
    flags: str


def failure_rows(log: FailureLog, read: Column) -> Flags:
    """Return the chosen rows, less those that are probably no failures. `read` has the times."""
    table, chosen = log.table, log.chosen.copy()
    if log.options.get("all_rows"):
        return chosen
    chosen &= ~_repeated(log, read)
    columns = [column for column in log.columns if column.place not in log.set_aside]
    found = [_excluded(column, chosen) for column in columns]
    exclusions = [each for each in [*found, _linked(columns, chosen)] if each]
    if not exclusions:
        return chosen
    excluded: Flags = np.logical_or.reduce([each.rows for each in exclusions])
    listed = "; ".join(f"{each.rows.sum():,} with {each.reason}" for each in exclusions)
    flags = " ".join(each.flags for each in exclusions)
    # Whoever passes --where has chosen the rows, and gets just those.
    if log.options.get("where") or not (chosen & ~excluded).any():
        table.warnings.append(
            f"{counted(int(excluded.sum()), 'row')} that may be no failure still counted as one: "
            f"{listed}. Add {flags} to leave such rows out, or --all-rows to keep them."
        )
        return chosen
    table.warnings.append(
        f"Left out {counted(int(excluded.sum()), 'row')} as no failure: {listed}. Pass {flags} "
        "if that is right, or --all-rows to count every row."
    )
    return chosen & ~excluded


def labels_in(text: str) -> list[str]:
    """Split a cell that may hold several labels."""
    return [part.strip() for part in re.split(r"[,;|]", text) if part.strip()]


def _label_words(label: str) -> str:
    """
    >>> _label_words("type: Feature_Request"), _label_words("kind/bug")
    ('feature request', 'bug')
    """
    return keywords.phrase_of(re.split(r"[:/]", label)[-1])


def _excluded(column: Column, chosen: Flags) -> _Exclusion | None:
    """Exclude the rows that the column classifies as other work, or as rejected."""
    if column.holds is not Holds.TEXT or not column.name.says(*keywords.CLASSIFYING):
        return None
    is_outcome = column.name.says("resolution", "status", "state", "reason")
    log_levels = keywords.LOG_LEVELS if column.name.says("level") else ()
    reasons = {}
    for text in column.distinct:
        labels = {label: _label_words(label) for label in labels_in(text)}
        is_failure = is_outcome or not keywords.FAILURE_LABELS.isdisjoint(labels.values())
        for label, bare in labels.items():
            is_other = keywords.OTHER_WORK.fullmatch(bare) or bare in log_levels
            if keywords.REJECTED.fullmatch(bare) or (is_other and not is_failure):
                reasons[text] = label
    rows = chosen & np.array([text in reasons for text in column.texts])
    if not rows.any():
        return None
    values = list(dict.fromkeys(reasons[column.texts[row]] for row in np.flatnonzero(rows)))
    flags = " ".join(column.flag("--where", f"!={value}") for value in values)
    return _Exclusion(rows, f"{', '.join(values[:MOST_NAMED])} in {column.label}", flags)


def _linked(columns: list[Column], chosen: Flags) -> _Exclusion | None:
    """Exclude pull requests, which GitHub lists as issues, and Bugzilla's linked duplicates."""
    for column in columns:
        if " ".join(column.name.words).startswith(keywords.LINKS):
            rows = chosen & np.array([text not in ("", "False", "0") for text in column.texts])
            if rows.any():
                kept = min(itertools.compress(column.texts, ~rows), default="")
                flags = column.flag("--where", f"={kept}")
                return _Exclusion(rows, f"a value in {column.label}", flags)
    return None


def _repeated(log: FailureLog, read: Column) -> Flags:
    """Return the rows that have both the key and the date of an earlier one."""
    table = log.table
    repeated = np.zeros(len(table.rows), np.bool_)
    numberings = [column for column in log.columns if column.role is Role.INDEX]
    keys = [key for key in numberings if len(key.distinct) >= KEY_SHARE * len(table.rows)]
    if not keys or read.holds is not Holds.DATES:
        return repeated
    seen: set[tuple[str, ...]] = set()
    for row, identity in enumerate(zip(read.texts, *(key.texts for key in keys), strict=True)):
        repeated[row] = identity in seen and all(identity)
        seen.add(identity)
    if (rows := np.flatnonzero(repeated & log.chosen)).size:
        first = int(rows[0])
        sentence = (
            f"Left out {counted(len(rows), 'row')} with the key and the date of an earlier one, "
            f"such as {keys[0].texts[first]} on {table.line(first)}. --all-rows keeps every row."
        )
        (table.notes if log.options.get("where") else table.warnings).append(sentence)
    return repeated
