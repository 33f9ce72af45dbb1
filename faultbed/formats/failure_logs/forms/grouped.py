"""Reads tables with a row for each interval, on a clock of numbers."""

import math

import numpy as np

from faultbed.analysis.data import FailureData, Intervals
from faultbed.formats.failure_logs.forms import timed
from faultbed.formats.failure_logs.log import keywords
from faultbed.formats.failure_logs.log.clocks import merge_periods, rows_by_period
from faultbed.formats.failure_logs.log.columns import PATTERN_ROWS, Column, FailureLog
from faultbed.formats.failure_logs.log.layouts import LogLayout, OutOfOrderError
from faultbed.formats.failure_logs.log.names import Role
from faultbed.formats.failure_logs.log.options import Marks, apply_end, number_option
from faultbed.support.arrays import Flags, Floats

# No week's or day's number is this large, but a year and a month written together are.
LARGEST_PERIOD = 9_999
# A first interval is suspiciously long if it is so many times as long as all the others.
LONG_FIRST = 5


def read_counts(log: FailureLog, layout: LogLayout) -> tuple[FailureLog, Floats]:
    """Return the log with one row for each interval, and the failures in each."""
    table, column = log.table, layout.column
    counts = timed.amounts(table, column, "count")
    if (fractions := np.flatnonzero(counts % 1)).size:
        cause = f"the count {counts[fractions[0]]:g} is not a whole number"
        way_out = f"Correct it. If these are times, pass {column.flag('--column')} with --as times"
        table.refuse(int(fractions[0]), cause, f"{way_out} or --as gaps.")
    if _ends_with_total(log, column, counts):
        cause = "it looks like the total of the rows above"
        table.refuse(-1, cause, "Remove it, or label it Total.")
    if twin := layout.twin:
        timed.require_agreement(table, counts, table.numbers(twin.place), column, twin)
    kind = "Cumulative counts" if layout.form == "cumulative" else "Counts for each interval"
    table.notes.append(f"{kind} are in {column.label}.")
    if layout.form == "cumulative" and not rows_by_period(log, column):
        return log, _increases(log, layout, counts) * log.chosen
    log, counts = merge_periods(log, column, counts)
    return log, _increases(log, layout, counts) if layout.form == "cumulative" else counts


def _ends_with_total(log: FailureLog, column: Column, counts: Floats) -> bool:
    """Return whether the last count sums the others, in a row with no label or set apart."""
    if len(counts) <= 2 or not 0 < counts[-1] == counts[:-1].sum():
        return False
    if any(other.texts[0] and not other.texts[-1] for other in log.columns[: column.place]):
        return True
    third, second, last = (row.line for row in log.table.rows[-3:])
    return last - second > second - third and not log.table.whole


def _increases(log: FailureLog, layout: LogLayout, totals: Floats) -> Floats:
    column, table = layout.column, log.table
    clock = log.columns[layout.clock.place] if layout.clock else column
    if clock in log.dates and (falls := np.flatnonzero(clock.steps < 0).tolist()):
        cause = f"its date is before that on {table.line(falls[0])}, and totals must be in order"
        way_out = "Sort the rows or correct it. If they are in order, pass --time-column rows."
        table.refuse(falls[0] + 1, cause, way_out, OutOfOrderError)
    way_out = "Correct it."
    if column.role is not Role.CUMULATIVE:
        way_out += " If each is one interval's, pass --as counts."
    timed.require_rising(log.table, totals, "cumulative count", way_out)
    earlier = 0 if log.options.get("clock") else column.carried_over
    if earlier:
        log.table.warnings.append(
            f"The totals in {column.label} seem to go on from the {earlier:g} of the rows before, "
            "so those were taken off. Pass --clock separate if these totals start from 0, or "
            "--clock shared to count the earlier rows' time as well."
        )
    return np.diff(totals, prepend=earlier)


def from_spans(starts: Floats, ends: Floats, counts: Floats) -> FailureData:
    """Bin counts in intervals that need not touch. The time between them had no failure."""
    starts, ends = starts.round(9), ends.round(9)
    edges = np.setdiff1d(np.union1d(starts, ends), [0])
    binned = np.bincount(np.searchsorted(edges, starts, "right"), counts, len(edges))
    return FailureData.from_counts(binned, edges)


