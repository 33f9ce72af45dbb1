"""Tries a table's candidate layouts, and chooses one, with a warning if another also fits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.formats.failure_logs import (
    clocks,
    dated,
    effort,
    grouped,
    known_layouts,
    stated_form,
    timed,
)
from faultbed.formats.failure_logs.bounds import apply_until
from faultbed.formats.failure_logs.candidates import MARGIN, column_layouts, likely_layouts
from faultbed.formats.failure_logs.column_names import Role
from faultbed.formats.failure_logs.columns import Column, FailureLog, Holds
from faultbed.formats.failure_logs.cross_checks import cross_check
from faultbed.formats.failure_logs.endings import Ending, find_ending
from faultbed.formats.failure_logs.layouts import COUNTED, LogLayout, NotFailureDataError
from faultbed.formats.failure_logs.options import NONE, Options, effort_option
from faultbed.formats.failure_logs.trackers import failure_rows
from faultbed.support.arrays import Floats
from faultbed.support.errors import InputError
from faultbed.support.text import counted

_COUNT_OPTIONS = {
    "time_column": "--time-column",
    "marks": "--marks",
    "effort": "--effort",
    "covariates": "--covariate",
}


class Reading(NamedTuple):
    data: FailureData
    guessed: bool = False
    """Whether the table might hold something other than failures."""


def read_log(log: FailureLog) -> Reading:
    table = log.table
    if columns := known_layouts.own_log(log):
        return Reading(apply_until(table, _read_own_log(log, *columns), log.options))
    if not table.rows:
        raise NotFailureDataError(
            f"{table.sheet.place}: no rows hold numbers or dates, so there is nothing to fit."
        )
    log = _oldest_first(log)
    candidates = _candidates(log)
    is_stated = bool(log.options.get("form") or log.options.get("column"))
    plausible = [each for each in candidates if each.support >= candidates[0].support - MARGIN]
    fitting: list[tuple[LogLayout, FailureData]] = []
    refusals: list[InputError] = []
    for candidate in plausible:
        try:
            data = _read(log.draft(), candidate)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            if not any(_are_alike(data, other) for _, other in fitting):
                fitting.append((candidate, data))
    # A typo in the likeliest reading is to be corrected, and is no reason to take another.
    if not fitting or (refusals and fitting[0][0] is not candidates[0]):
        is_other = candidates[0].guessed and type(refusals[0]) is InputError
        raise NotFailureDataError(*refusals[0].args) if is_other and not is_stated else refusals[0]
    (leader, data), *rivals = fitting
    if ties := [rival for rival, _ in rivals if rival.support == leader.support]:
        _refuse_tie(log, leader, ties)
    warnings = [leader.warning] if leader.warning else []
    if rivals:
        warnings.append(_rival_warning(leader, data, *rivals[0]))
    elif not is_stated:
        warnings += _unreadable_rivals(leader, plausible)
    data = replace(data, warnings=(*warnings, *data.warnings))
    return Reading(apply_until(table, data, log.options), leader.guessed and not is_stated)


def _candidates(log: FailureLog) -> list[LogLayout]:
    form, column = log.options.get("form"), log.options.get("column")
    if form:
        return [stated_form.stated_layout(log, form)]
    if column is not None:
        found = column_layouts(log, log.find(column, "--column"))
        return sorted(found, key=lambda candidate: -candidate.support)
    counting = (Role.COUNTS, Role.CUMULATIVE)
    if not log.named(*counting):
        # Without its counts, each interval would pass for one failure.
        way_out = "If each row is one failure, pass --as times, gaps or dates."
        stated_form.require_numbers(log, counting, way_out)
    found = likely_layouts(log)
    if not found or not (found[0].column.role in stated_form.FAILURE_ROLES or log.dates):
        stated_form.require_numbers(log, stated_form.FAILURE_ROLES)
    if not found:
        raise stated_form.no_failure_column(log)
    leader = found[0]
    if leader.form == "times" and log.table.names and leader.column.role is not Role.TIMES:
        stated_form.require_more_than_numbering(leader.column)
    return found


def _oldest_first(log: FailureLog) -> FailureLog:
    """Reverse the rows if the table's clock runs backwards from top to bottom."""
    if log.options.get("form") == "gaps" and len(log.amounts) == 1 and not log.dates:
        return log
    named = [column for column in log.amounts if _keeps_time(log, column)]
    directions = set()
    for column in (*log.dates[:1], *named):
        steps = np.array(clocks.time_steps(column) or [])
        if len(steps) > 1 and steps.any():
            directions.add("backwards" if np.all(steps <= 0) else "other")
    if directions != {"backwards"}:
        return log
    log.table.notes.append("The rows run from the newest to the oldest.")
    return log.part(list(reversed(range(len(log.table.rows)))))


def _keeps_time(log: FailureLog, column: Column) -> bool:
    if column.role is Role.TIMES:
        return column.name.is_cumulative or column.name.names_failures
    if column.role is Role.INDEX:
        return column.name.names_failures and not column.name.is_key
    return column.role is Role.PERIOD and not column.name.says("interval", "period")


