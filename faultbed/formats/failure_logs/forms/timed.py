"""Reads tables with a row for each failure, and its time or the time since the last."""

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.formats.failure_logs.log.columns import PATTERN_ROWS, Column, FailureLog, mismatches
from faultbed.formats.failure_logs.log.layouts import LogLayout, OutOfOrderError
from faultbed.formats.failure_logs.log.options import apply_end, number_option
from faultbed.formats.failure_logs.rows.endings import Ending
from faultbed.formats.tables.dates import CLOCK, serial_kind
from faultbed.formats.tables.table import Table
from faultbed.support.arrays import Floats

# The first failure is suspiciously late if it comes after so many times the span of the rest.
LATE_START = 10


def read_times(log: FailureLog, layout: LogLayout, ending: Ending) -> FailureData:
    table, column = log.table, layout.column
    times = amounts(table, column, "failure time")
    way_out = "If these are times between failures, pass --as gaps. If not, sort the rows."
    if layout.twin:
        way_out = f"Correct it, or pass {layout.twin.flag('--column')}."
    require_rising(table, times, "failure time", way_out)
    if layout.twin:
        require_agreement(table, amounts(table, layout.twin, "gap"), times, layout.twin, column)
    table.notes.append(f"Failure times are in {column.label}.")
    origin = number_option(log.options, "start")
    if origin is None and ending.start is not None:
        origin = float(times[ending.start])
    if origin is None:
        _warn_of_late_origin(table, column, times)
    return _failure_data(log, times, ending, origin or 0)


def _warn_of_late_origin(table: Table, column: Column, times: Floats) -> None:
    if earlier := column.carried_over:
        table.warnings.append(
            f"Time counts from 0, but {column.label} seems to go on from the rows before, which "
            f"reach {earlier:.10g}. Pass --start {earlier:.10g} if these began then, or --start 0."
        )
        return
    if len(times) < PATTERN_ROWS - 1:
        return
    span = times[-1] - times[0]
    like_a_clock = all(CLOCK.fullmatch(text) for text in column.texts) and times[0] > span / 2
    if times[0] > LATE_START * span or like_a_clock:
        kind = None if like_a_clock else serial_kind(times[0], times[-1])
        dates = f", or --as dates if these are {kind}" if kind else ""
        table.warnings.append(
            f"Time counts from 0, yet the failures all lie between {times[0]:.10g} and "
            f"{times[-1]:.10g}. Pass --start with the time at which testing began{dates}."
        )


def read_gaps(log: FailureLog, layout: LogLayout, ending: Ending) -> FailureData:
    table, column = log.table, layout.column
    gaps, origin = table.numbers(column.place), number_option(log.options, "start") or 0
    if len(gaps) >= PATTERN_ROWS and gaps[-1] < 0 <= gaps[:-1].min():
        # Musa's own files end in this way.
        gaps = abs(gaps)
        ending.failed[-1] = False
        sentence = f"The negative gap on {table.line(-1)} was taken for time without a failure."
        if log.options.get("end") is None:
            end = origin + gaps.sum()
            table.warnings.append(f"{sentence} Pass --end {end:.10g} if that is right.")
        else:
            table.notes.append(sentence)
    else:
        way_out = "If it stands for a last stretch without failure, remove it and pass --end."
        gaps = amounts(table, column, "gap", way_out)
    table.notes.append(f"Times between failures are in {column.label}.")
    return _failure_data(log, origin + np.cumsum(gaps), ending, origin)


def amounts(table: Table, column: Column, noun: str, way_out: str = "") -> Floats:
    values = table.numbers(column.place)
    if (values < 0).any():
        row = int(np.argmax(values < 0))
        table.refuse(row, f"the {noun} {values[row]:.10g} is negative", way_out)
    return values


def require_rising(table: Table, values: Floats, noun: str, way_out: str) -> None:
    if (falls := np.flatnonzero(np.diff(values) < 0)).size:
        row = int(falls[0]) + 1
        than = "earlier than" if "time" in noun else "less than"
        before = f"{values[row - 1]:.10g} on {table.line(row - 1)}"
        cause = f"the {noun} {values[row]:.10g} is {than} {before}, so it runs backwards"
        table.refuse(row, cause, way_out, OutOfOrderError)


def require_agreement(
    table: Table, steps: Floats, totals: Floats, step_column: Column, total_column: Column
) -> None:
    """Refuse the table unless one column is the running sum of the other."""
    wrong = mismatches(steps, totals)
    if not wrong.size:
        return
    row, sums = int(wrong[0]), np.cumsum(steps)
    cause = (
        f"{step_column.label} adds up to {sums[row]:.10g} here, but {total_column.label} has "
        f"{totals[row]:.10g}"
    )
    if totals[-1] and np.allclose(sums, totals * sums[-1] / totals[-1], rtol=1e-3):
        cause += f". They differ in unit by a factor of {sums[-1] / totals[-1]:.6g}"
    flags = f"{step_column.flag('--column')} or {total_column.flag('--column')}"
    table.refuse(row, cause, f"Say which to read: {flags}.", OutOfOrderError)


def _failure_data(log: FailureLog, times: Floats, ending: Ending, origin: float) -> FailureData:
    if len(times) and not times[0] >= origin:
        log.table.refuse(0, f"the failure at {times[0]:.10g} is before --start {origin:g}")
    last = float(times.max(initial=origin))
    data = FailureData.from_times(times[ending.failed] - origin, end=last - origin)
    return apply_end(data, origin, log.options)
