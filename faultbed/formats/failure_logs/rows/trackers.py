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

_OTHER_WORK = re.compile(
    r"(user )?story|epic|(sub ?|technical )?task|(new )?feature( request)?|enhancement|improvement"
    r"|question|documentation|docs|support|spike|chore|wish|idea|initiative|requirement|test case"
    r"|(change|service|pull|merge) request|product backlog item"
    r"|repair|fix|restart|reboot|maintenance|release|upgrade|deployment|checkpoint"
)
_REJECTED = re.compile(
    r"duplicate[sd]?|dup|invalid|not ?a ?(bug|defect|problem)|rejected|works (as|for) \w+"
    r"|worksforme|(as|by) design(ed)?|not ?planned|spam|success|skipped|cancell?ed"
)
_LOG_LEVELS = ("trace", "debug", "info", "information", "notice", "warn", "warning")
_FAILURE_LABELS = keywords.FAILURE - {"issue", "ticket"} | {"regression"}
_CLASSIFYING = (
    "type", "kind", "tracker", "category", "class", "label", "labels", "tags", "severity",
    "resolution", "status", "state", "reason", "event", "conclusion", "level",
)  # fmt: skip
# A row with anything in such a column is no failure of its own.
_LINKS = ("pull request", "dupe of", "dup id", "duplicate of")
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
    found = [_excluded(column, chosen) for column in log.columns if _classifies(log, column)]
    exclusions = [each for each in [*found, _linked(log, chosen)] if each]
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


def _classifies(log: FailureLog, column: Column) -> bool:
    asked_for = column.place in log.set_aside
    return column.holds is Holds.TEXT and column.name.says(*_CLASSIFYING) and not asked_for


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
    is_outcome = column.name.says("resolution", "status", "state", "reason")
    is_log_level = column.name.says("level")
    reasons = {}
    for text in column.distinct:
        labels = {label: _label_words(label) for label in labels_in(text)}
        is_failure = is_outcome or not _FAILURE_LABELS.isdisjoint(labels.values())
        for label, bare in labels.items():
            is_other = _OTHER_WORK.fullmatch(bare) or (is_log_level and bare in _LOG_LEVELS)
            if _REJECTED.fullmatch(bare) or (is_other and not is_failure):
                reasons[text] = label
    rows = chosen & np.array([text in reasons for text in column.texts])
    if not rows.any():
        return None
    values = list(dict.fromkeys(reasons[column.texts[row]] for row in np.flatnonzero(rows)))
    flags = " ".join(column.flag("--where", f"!={value}") for value in values)
    return _Exclusion(rows, f"{', '.join(values[:MOST_NAMED])} in {column.label}", flags)


def _linked(log: FailureLog, chosen: Flags) -> _Exclusion | None:
    """Exclude pull requests, which GitHub lists as issues, and Bugzilla's linked duplicates."""
    for column in log.columns:
        if " ".join(column.name.words).startswith(_LINKS) and column.place not in log.set_aside:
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
    keys = [column for column in log.columns if _is_key(column)]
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


def _is_key(column: Column) -> bool:
    return column.role is Role.INDEX and len(column.distinct) >= KEY_SHARE * len(column.texts)
