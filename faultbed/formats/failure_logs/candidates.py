"""Lists the layouts that a table could have, with the support of its names and values for each."""

import itertools
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from faultbed.formats.failure_logs.log import clocks, keywords, layouts
from faultbed.formats.failure_logs.log.columns import PATTERN_ROWS, Column, FailureLog, Holds
from faultbed.formats.failure_logs.log.layouts import COUNTED, ROW_PER_FAILURE, LogLayout
from faultbed.formats.failure_logs.log.names import Role
from faultbed.formats.failure_logs.log.options import Form
from faultbed.formats.failure_logs.rows.trackers import type_column
from faultbed.formats.tables.cells import is_amount, is_one_value
from faultbed.support.arrays import Floats
from faultbed.support.text import counted

# Named counts clearly beat a row for each failure.
NAMED_COUNTS, LAST_RESORT = 9, 2
# A rival that is within this much of the leader is plausible.
MARGIN = 1
# Gaps seldom rise so many times running, even while reliability grows.
RISING_GAPS = 10
# Running totals with a typo fall at no more than this share of their steps, and by this share.
FEW_FALLS, SMALL_FALL, TYPO_ROWS = 1 / 6, 0.15, 7
MOST_PAIRED = 12
# A column that has this many times fewer dates than another does not date each row.
FEW_DATES = 4
# For each form: the role that names it, and then those that it may be mistaken for.
_ROLES: dict[Form, tuple[Role, ...]] = {
    "times": (Role.TIMES, Role.GAPS, Role.AMOUNT),
    "gaps": (Role.GAPS, Role.TIMES, Role.LENGTHS, Role.AMOUNT),
    "counts": (Role.COUNTS, Role.CUMULATIVE),
    "intervals": (Role.COUNTS, Role.CUMULATIVE),
    "cumulative": (Role.CUMULATIVE, Role.COUNTS),
}
_FAILURE_ROLES = (Role.COUNTS, Role.CUMULATIVE, Role.TIMES, Role.GAPS)
_ANOTHER = "If another holds the failures, name it with --column."


def candidate_layouts(log: FailureLog) -> list[LogLayout]:
    """Return the possible layouts, most likely first. Those of counts have no clock yet."""
    form, column = log.options.get("form"), log.options.get("column")
    if form:
        return [_stated_layout(log, form)]
    if column is not None:
        return _likeliest_first(_column_layouts(log, log.find(column, "--column")))
    counting = (Role.COUNTS, Role.CUMULATIVE)
    if not log.named(*counting):
        # Without its counts, each interval would pass for one failure.
        way_out = "If each row is one failure, pass --as times, gaps or dates."
        _require_numbers(log, counting, way_out)
    found = _likeliest_first(_row_per_failure(log) + (_named_counts(log) or _unnamed_counts(log)))
    if not found or not (found[0].column.role in _FAILURE_ROLES or log.dates):
        _require_numbers(log, _FAILURE_ROLES)
    if not found:
        raise _no_failure_column(log)
    leader = found[0]
    if leader.form == "times" and log.table.names and leader.column.role is not Role.TIMES:
        _require_more_than_numbering(leader.column)
    return found


def _likeliest_first(found: list[LogLayout]) -> list[LogLayout]:
    return sorted(found, key=lambda layout: -layout.support)


def _column_layouts(log: FailureLog, column: Column) -> list[LogLayout]:
    """Return the possible layouts of a column that the user chose without stating its form."""
    if column.holds is Holds.DATES or column.role is Role.DATES:
        return [LogLayout("dates", column)]
    if column.role in (Role.COUNTS, Role.CUMULATIVE, Role.REPAIRS):
        return _counts(log, column, NAMED_COUNTS)
    if column.role is Role.GAPS:
        return [LogLayout("gaps", column)]
    unnamed = [each for each in _unnamed_counts(log, column) if each.support == NAMED_COUNTS]
    return unnamed or _times_or_gaps(column)


