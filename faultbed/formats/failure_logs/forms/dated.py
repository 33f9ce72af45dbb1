"""Reads tables with calendar dates, such as a bug tracker's export. Time is counted in days."""

import calendar
import datetime as dt
import itertools
from collections import Counter
from dataclasses import replace

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.formats.failure_logs.forms.grouped import from_spans
from faultbed.formats.failure_logs.log import keywords
from faultbed.formats.failure_logs.log.columns import PATTERN_ROWS, Column, FailureLog
from faultbed.formats.failure_logs.log.layouts import LogLayout, OutOfOrderError
from faultbed.formats.failure_logs.log.options import LONGEST_DAYS, Marks, Options, date_option
from faultbed.formats.failure_logs.rows.endings import Ending
from faultbed.formats.tables.date_columns import english_cells, read_dates
from faultbed.formats.tables.dates import DAY, MONTH_ONLY, WEEK_ONLY
from faultbed.formats.tables.table import Table
from faultbed.support.arrays import Floats
from faultbed.support.errors import InputError
from faultbed.support.text import counted

WEEK_DAYS, YEAR_DAYS = 7, 365
# A date is suspect if it lies so many times the span of the others away from them.
OUTLIER_FACTOR = 4
# A silence matters if the rate so far would have brought so many failures in it. Chance
# alone leaves one such silence in twenty.
SIGNIFICANT_SILENCE = 3


def read_events(log: FailureLog, column: Column, ending: Ending) -> FailureData:
    """Read a row for each failure, in any order."""
    options = log.options
    if column.name.is_later and options.get("column") is None:
        cause = f"the only date, in {column.label}, is not that on which a failure was reported"
        way_out = f"Export the opening date too, or pass {column.flag('--column')} to use this one."
        log.table.refuse(0, cause, way_out)
    if ending.start is not None and options.get("start") is None:
        (start,) = read_dates(log.table.part([ending.start]), column.place)
        options = options | {"start": start}
    if ending.ends_testing and options.get("end") is None:
        (end,) = read_dates(log.table.part([-1]), column.place)
        has_time = ":" in column.texts[-1] and isinstance(log.table.cells(column.place)[-1], str)
        options = options | {"end": end if has_time or end.time() != dt.time() else end.date()}
    if options.get("clock") == "shared":
        every = sorted(read_dates(log.table.draft(), column.place))
        last = every[-1] if every[-1].time() != dt.time() else every[-1].date()
        options = options | {"start": options.get("start") or every[0].date()}
        options["end"] = options.get("end") or last
    elif not log.chosen.all():
        log.table.notes.append("The other rows set the start and the end only with --clock shared.")
    if not ending.failed.any():
        log.table.refuse(0, "none of the rows is a failure")
    table = log.table.part(np.flatnonzero(ending.failed).tolist())
    table.notes, table.warnings = log.table.notes, log.table.warnings
    moments = read_dates(table, column.place)
    if not log.chosen.all() and options.get("clock") is None and options.get("end") is None:
        _warn_of_early_end(log, column, moments)
    if span := _span(table, column.place):
        table.notes.append(f"Each row is a failure, dated to the {span} in {column.label}.")
        tally, distinct = Counter(moments), sorted(set(moments))
        counts = np.array([tally[moment] for moment in distinct], dtype=np.float64)
        return _from_starts(table, distinct, counts, span, options)
    earliest = min(moments)
    origin = _origin(table, options, dt.datetime.combine(earliest.date(), dt.time()), earliest)
    days = np.sort([(moment - origin) / DAY for moment in moments])
    if days[-1] > LONGEST_DAYS:
        cause = f"{earliest} is over a century before the last failure"
        table.refuse(moments.index(earliest), cause)
    _warn_of_outliers(table, moments, days)
    table.notes.append(f"Each row is a failure, dated in {column.label}.")
    if np.any(days % 1):
        return _until(table, FailureData.from_times(days), origin, options)
    table.notes.append("The dates have no time of day, so failures were counted for each day.")
    return _until(table, FailureData.from_counts(np.bincount(days.astype(int))), origin, options)


def _warn_of_early_end(log: FailureLog, column: Column, chosen: list[dt.datetime]) -> None:
    """Warn if the chosen rows end well before others that were tested alongside them."""
    others = list(filter(None, column.moments[~log.chosen].tolist()))
    first, last = min(chosen), max(chosen)
    silence, span = max(others, default=last) - last, last - first + DAY
    is_alongside = any(first <= moment <= first + span / 2 for moment in others)
    if is_alongside and len(chosen) * (silence / span) >= SIGNIFICANT_SILENCE:
        log.table.warnings.append(
            f"The chosen rows end on {last:%Y-%m-%d}, and the others go on for "
            f"{counted(round(silence / DAY), 'more day')}. Testing was taken to end on that date, "
            "and forecasts start there. Pass --clock shared if it went on with no failure, or "
            "--clock separate if it stopped."
        )


def _warn_of_outliers(table: Table, moments: list[dt.datetime], days: Floats) -> None:
    """Warn of a lone date, such as a mistyped year or 1970, which stretches the history."""
    distinct = np.unique(days)
    if len(distinct) <= PATTERN_ROWS:
        return
    for gap, moment in zip(np.diff(distinct)[[0, -1]], (min(moments), max(moments)), strict=True):
        rest = np.ptp(distinct) - gap
        if gap + rest >= YEAR_DAYS and gap > OUTLIER_FACTOR * rest:
            table.warnings.append(
                f"The date on {table.line(moments.index(moment))}, {moment:%Y-%m-%d}, is "
                f"{gap:,.0f} days from any other, and was read as it stands. If it is a slip, "
                "correct it."
            )


