"""Tables with a row for each failure."""

import numpy as np

from faultbed.analysis.data import FailureData, Floats
from faultbed.analysis.reading.options import Options, number_option
from faultbed.errors import InputError
from faultbed.tables.table import Table, plain

# The logs that faultbed writes, by their columns for the times and for the end.
OWN_LOGS = {
    ("run", "endrun"): "It is a campaign's log, so time is in runs.",
    ("failuretime", "endoftesting"): "It is a simulation's log.",
}


def read_times(
    table: Table, column: int, gaps: int | None, indicator: int | None, options: Options
) -> FailureData:
    times = amounts(table, column, "failure time")
    way_out = "If these are times between failures," if gaps is None else "Correct it, or"
    require_rising(table, times, "failure time", f"{way_out} pass --as gaps.")
    if gaps is not None:
        require_agreement(table, amounts(table, gaps, "gap"), times, gaps, column)
    table.notes.append(f"Failure times are in {table.label(column)}.")
    start = number_option(options, "start")
    if start is None and len(times) > 2 and times[0] > 10 * (times[-1] - times[0]):
        table.notes.append("Time counts from 0, long before the first failure; --start moves it.")
    return _history(table, times, indicator, options)


def read_gaps(table: Table, column: int, indicator: int | None, options: Options) -> FailureData:
    way_out = "If it stands for a last stretch without failure, remove it and pass --end."
    origin = number_option(options, "start") or 0
    times = origin + np.cumsum(amounts(table, column, "gap", way_out))
    table.notes.append(f"Times between failures are in {table.label(column)}.")
    return _history(table, times, indicator, options)


def read_own_log(table: Table, time: int, end: int, options: Options) -> FailureData:
    if table.rows and options.get("end") is None:
        options = options | {"end": float(table.numbers(end).max())}
    return read_times(table, time, None, None, options)


def amounts(table: Table, column: int, noun: str, way_out: str = "") -> Floats:
    values = table.numbers(column)
    if (values < 0).any():
        row = int(np.argmax(values < 0))
        table.refuse(row, f"the {noun} {values[row]:.10g} is negative", way_out)
    return values


def require_rising(table: Table, values: Floats, noun: str, way_out: str) -> None:
    if (falls := np.flatnonzero(np.diff(values) < 0)).size:
        row = int(falls[0]) + 1
        than = "earlier than" if "time" in noun else "less than"
        before = table.sheet.at(table.rows[row - 1]).rpartition(", ")[2]
        cause = f"the {noun} {values[row]:.10g} is {than} {values[row - 1]:.10g} on {before}"
        table.refuse(row, f"{cause}, so it runs backwards", way_out)


def require_agreement(
    table: Table, steps: Floats, totals: Floats, steps_column: int, totals_column: int
) -> None:
    """One column must be the running sum of the other, but for the rounding of its decimals."""
    digits = [
        next((d for d in range(9) if np.allclose(v, v.round(d), 0, 1e-10)), 9)
        for v in (steps, totals)
    ]
    slack = 1.5 * 10.0 ** -min(digits) if max(digits) else 0
    wrong = np.flatnonzero(abs(np.diff(totals, prepend=0) - steps) > slack + 1e-9 * totals)
    if not wrong.size:
        return
    row, sums = int(wrong[0]), np.cumsum(steps)
    first, second = table.label(steps_column), table.label(totals_column)
    cause = f"{first} adds up to {sums[row]:.10g} here, but {second} has {totals[row]:.10g}"
    if totals[-1] and np.allclose(sums, totals * sums[-1] / totals[-1], rtol=1e-3):
        cause += f". They differ in unit by a factor of {sums[-1] / totals[-1]:.6g}"
    table.refuse(row, cause, f"Say which to read: --{first} or --{second}.")


def failed_rows(table: Table, indicator: int | None) -> np.typing.NDArray[np.bool_]:
    """Whether each row ends in a failure."""
    if indicator is None:
        return np.ones(len(table.rows), np.bool_)
    flags = table.numbers(indicator)
    if (wrong := np.flatnonzero((flags != 0) & (flags != 1))).size:
        row = int(wrong[0])
        table.refuse(row, f"{table.label(indicator)} must be 0 or 1, not {flags[row]:g}")
    censored = bool(table.names) and plain(table.names[indicator]) == "censored"
    failed: np.typing.NDArray[np.bool_] = flags != censored
    return failed


def ending(data: FailureData, origin: float, options: Options) -> FailureData:
    """The data up to `--end`, which counts on the table's own clock."""
    end = number_option(options, "end")
    if end is not None and not (end - origin) * (1 + 1e-12) >= data.end:
        raise InputError(
            f"--end {end:.10g} is before the end of the data, {data.end + origin:.10g}."
        )
    return data.until(None if end is None else end - origin)


def _history(table: Table, times: Floats, indicator: int | None, options: Options) -> FailureData:
    origin = number_option(options, "start") or 0
    if len(times) and not times[0] >= origin:
        table.refuse(0, f"the failure at {times[0]:.10g} is before --start {origin:g}")
    last = float(times.max(initial=origin))
    data = FailureData.from_times(times[failed_rows(table, indicator)] - origin, end=last - origin)
    return ending(data, origin, options)