def _row_per_failure(log: FailureLog) -> list[LogLayout]:
    """Return layouts with a row for each failure. Of several clocks, the best named wins."""
    times, gaps = log.named(Role.TIMES), log.named(Role.GAPS)
    opened = any(column.name.is_opening for column in log.dates)
    plain = [c for c in times if not c.name.unknown_words and not (opened and c.name.says("age"))]
    if gaps and not plain:
        return [each for column in gaps for each in _gaps(log, column)]
    if plain and gaps:
        return [LogLayout("times", column, gaps[0]) for column in plain]
    if pair := next(_running_sums(plain), None):
        return [LogLayout("times", pair[1], pair[0])]
    if plain:
        # Beside the date of a report, "time" may be the hours that were spent on it.
        is_vague = not any(c.name.names_failures or c.name.is_cumulative for c in plain)
        found = [each for column in _prefer_failure_names(plain) for each in _times_or_gaps(column)]
        return [*found, *(_dated_layouts(log) if opened and is_vague else ())]
    return _dated_layouts(log) or _layouts_by_values(log, times)


def _prefer_failure_names(columns: list[Column]) -> list[Column]:
    return [column for column in columns if column.name.names_failures] or columns


def _gaps(log: FailureLog, column: Column) -> Iterator[LogLayout]:
    yield LogLayout("gaps", column)
    confirmed = any(column.adds_up_to(other) for other in log.amounts[:MOST_PAIRED])
    if len(log.table.rows) >= RISING_GAPS and column.always_rises and not confirmed:
        because = "its numbers only ever rise"
        yield LogLayout("times", column, support=ROW_PER_FAILURE - MARGIN, because=because)


def _times_or_gaps(column: Column) -> list[LogLayout]:
    name = column.name
    times = LogLayout("times", column)
    either = name.says("to failure", "ttf", "interval") or column.role is Role.LENGTHS
    is_vague = column.role in (Role.TIMES, Role.AMOUNT) and not name.names_failures
    if name.is_cumulative or column.values is None or column.never_falls:
        return [times]
    if either and column.role is not Role.LENGTHS:
        return [LogLayout("gaps", column)]
    rises = np.any(column.steps > 0)
    if (either or is_vague or not column.could_count) and column.falls_often and rises:
        warning = (
            f"The numbers in {column.label} rise and fall, so they were taken for times between "
            "failures. Pass --as gaps if so. If they are failure times, sort the rows."
        )
        return [LogLayout("gaps", column, warning=warning)]
    return [times]


def _dated_layouts(log: FailureLog) -> list[LogLayout]:
    """Return layouts by the date of the report, not that of its last change or its closing."""

    def rank(column: Column) -> tuple[bool, ...]:
        name = column.name
        is_own = "." not in name.text  # Not that of its milestone, say.
        is_plain = (name.is_opening or name.role is Role.DATES) and not name.unknown_words
        return not name.is_later, is_own, is_plain, name.is_opening or name.names_failures

    best = max(map(rank, log.dates), default=())
    columns = [column for column in log.dates if rank(column) == best]
    if len(columns) > 1 and not any(best[2:]):
        # A planned start may be earlier still, but has no time of day.
        stamped = [column for column in columns if column.has_times_of_day]
        if found := list(dict.fromkeys(filter(None, map(_earliest, (columns, stamped))))):
            because = "it is the earliest date in every row"
            rivals = [LogLayout("dates", c, support=ROW_PER_FAILURE - MARGIN) for c in found[1:]]
            return [LogLayout("dates", found[0], because=because), *rivals]
    return [LogLayout("dates", column) for column in columns]


def _earliest(columns: list[Column]) -> Column | None:
    """Return the column that is no later than the others in any row, in whatever language."""

    def is_ever_after(one: Column, other: Column) -> bool:
        unit = "datetime64[s]" if other.has_times_of_day else "datetime64[D]"
        return bool(np.any(one.moments.astype(unit) > other.moments))

    # The start of a sprint or a release is early too, but many rows share it.
    most = max((len(column.distinct) for column in columns), default=0)
    own = [column for column in columns if FEW_DATES * len(column.distinct) >= most]
    own = [c for c in own if c.table.mostly(c.place, is_one_value)]
    first = [one for one in own if not any(is_ever_after(one, other) for other in own)]
    # One that cannot be read is to be corrected, and is no reason to take a later one.
    return max(first, key=lambda c: (np.isnat(c.moments).all(), c.has_times_of_day), default=None)