def read_clock(log: FailureLog, layout: LogLayout, counts: Floats) -> FailureData:
    table, options, clock = log.table, log.options, layout.clock
    origin = number_option(options, "start")
    if clock is None:
        table.notes.append("Each row is one unit of time; --time-column says otherwise.")
        return apply_end(FailureData.from_counts(counts), origin or 0, options)
    times = timed.amounts(table, clock, "time")
    way_out = "Correct it. If these are lengths, pass --as intervals."
    timed.require_rising(table, times, "time", way_out)
    marks = layout.marks or _marks(log, layout, times, counts)
    if marks == "start":
        origin = float(times[0]) if origin is None else origin
        last_length = times[-1] - times[-2] if len(times) > 1 else 1
        starts, ends = times, np.append(times[1:], times[-1] + last_length)
        sentence = f"Intervals start at {clock.label}, and the last is as long as the one before."
    else:
        origin = _usual_origin(log, clock, times) if origin is None else origin
        starts, ends = np.append(origin, times[:-1]), times
        sentence = f"Intervals end at {clock.label}, and the first starts at {origin:.10g}."
    if marks == "unit":
        if options.get("start") is None:
            origin = min(origin, float(times[0]) - 1)
        starts = np.maximum(ends - 1, np.append(origin, times[:-1]))
        sentence = (
            f"Each number in {clock.label} names one unit of time, and one with no row had no "
            f"failure. The first starts at {origin:g}."
        )
    lengths = ends - starts
    has_no_room = (lengths < 0) | ((lengths == 0) & (counts > 0)) | (starts < origin)
    if (empty := np.flatnonzero(has_no_room)).size:
        cause = f"the interval that ends at {ends[empty[0]]:g} has no length, yet it has failures"
        flags = "For the first row, pass --start or --marks start; for a row a failure, --as times."
        table.refuse(int(empty[0]), cause, f"Correct it. {flags}", OutOfOrderError)
    table.notes.append(sentence)
    kept = lengths > 0
    if marks == "end":
        data = FailureData.from_counts(counts[kept], ends[kept] - origin)
    else:
        data = from_spans(starts[kept] - origin, ends[kept] - origin, counts[kept])
    return apply_end(data, origin, options)


def _marks(log: FailureLog, layout: LogLayout, times: Floats, counts: Floats) -> Marks:
    """Work out what the times mark, and warn if they could as well mark something else."""
    clock, steps = layout.clock, np.diff(times)
    assert clock
    if clock.name.has(keywords.END) or layout.form == "cumulative" or not len(steps):
        return "end"
    if clock.name.has(keywords.START):
        return "start"
    if clock.role is not Role.PERIOD:
        starts_at_zero = not times[0] and counts[0] > 0 and bool(steps.all()) and not np.ptp(steps)
        return "start" if starts_at_zero and log.options.get("start") is None else "end"
    if not np.ptp(steps) or np.any(times % 1) or times[0] > LARGEST_PERIOD or not steps.all():
        return "end"
    # A list of only the days with failures has no zeros, and no common step but one day.
    is_sparse = bool(counts.all()) and math.gcd(*steps.astype(int).tolist()) == 1
    row = int(np.argmax(steps > steps.min())) + 1
    unit = "each number names one unit of time, and those not listed had no failure"
    end = "each number ends an interval that runs from the number before"
    taken, other = (unit, end) if is_sparse else (end, unit)
    marks, rival = ("unit", "end") if is_sparse else ("end", "unit")
    log.table.warnings.append(
        f"The numbers in {clock.label} jump from {times[row - 1]:g} to {times[row]:g} on "
        f"{log.table.line(row)}. It was taken that {taken}; pass --marks {marks} if so. If "
        f"{other}, pass --marks {rival}."
    )
    return "unit" if is_sparse else "end"


def _usual_origin(log: FailureLog, clock: Column, ends: Floats) -> float:
    """Return the first interval's start. Week 14 is one week, but time 14 ends all before it."""
    table, steps = log.table, np.diff(ends)
    for other in log.amounts:
        starts = table.draft().numbers(other.place) if other.name.has(keywords.START) else None
        if starts is not None and np.array_equal(starts[1:], ends[:-1]):
            return float(starts[0])
    if not len(steps):
        return 0
    is_plain_amount = clock.role is Role.AMOUNT and not clock.name.unknown_words
    if clock.role is Role.PERIOD and np.ptp(steps) and ends[0] > LARGEST_PERIOD:
        cause = f"{ends[0]:g} looks like a year and a period"
        table.refuse(0, cause, "Write dates, or pass --time-column rows.")
    if (clock.role is Role.PERIOD or is_plain_amount) and np.median(steps) == steps.min():
        return float(ends[0] - steps.min())
    if len(ends) >= PATTERN_ROWS and ends[0] > LONG_FIRST * steps.max():
        table.warnings.append(
            f"The first interval was taken to run from 0 to {ends[0]:.10g}, far longer than any "
            f"other. Pass --start 0 if so, or --start {ends[0] - steps[0]:.10g} if it is like the "
            "second."
        )
    return 0


def read_lengths(
    log: FailureLog, layout: LogLayout, counts: Floats, ends_in_failure: Flags | None
) -> FailureData:
    """Read each interval's length and count. In pysrat's layout, a failure may also end it."""
    table, clock = log.table, layout.clock
    assert clock
    lengths = timed.amounts(table, clock, "length")
    table.notes.append(f"The intervals' lengths are in {clock.label}.")
    ends = np.cumsum(lengths)
    times = ends[:0] if ends_in_failure is None else ends[ends_in_failure]
    if ends_in_failure is not None:
        table.notes.append("As in pysrat's layout, an indicator of 1 is a failure at the end.")
    if (empty := np.flatnonzero((lengths == 0) & (counts > 0))).size:
        table.refuse(int(empty[0]), "the interval has no length, yet it has failures inside it")
    if ends_in_failure is None and not counts.any():
        cause = f"{layout.column.label} is 0 throughout, and there is no indicator column"
        table.refuse(0, cause)
    data = FailureData(times, float(ends[-1]))
    if counts.any():
        kept = lengths > 0
        intervals = Intervals(np.append(0, ends[:-1])[kept], ends[kept], counts[kept])
        data = FailureData(times, data.end, intervals)
    return apply_end(data, number_option(log.options, "start") or 0, log.options)
