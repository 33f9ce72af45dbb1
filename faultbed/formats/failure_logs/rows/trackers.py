"""Finds the rows that are no failures: other work, and reports that were rejected."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np

from faultbed.formats.failure_logs.log import keywords
from faultbed.formats.failure_logs.log.columns import FEW_VALUES, Column, FailureLog, Holds
from faultbed.formats.failure_logs.rows.filters import BLANK
from faultbed.support.arrays import Flags
from faultbed.support.text import counted

MOST_LISTED = 4


def failure_rows(log: FailureLog, rows: Flags) -> Flags:
    """Return those of the rows that are probably failures, and say what the rows are."""
    table, typed = log.table, type_column(log)
    dividing = [c for c in log.columns if c.has_few_values and len(c.distinct) > 1]
    for column in list(dict.fromkeys(filter(None, [typed, *dividing])))[:MOST_LISTED]:
        counts = Counter(text or BLANK for text in column.texts).most_common(FEW_VALUES)
        listed = ", ".join(f"{count:,} {text[:40]}" for text, count in counts)
        table.notes.append(f"The rows by {column.label}: {listed}.")
    excluded, reasons, flags = np.zeros_like(rows), [], []
    for column in (column for column in log.columns if column.place not in log.set_aside):
        for others, reason, conditions in _exclusions(column, typed):
            if count := np.sum(rows & others & ~excluded):
                excluded |= rows & others
                reasons.append(f"{count:,} with {reason} in {column.label}")
                flags += [column.flag("--where", condition) for condition in conditions]
    if not reasons or log.options.get("all_rows"):
        return rows
    how_many, listed = counted(int(excluded.sum()), "row"), "; ".join(reasons)
    # Whoever passes --where has chosen the rows, and gets just those.
    if log.options.get("where") or np.array_equal(excluded, rows):
        table.warnings.append(
            f"{how_many} that may be no failure still counted as one: {listed}. Add "
            f"{' '.join(flags)} to leave such rows out, or --all-rows to keep them."
        )
        return rows
    table.warnings.append(
        f"Left out {how_many} as no failure: {listed}. Pass {' '.join(flags)} if that is right, "
        "or --all-rows to count every row."
    )
    return rows & ~excluded


def type_column(log: FailureLog) -> Column | None:
    """Return the column that says which rows are bugs, going by its values, in any language."""

    def is_type(column: Column) -> bool:
        is_named = column.holds is Holds.TEXT and column.name.says("type", *keywords.LABELS)
        if not (is_named or (column.has_few_values and all(column.texts))):
            return False
        phrases = set(column.labels.values())
        words = set(" ".join(phrases).split())
        # "Error" is only one kind of failure under "Defect type", or beside "Hang".
        are_all_failures = column.name.has(keywords.FAILURE_LABELS) or words & keywords.SYMPTOMS
        has_bugs = keywords.BUGS & (words if is_named else phrases)
        return bool(has_bugs or (phrases & keywords.FAILURE_LABELS and not are_all_failures))

    def rank(column: Column) -> tuple[bool, int]:
        return not column.name.says(*keywords.LABELS), column.rows_with(_bugs(column)).sum()

    return max(filter(is_type, log.columns), key=rank, default=None)


def _bugs(column: Column) -> list[str]:
    rejected = _matching(column, keywords.REJECTED)
    return [label for label in _matching(column, keywords.FAILING) if label not in rejected]


def _matching(column: Column, pattern: re.Pattern[str]) -> list[str]:
    return [label for label, phrase in column.labels.items() if pattern.fullmatch(phrase)]


def _exclusions(column: Column, typed: Column | None) -> Iterator[tuple[Flags, str, list[str]]]:
    """Yield rows that the column rules out, with their values, and conditions that drop them."""
    name = column.name
    if " ".join(name.words).startswith(keywords.LINKS):
        linked = np.array([text not in ("", "False", "0") for text in column.texts])
        yield linked, "a value", [f"={min(compress(column.texts, ~linked), default='')}"]
    if column is typed:
        bugs = _bugs(column)
        reason = f"something other than {' or '.join(bugs[:MOST_LISTED])}"
        yield ~column.rows_with(bugs), reason, [f"={label}" for label in bugs]
    elif typed and name.says(*keywords.LABELS):
        return  # A label never overrules a type.
    others = []
    if column.holds is Holds.TEXT and name.says(*keywords.CLASSIFYING):
        others = _matching(column, keywords.REJECTED)
        if not (typed or name.says("resolution", "status", "state", "reason")):
            others += _matching(column, keywords.OTHER_WORK)
    elif column.has_few_values and not name.has(keywords.KNOWN):
        others = _matching(column, keywords.DISCARDED)
    if others:
        yield column.rows_with(others), ", ".join(others[:MOST_LISTED]), [f"!={o}" for o in others]