def _layouts_by_values(log: FailureLog, oddly_named: list[Column]) -> list[LogLayout]:
    """Use the only column that is left, or two of which one is the other's running sum."""
    clock_like = (None, Role.TIMES, Role.AMOUNT, Role.PERIOD, Role.LENGTHS)
    left = [column for column in log.amounts if column.role in clock_like]
    for steps, totals in _running_sums(left):
        if steps.role or totals.role or not steps.could_count:
            return [LogLayout("times", totals, steps)]
    filled = [column for column in log.columns if column.holds is not Holds.NOTHING]
    if len(filled) == 1:
        left = [c for c in log.amounts if c.role is not Role.INDEX or c.numbers_rows]
    numbered = any(c.role is Role.INDEX or (c.numbers_rows and c not in left) for c in log.columns)
    timed = oddly_named or [column for column in left if column.role is Role.AMOUNT]
    if len(timed) == 1 and not timed[0].numbers_rows:
        return _times_or_gaps(timed[0])
    if len(left) == 1 and (len(filled) == 1 or numbered or left[0].role is Role.LENGTHS):
        return _times_or_gaps(left[0])
    return []


def _running_sums(columns: list[Column]) -> Iterator[tuple[Column, Column]]:
    for steps, totals in itertools.permutations(columns[:MOST_PAIRED], 2):
        if steps.adds_up_to(totals) and not totals.numbers_rows:
            yield steps, totals


def _named_counts(log: FailureLog) -> list[LogLayout]:
    counts, totals = log.named(Role.COUNTS), log.named(Role.CUMULATIVE)
    if totals and totals[0].name.has(keywords.DISTINCT):
        counts = []
    if not (counts or totals):
        return _repairs(log)
    countable = [c for c in log.amounts if c.role in (None, Role.COUNTS, Role.CUMULATIVE)]
    if whole := [column for column in totals if _is_sum_of_others(column, countable)]:
        counts = whole
    for steps, running in _running_sums(countable):
        is_total = (running in totals and not counts) or (running in counts and steps.role)
        if steps in counts or is_total:
            return [LogLayout("counts", steps, running, support=NAMED_COUNTS)]
    for twin in (column for column in totals if counts and column not in counts):
        must_agree = twin.name.is_cumulative or (twin.name.names_failures and not twin.falls_often)
        if must_agree and not (twin.name.unknown_words or counts[0].name.unknown_words):
            return [LogLayout("counts", column, twin, support=NAMED_COUNTS) for column in counts]
    columns = _prefer_failure_names([*counts, *totals])
    columns = [column for column in columns if not column.name.unknown_words] or columns
    columns = [column for column in columns if column in counts] or columns
    return [each for c in columns for each in _counts(log, c, _name_support(log, c))]


def _is_sum_of_others(total: Column, columns: list[Column]) -> bool:
    """Return whether the column sums the others, as Total does Critical, Major and Minor."""
    parts = [c.values for c in columns if c.role is not Role.CUMULATIVE and c.could_count]
    if len(parts) < 2 or total.values is None:
        return False
    return np.array_equal(np.sum(np.array(parts), axis=0), total.values)


def _name_support(log: FailureLog, column: Column) -> int:
    """Score a name of counts. Beside a report's date or beside gaps, it may count anything."""
    if log.named(Role.GAPS) and not _clocks_beside(log, column):
        return ROW_PER_FAILURE + MARGIN
    if column.name.unknown_words and _is_an_export(log):
        return LAST_RESORT
    opened = any(date.name.is_opening for date in log.dates)
    return ROW_PER_FAILURE if opened and not column.name.names_failures else NAMED_COUNTS


