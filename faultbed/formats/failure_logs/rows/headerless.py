"""Names the columns of a table that has no header, if its numbers fit a known layout."""

import numpy as np

from faultbed.formats.failure_logs.log import keywords
from faultbed.formats.failure_logs.log.columns import Column, FailureLog, Holds
from faultbed.formats.failure_logs.log.layouts import COUNTED, FORM_ADVICE
from faultbed.support.errors import InputError

CASRE_GAPS = ["Failure number", "Gap", "Severity"]
CASRE_COUNTS = ["Interval", "Failures", "Length", "Severity"]
CASRE_SEVERITIES = range(10)


def name_columns(log: FailureLog) -> None:
    """Give a header to a table that has none, if its numbers fit a known layout."""
    table, options = log.table, log.options
    filled = [column for column in log.columns if column.holds is not Holds.NOTHING]
    if table.names or len(filled) < 2 or any(c.holds is not Holds.AMOUNTS for c in filled):
        return
    unit = table.titles[-1].lower() if table.titles else ""  # CASRE's first line names one.
    names = _casre(filled) if unit in keywords.UNIT | keywords.PERIOD else None
    if names:
        table.notes.append(f"It has CASRE's layout, with time in {unit}.")
    elif options.get("column") is None:
        names = _by_shape(log, filled)
    if names:
        by_place = {column.place: name for column, name in zip(filled, names, strict=True)}
        table.names = [by_place.get(place, "") for place in range(table.width)]
        listed = ", ".join(name or "unnamed" for name in names)
        table.notes.append(f"Its columns were taken to be: {listed}.")


def _casre(columns: list[Column]) -> list[str] | None:
    """Return CASRE's names even if a value is wrong, so that the mistake is reported."""
    if len(columns) == len(CASRE_GAPS):
        is_running_sum = columns[1].adds_up_to(columns[2]) or columns[2].adds_up_to(columns[1])
        return CASRE_GAPS if _are_severities(columns[2]) and not is_running_sum else None
    return CASRE_COUNTS if len(columns) == len(CASRE_COUNTS) else None


def _are_severities(column: Column) -> bool:
    return column.values is not None and bool(np.isin(column.values, CASRE_SEVERITIES).all())


def _by_shape(log: FailureLog, columns: list[Column]) -> list[str] | None:
    table, form = log.table, log.options.get("form")
    if len(columns) > len(CASRE_COUNTS):
        return None
    first, second, *rest = (table.numbers(column.place) for column in columns)
    numbered = columns[0].numbers_rows
    if len(columns) == len(CASRE_COUNTS):
        in_order = first[0] == 1 and np.isin(np.diff(first), (0, 1)).all()
        if not (in_order and _are_severities(columns[-1]) and form in (None, "intervals")):
            return None
        return _like_casre(log, CASRE_COUNTS, "intervals")
    if rest:
        if names := _three_columns(log, columns):
            return names
    elif form in COUNTED:
        return ["T", ""]
    elif numbered and (form or np.any(second % 1)):
        return ["FN", ""]
    elif columns[0].adds_up_to(columns[1]) and (form or np.any(first % 1)):
        return ["IF", "FT"]
    could_be_decimals = table.sheet.separator == "," and not rest
    comma = "\nIf the commas are decimal marks, add a header line." if could_be_decimals else ""
    cause = "with no header, these could be failure times or counts in intervals"
    raise InputError(f"{table.sheet.at(table.rows[0])}: {cause}.\n{FORM_ADVICE}{comma}")


def _three_columns(log: FailureLog, columns: list[Column]) -> list[str] | None:
    form = log.options.get("form")
    first, second, third = columns
    sums = second.adds_up_to(third) or third.adds_up_to(second)
    if first.numbers_rows and not sums and form not in COUNTED:
        if third.is_binary and "0" in third.distinct:
            return ["FN", "", "Indicator"] if form or not second.could_count else None
        if _are_severities(third):
            if form == "times":
                return ["FN", "FT", "Severity"]
            return _like_casre(log, CASRE_GAPS, "gaps")
    if third.is_binary and second.could_count and not sums and (form or not first.numbers_rows):
        return ["time", "fault", "indicator"]
    if form in COUNTED and not sums:
        clock = "T" if third.always_rises and form != "intervals" else "Length"
        return ["Interval", "Failures", clock] if first.numbers_rows else None
    if form in COUNTED or not (form or first.numbers_rows):
        return ["T", "FC", "CFC"] if third.never_falls else ["T", "CFC", "FC"]
    if form or not second.could_count:
        return ["FN", "IF", "FT"] if third.never_falls else ["FN", "FT", "IF"]
    return None


def _like_casre(log: FailureLog, names: list[str], form: str) -> list[str]:
    if not log.options.get("form"):
        log.table.warnings.append(
            f"The table has no header. Its columns look like CASRE's ({', '.join(names)}), but the "
            f"first line names no unit of time. Pass --as {form} if they are, or add a header."
        )
    return names