def read_periods(log: FailureLog, layout: LogLayout, counts: Floats) -> FailureData:
    """Read dated counts. A date starts its period, except for totals, months' ends and "End"."""
    table, options, clock = log.table, log.options, layout.clock
    assert clock
    moments, cumulative = read_dates(table, clock.place), layout.form == "cumulative"
    order = sorted(range(len(moments)), key=moments.__getitem__)
    for earlier, row in itertools.pairwise(order):
        if moments[earlier] == moments[row]:
            way_out = "If each row is one failure, pass --as dates."
            table.refuse(row, "this date has a count already", way_out, OutOfOrderError)
    moments, counts = [moments[row] for row in order], counts[order]
    span = _span(table, clock.place)
    month_ends = all((moment + DAY).day == 1 for moment in moments)
    named = clock.name.has(keywords.END) or clock.name.says("as of", "w e")
    ends = layout.marks == "end" if layout.marks else cumulative or month_ends or named
    if ends and not span:
        table.notes.append(f"Each period ends with its date in {clock.label}.")
        return _from_ends(table, moments, counts, options)
    monthly = len(moments) > 1 and len({moment.day for moment in moments}) == 1
    span = span or ("month" if monthly and layout.marks != "unit" else "")
    unlisted = "" if layout.marks == "start" else ", and one with no row had no failure"
    table.notes.append(f"Each period starts on its date in {clock.label}{unlisted}.")
    return _from_starts(table, moments, counts, span, options)


def _span(table: Table, column: int) -> str:
    """Return "month" or "week" if the dates name whole ones, and otherwise ""."""
    spans = {"month": MONTH_ONLY, "week": WEEK_ONLY}
    first = str(english_cells(table.part([0]), column)[0])
    return next((name for name, pattern in spans.items() if pattern.fullmatch(first)), "")


def _from_starts(
    table: Table, moments: list[dt.datetime], counts: Floats, span: str, options: Options
) -> FailureData:
    origin = _origin(table, options, moments[0], moments[0])
    starts = np.array([(moment - origin) / DAY for moment in moments])
    if span == "month":
        lengths = [calendar.monthrange(moment.year, moment.month)[1] for moment in moments]
        ends = np.minimum(starts + lengths, np.append(starts[1:], np.inf))
    elif span == "week":
        ends = starts + WEEK_DAYS
    else:
        ends = _period_ends(table, starts, options.get("marks"))
    return _until(table, from_spans(starts, ends, counts), origin, options)


def _period_ends(table: Table, starts: Floats, marks: Marks | None) -> Floats:
    """Make each period as long as the shortest step between dates, unless `marks` differs."""
    steps = np.diff(starts)
    if not len(steps):
        return starts + 1
    if marks == "start":
        return np.append(starts[1:], starts[-1] + steps[-1])
    step = steps.min()
    on_a_grid = np.allclose(steps / step, np.rint(steps / step))
    if not on_a_grid and np.any(steps % 1):
        cause = "the dates are unevenly spaced, so the periods' lengths are not clear"
        table.refuse(0, cause, "Pass --marks start or --marks end, or --as dates.")
    if marks == "unit" or not on_a_grid:
        step = min(step, 1)
    is_usual = step <= 1 or not step % WEEK_DAYS or not np.ptp(steps)
    if not marks and not (on_a_grid and is_usual):
        table.warnings.append(
            "The dates are unevenly spaced. Each count was taken to be for "
            f"{counted(int(step), 'day')} from its date. Pass --marks unit if each is one day's, "
            "or --marks start or --marks end if each date starts or ends a period that reaches "
            "to its neighbour."
        )
    ends: Floats = starts + step
    return ends


def _from_ends(
    table: Table, moments: list[dt.datetime], counts: Floats, options: Options
) -> FailureData:
    """Bin by end dates. A first count of 0 marks the start, or else two first periods are equal."""
    whole_days = all(moment.time() == dt.time() for moment in moments)
    ends = [moment + DAY for moment in moments] if whole_days else moments
    second_period = ends[1] - ends[0] if len(ends) > 1 else DAY
    usual = ends[0] - second_period if counts[0] else ends[0]
    origin = _origin(table, options, usual, ends[0])
    days = np.array([(end - origin) / DAY for end in ends])
    kept = (days > 0) | (counts > 0)
    return _until(table, FailureData.from_counts(counts[kept], days[kept]), origin, options)


def _origin(
    table: Table, options: Options, usual: dt.datetime, earliest: dt.datetime
) -> dt.datetime:
    origin = date_option(table, options, "start", None) or usual
    if earliest < origin:
        raise InputError(f"--start {options['start']} is after {earliest}, where the data begins.")
    table.notes.append(f"Time is in days from {origin}.")
    return origin


def _until(table: Table, data: FailureData, origin: dt.datetime, options: Options) -> FailureData:
    end = date_option(table, options, "end", origin)
    if end and (end - origin) / DAY < data.end:
        way_out = "To fit only the early part, pass --until."
        raise InputError(f"--end {options['end']} is before the last failure. {way_out}")
    return replace(data.until((end - origin) / DAY if end else None), origin=origin)