def _counts(log: FailureLog, column: Column, support: int) -> list[LogLayout]:
    """Read a column as each interval's count or as a running total, by its name and values."""
    own = LogLayout("counts", column, support=support)
    running = LogLayout("cumulative", column, support=support)
    name = column.name
    if log.table.width == 1 and column.never_falls and not column.could_count:
        return [LogLayout("times", column)]
    if name.is_cumulative or (column.role is Role.CUMULATIVE and not column.falls_often):
        return [running]
    rivals = _row_per_failure(log) if column.numbers_rows else []
    if timed := next((each for each in rivals if not clocks.is_even(each.column.steps)), None):
        because = f"{column.label} reads 1, 2, 3 ..., so it may only number them"
        runner_up = replace(own, support=support - MARGIN)
        return [replace(timed, support=support, because=because), runner_up]
    if column.values is None:
        return [own]
    values = column.values * log.chosen
    if periods := clocks.rows_by_period(log, column):
        values = np.array([values[rows].sum() for rows in periods[0]])
    if len(values) < PATTERN_ROWS - 1 or values[-1] <= values[0]:
        return [own]
    steps = np.diff(values)
    if np.any(steps < 0):
        return [replace(own, warning=_typo_warning(column, values))]
    # Totals level off as reliability grows. Counts that rise ever faster are a product in trouble.
    levels_off = steps[-1] < max(steps.max(), values[0]) and len(values) >= PATTERN_ROWS
    is_own_by_name = name.has(keywords.EACH) or name.says("fc", "new") or name.words == ["fault"]
    running = replace(running, because="its numbers never fall")
    times = [LogLayout("times", column, support=support)] if log.table.width == 1 else []
    if levels_off and not is_own_by_name:
        return [own, replace(running, support=support + MARGIN), *times]
    return [replace(own, support=support + MARGIN), running, *times]


def _typo_warning(column: Column, values: Floats) -> str:
    falls = np.flatnonzero(np.diff(values) < 0)
    slight = np.all(values[falls + 1] >= (1 - SMALL_FALL) * values[falls])
    if len(values) < TYPO_ROWS or len(falls) > FEW_FALLS * (len(values) - 1) or not slight:
        return ""
    before, after = values[falls[0]], values[falls[0] + 1]
    return (
        f"The numbers in {column.label} were taken as each interval's own count, but they rise "
        f"like running totals, apart from the fall from {before:g} to {after:g}. Pass --as counts "
        "if that is right. If not, correct the fall and pass --as cumulative."
    )


def _repairs(log: FailureLog) -> list[LogLayout]:
    """Use the counts of fixed faults in place of found ones, if there is nothing better."""
    if any(column.role is None and column.could_count for column in log.amounts):
        return []
    found = []
    for column in log.named(Role.REPAIRS):
        if column.name.says("open", "remaining", "left", "backlog", "outstanding", "unresolved"):
            continue
        warning = (
            f"Going by its name, {column.label} counts repairs, which lag behind the failures. "
            f"It was read for want of those. Pass {column.flag('--column')} if that is meant."
        )
        # It must beat a reading of the periods as failures, but not that of a tracker's rows.
        support = NAMED_COUNTS if _rows_are_periods(log, column) else LAST_RESORT
        found += [replace(each, warning=warning) for each in _counts(log, column, support)]
    return found


def _unnamed_counts(log: FailureLog, only: Column | None = None) -> list[LogLayout]:
    """Take whole numbers under an unknown name as counts, if another column may be a clock."""
    columns = [c for c in log.amounts if c.role is None and not c.numbers_rows]
    if only:
        columns = [only]
    # A typo in such a column is to be refused, and must not let the clock pass for failures.
    columns = [column for column in columns if column.could_count or column.values is None]
    for steps, running in _running_sums(columns):
        if _rows_are_periods(log, steps):
            return [LogLayout("counts", steps, running, support=NAMED_COUNTS)]
    found = []
    for column in columns:
        if _rows_are_periods(log, column):
            support = NAMED_COUNTS
        elif _could_be_periods(log, column) and not column.is_binary:
            has_zeros = column.values is not None and not column.values.all()
            is_plural = column.name.text.lower().endswith("s")
            support = ROW_PER_FAILURE + (MARGIN if has_zeros or is_plural else -MARGIN)
        else:
            continue
        found += _counts(log, column, support)
    return found


def _clocks_beside(log: FailureLog, column: Column) -> list[Column]:
    timed = [c for c in log.amounts if c.role in (Role.TIMES, Role.PERIOD, Role.AMOUNT)]
    return [clock for clock in (*log.dates, *timed) if clock is not column]


