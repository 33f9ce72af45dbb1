"""Tables with a row for each interval."""

import numpy as np

from faultbed.analysis.data import FailureData, Floats, Intervals
from faultbed.analysis.reading import timed
from faultbed.analysis.reading.names import Role, role_of
from faultbed.analysis.reading.options import Options, number_option
from faultbed.tables.table import Table, never_fall


def read_counts(table: Table, column: int, cumulative: bool, totals: int | None = None) -> Floats:
    """The failures in each interval."""
    counts = timed.amounts(table, column, "count")
    if (fractions := np.flatnonzero(counts % 1)).size:
        table.refuse(int(fractions[0]), f"the count {counts[fractions[0]]:g} is not a whole number")
    cells = table.rows[-1].cells
    if len(counts) > 2 and "" in cells[:column] and 0 < counts[-1] == counts[:-1].sum():
        table.refuse(
            -1, "it looks like the total of the rows above", "Remove it, or label it Total."
        )
    if totals is not None:
        timed.require_agreement(table, counts, table.numbers(totals), column, totals)
    if cumulative:
        timed.require_rising(
            table, counts, "cumulative count", "If each is one interval's, pass --as counts."
        )
        table.notes.append(f"Cumulative counts are in {table.label(column)}.")
        return np.diff(counts, prepend=0)
    table.notes.append(f"Counts for each interval are in {table.label(column)}.")
    if totals is None and never_fall(counts):
        table.notes.append("They never fall: if they are running totals, pass --as cumulative.")
    return counts


def read_ends(table: Table, counts: Floats, clock: int | None, options: Options) -> FailureData:
    origin = number_option(options, "start")
    if clock is None:
        table.notes.append("Each row is one unit of time; --time-column says otherwise.")
        return timed.ending(FailureData.from_counts(counts), origin or 0, options)
    ends = timed.amounts(table, clock, "time")
    timed.require_rising(
        table, ends, "time", "Correct it. If these are lengths, pass --as intervals."
    )
    if origin is None:
        # Week 14 is the name of one week. A time of 14 is the end of all that came before.
        named = bool(table.names) and role_of(table.names[clock]) is Role.PERIOD and len(ends) > 1
        steps = np.diff(ends)
        if named and np.ptp(steps) and ends[0] > 9_999:
            cause = f"{ends[0]:g} looks like a year and a period"
            table.refuse(0, cause, "Write dates, or pass --time-column rows.")
        even = named and np.median(steps) == steps.min()
        origin = float(ends[0] - steps.min()) if even else 0
    lengths = np.diff(ends, prepend=origin)
    if (empty := np.flatnonzero((lengths < 0) | (lengths == 0) & (counts > 0))).size:
        table.refuse(
            int(empty[0]),
            f"the interval that ends at {ends[empty[0]]:g} has no length, yet it has failures",
            "Correct it. For the first row, pass --start; for a row a failure, --as times.",
        )
    table.notes.append(
        f"Intervals end at {table.label(clock)}, and the first starts at {origin:g}."
    )
    data = FailureData.from_counts(counts[lengths > 0], ends[lengths > 0] - origin)
    return timed.ending(data, origin, options)


def read_lengths(
    table: Table, column: int, clock: int, indicator: int | None, options: Options
) -> FailureData:
    """pysrat's layout: a length, the failures inside it, and whether another one ends it."""
    counts = read_counts(table, column, cumulative=False)
    lengths = timed.amounts(table, clock, "length")
    table.notes.append(
        f"The intervals' lengths are in {table.label(clock)}, as in pysrat's layout."
    )
    ends = np.cumsum(lengths)
    times = ends[:0] if indicator is None else ends[timed.failed_rows(table, indicator)]
    if indicator is not None:
        table.notes.append(f"A 1 in {table.label(indicator)} is a failure at its interval's end.")
    if (empty := np.flatnonzero((lengths == 0) & (counts > 0))).size:
        table.refuse(int(empty[0]), "the interval has no length, yet it has failures inside it")
    if indicator is None and not counts.any():
        table.refuse(0, f"{table.label(column)} is 0 throughout, and there is no indicator column")
    data = FailureData(times, float(ends[-1]))
    if counts.any():
        kept = lengths > 0
        intervals = Intervals(np.append(0, ends[:-1])[kept], ends[kept], counts[kept])
        data = FailureData(times, data.end, intervals)
    return timed.ending(data, number_option(options, "start") or 0, options)