def _read(log: FailureLog, layout: LogLayout) -> FailureData:
    """Read one layout. The notes and warnings are gathered in `log`, which must be a draft."""
    if layout.form in COUNTED:
        layout = clocks.with_clock(log, layout)
        periods, counts = grouped.read_counts(log, layout)
        data, indicator = _read_intervals(periods, layout, counts)
        data = effort.with_covariates(periods, layout, data)
        log.table.notes, log.table.warnings = periods.table.notes, periods.table.warnings
    else:
        for option, flag in _COUNT_OPTIONS.items():
            if log.options.get(option) not in (None, NONE, [], ()):
                raise InputError(f"{flag} goes with counts, and these are {layout.form}.")
        ending = find_ending(log, layout.column)
        failed = ending.failed & failure_rows(log, layout.column)
        data = _read_rows(log, layout, ending._replace(failed=failed))
        indicator = ending.indicator
    cross_check(log, layout, data, {layout.column, layout.twin, layout.clock, indicator})
    return _with_notes(log, data)


def _read_intervals(
    log: FailureLog, layout: LogLayout, counts: Floats
) -> tuple[FailureData, Column | None]:
    if (name := effort_option(log.options)) is not None:
        if layout.clock and layout.form != "intervals":
            # The table's own clock still says whether the rows are in order.
            options: Options = {"marks": layout.marks or "end"}
            _read_intervals(replace(log.draft(), options=options), layout, 0 * counts)
        return effort.on_effort_clock(log, layout, counts, log.find(name, "--effort")), None
    if layout.form == "intervals":
        if log.has_indicator or log.options.get("indicator") not in (None, NONE):
            ending = find_ending(log, layout.column)
            if ending.indicator:
                failed = ending.failed & log.chosen
                return grouped.read_lengths(log, layout, counts, failed), ending.indicator
        return grouped.read_lengths(log, layout, counts, None), None
    if layout.clock and layout.clock.holds is Holds.DATES:
        return dated.read_periods(log, layout, counts), None
    return grouped.read_clock(log, layout, counts), None


def _read_rows(log: FailureLog, layout: LogLayout, ending: Ending) -> FailureData:
    if layout.form == "dates":
        return dated.read_events(log, layout.column, ending)
    if layout.form == "gaps":
        return timed.read_gaps(log, layout, ending)
    if layout.column.role is not Role.TIMES and not (log.options.get("form") or layout.twin):
        log.table.notes.append(
            "The numbers never fall, so they were taken for times; --as gaps says otherwise."
        )
    return timed.read_times(log, layout, ending)


def _read_own_log(log: FailureLog, times: Column, end: Column) -> FailureData:
    if log.table.rows and log.options.get("end") is None:
        options = log.options | {"end": float(log.table.numbers(end.place).max())}
        log = replace(log, options=options)
    if log.options.get("start") is None:
        log = replace(log, options=log.options | {"start": 0})
    data = timed.read_times(log, LogLayout("times", times), Ending(log.chosen))
    return _with_notes(log, data)


def _with_notes(log: FailureLog, data: FailureData) -> FailureData:
    notes, warnings = dict.fromkeys(log.table.notes), dict.fromkeys(log.table.warnings)
    return replace(data, notes=tuple(notes), warnings=tuple(warnings))


def _are_alike(one: FailureData, other: FailureData) -> bool:
    same_steps = all(map(np.array_equal, one.cumulative, other.cumulative))
    return same_steps and (one.end, one.grouped) == (other.end, other.grouped)


def _unreadable_rivals(leader: LogLayout, plausible: list[LogLayout]) -> list[str]:
    """Warn of other columns of counts that lost only because some cell is not a number."""
    return [
        f"It was taken that {leader.meaning}. It could be that {rival.meaning}, but "
        f"some of its cells are not numbers. Pass {leader.flags(rival)}, or correct "
        f"them and pass {rival.flags(leader)}."
        for rival in plausible
        if rival.support == leader.support and rival.column is not leader.column
        if rival.form in COUNTED and rival.column.values is None
    ]


def _refuse_tie(log: FailureLog, leader: LogLayout, ties: list[LogLayout]) -> None:
    layouts = [leader, *ties]
    meanings = ", or ".join(layout.meaning for layout in layouts)
    others = [ties[0], *[leader] * len(ties)]
    flags = " or ".join(map(LogLayout.flags, layouts, others))
    kind = NotFailureDataError if all(each.guessed for each in layouts) else InputError
    place = log.table.sheet.at(log.table.rows[0])
    raise kind(f"{place}: it could be that {meanings}.\nPass {flags}.")


def _rival_warning(
    leader: LogLayout, data: FailureData, rival: LogLayout, other: FailureData
) -> str:
    def outcome(candidate: LogLayout, data: FailureData) -> str:
        since = f", since {candidate.because}" if candidate.because else ""
        failures = counted(data.failures, "failure")
        return f"{candidate.meaning}{since}, which makes {failures} by time {data.end:.7g}"

    return (
        f"It was taken that {outcome(leader, data)}. But it could be that {outcome(rival, other)}. "
        f"Pass {leader.flags(rival)} or {rival.flags(leader)}."
    )