def _rows_are_periods(log: FailureLog, column: Column) -> bool:
    labels = [c for c in log.columns if c.role is Role.PERIOD and c.holds is Holds.TEXT]
    others = [] if _has_sign_of_single_failures(log) else _clocks_beside(log, column)
    steady = (clocks.is_even(c.steps) or (c.role is Role.PERIOD and c.steps.all()) for c in others)
    return any(map(clocks.labels_rows, labels)) or any(steady)


def _could_be_periods(log: FailureLog, column: Column) -> bool:
    """Return whether no two rows have the same time, and no date has a time of day."""
    if _has_sign_of_single_failures(log) or _is_an_export(log):
        return False
    steps = (c.steps for c in _clocks_beside(log, column) if not c.has_times_of_day)
    return any(each.size and (np.all(each > 0) or np.all(each < 0)) for each in steps)


def _is_an_export(log: FailureLog) -> bool:
    """Return whether the values are those of a tracker's records, whatever the names say."""
    is_stamped = any(column.has_times_of_day for column in log.dates)
    has_types = bool(log.dates and type_column(log))
    return has_types or (is_stamped and _has_sign_of_single_failures(log))


def _has_sign_of_single_failures(log: FailureLog) -> bool:
    def is_sign(column: Column) -> bool:
        name = column.name
        if column.role is Role.INDEX:
            return name.names_failures or name.says("id", "key", "iid")
        if column.holds is Holds.DATES:
            return name.is_opening or name.names_failures
        timed = column.role in (Role.TIMES, Role.AMOUNT) and name.names_failures
        return timed or column.role in (Role.GAPS, Role.INDICATOR) or name.says("title", "summary")

    stamped = (c for c in log.dates if c.has_times_of_day and not clocks.is_even(c.steps))
    return any(map(is_sign, log.columns)) or len(list(stamped)) > 1


def _stated_layout(log: FailureLog, form: Form) -> LogLayout:
    """Return the layout of the form that the user stated with `--as`, by finding its column."""
    if (chosen := log.options.get("column")) is not None:
        return LogLayout(form, log.find(chosen, "--column"))
    if form == "dates":
        named = [c for c in log.amounts if c.role is Role.DATES or c.name.is_opening]
        found = [each.column for each in _dated_layouts(log)]
        return LogLayout(form, _only(log, found or named or log.named(Role.TIMES) or log.amounts))
    for role in _ROLES[form]:
        if columns := log.named(role):
            return LogLayout(form, _only(log, columns))
        _require_numbers(log, _ROLES[form][:1])
    _require_numbers(log, _FAILURE_ROLES)
    return LogLayout(form, _remaining_column(log, form))


def _remaining_column(log: FailureLog, form: Form) -> Column:
    free = (None, Role.REPAIRS) if form in COUNTED else (None, Role.PERIOD)
    columns = [column for column in log.amounts if column.role in free or len(log.amounts) == 1]
    if len(columns) > 1:
        columns = [column for column in columns if not column.numbers_rows]
    column = _only(log, columns)
    if log.table.width > 1:
        _require_more_than_numbering(column)
    return column


def _only(log: FailureLog, columns: list[Column]) -> Column:
    if not columns:
        raise _no_failure_column(log)
    return log.only(columns, "be the one to read", "--column")


def _no_failure_column(log: FailureLog) -> Exception:
    table = log.table
    found = ", ".join(filter(None, table.names)) or counted(table.width, "unnamed column")
    cause = f"no column is known as failure data ({found})"
    return layouts.NotFailureDataError(f"{table.sheet.place}: {cause}.\n{layouts.FORM_ADVICE}")


def _require_more_than_numbering(column: Column) -> None:
    if column.numbers_rows:
        cause = f"{column.label} reads 1, 2, 3 ..., so it may only number the rows"
        column.table.refuse(0, cause, "Name the column that holds the failures with --column.")


def _require_numbers(log: FailureLog, roles: Collection[Role], way_out: str = _ANOTHER) -> None:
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
            log.table.refuse_cell(row, column.place, "a number", f"Correct the column. {way_out}")
