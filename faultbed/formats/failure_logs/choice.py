"""Chooses among the readings of a table: one that fits, a likely one with a warning, or none."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.formats.failure_logs import (
    clocks,
    dated,
    effort,
    evidence,
    formats,
    grouped,
    stated,
    timed,
)
from faultbed.formats.failure_logs.bounds import held_out
from faultbed.formats.failure_logs.doubts import check_whole_table
from faultbed.formats.failure_logs.endings import Ending, find_ending
from faultbed.formats.failure_logs.evidence import MARGIN
from faultbed.formats.failure_logs.layouts import COUNTED, LogLayout, NotFailureDataError
from faultbed.formats.failure_logs.names import Role
from faultbed.formats.failure_logs.options import NONE, Options, effort_of
from faultbed.formats.failure_logs.survey import Column, Holds, TableSurvey
from faultbed.formats.failure_logs.trackers import failure_rows
from faultbed.support.arrays import Floats
from faultbed.support.errors import InputError
from faultbed.support.text import counted

_OF_COUNTS = {
    "time_column": "--time-column",
    "marks": "--marks",
    "effort": "--effort",
    "covariates": "--covariate",
}


class Reading(NamedTuple):
    data: FailureData
    guessed: bool = False
    """Whether it is in some doubt that the table holds failures at all."""


def read_survey(survey: TableSurvey) -> Reading:
    table = survey.table
    if log := formats.own_log(survey):
        return Reading(held_out(table, _read_own_log(survey, *log), survey.options))
    if not table.rows:
        raise NotFailureDataError(
            f"{table.sheet.place}: no rows hold numbers or dates, so there is nothing to fit."
        )
    survey = _oldest_first(survey)
    candidates = _candidates(survey)
    is_stated = bool(survey.options.get("form") or survey.options.get("column"))
    plausible = [each for each in candidates if each.support >= candidates[0].support - MARGIN]
    fitting: list[tuple[LogLayout, FailureData]] = []
    refusals: list[InputError] = []
    for candidate in plausible:
        try:
            data = _read(survey.draft(), candidate)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            if not any(_are_alike(data, other) for _, other in fitting):
                fitting.append((candidate, data))
    # A slip in the likeliest reading is to be corrected, and is no reason to take another.
    if not fitting or (refusals and fitting[0][0] is not candidates[0]):
        is_other = candidates[0].guessed and type(refusals[0]) is InputError
        raise NotFailureDataError(*refusals[0].args) if is_other and not is_stated else refusals[0]
    (leader, data), *rivals = fitting
    if ties := [rival for rival, _ in rivals if rival.support == leader.support]:
        _refuse_tie(survey, leader, ties)
    doubts = [leader.warning] if leader.warning else []
    if rivals:
        doubts.append(_doubt(leader, data, *rivals[0]))
    elif not is_stated:
        doubts += _unreadable_rivals(leader, plausible)
    data = replace(data, warnings=(*doubts, *data.warnings))
    return Reading(held_out(table, data, survey.options), leader.guessed and not is_stated)


def _candidates(survey: TableSurvey) -> list[LogLayout]:
    form, column = survey.options.get("form"), survey.options.get("column")
    if form:
        return [stated.stated_layout(survey, form)]
    if column is not None:
        found = evidence.of_column(survey, survey.find(column, "--column"))
        return sorted(found, key=lambda candidate: -candidate.support)
    counting = (Role.COUNTS, Role.CUMULATIVE)
    if not survey.named(*counting):
        # Without its counts, each interval would pass for one failure.
        way_out = "If each row is one failure, pass --as times, gaps or dates."
        stated.require_numbers(survey, counting, way_out)
    found = evidence.candidates(survey)
    if not found or not (found[0].column.role in stated.FAILURE_ROLES or survey.dates):
        stated.require_numbers(survey, stated.FAILURE_ROLES)
    if not found:
        raise stated.nothing_known(survey)
    leader = found[0]
    if leader.form == "times" and survey.table.names and leader.column.role is not Role.TIMES:
        stated.require_more_than_numbering(leader.column)
    return found


def _oldest_first(survey: TableSurvey) -> TableSurvey:
    """Turn a table round if its clock runs backwards from top to bottom."""
    if survey.options.get("form") == "gaps" and len(survey.amounts) == 1 and not survey.dates:
        return survey
    named = [column for column in survey.amounts if _keeps_time(survey, column)]
    directions = set()
    for column in (*survey.dates[:1], *named):
        steps = np.array(clocks.steps_of(column) or [])
        if len(steps) > 1 and steps.any():
            directions.add("backwards" if np.all(steps <= 0) else "other")
    if directions != {"backwards"}:
        return survey
    survey.table.notes.append("The rows run from the newest to the oldest.")
    return survey.part(list(reversed(range(len(survey.table.rows)))))


def _keeps_time(survey: TableSurvey, column: Column) -> bool:
    if column.role is Role.TIMES:
        return column.name.is_cumulative or column.name.is_of_failures
    if column.role is Role.INDEX:
        return column.name.is_of_failures and not column.name.is_of_keys
    return column.role is Role.PERIOD and not column.name.says("interval", "period")


def _read(survey: TableSurvey, layout: LogLayout) -> FailureData:
    """The data with its notes and warnings. `survey` is a draft that this reading may write on."""
    if layout.form in COUNTED:
        layout = clocks.with_clock(survey, layout)
        periods, counts = grouped.read_counts(survey, layout)
        data, indicator = _read_intervals(periods, layout, counts)
        data = effort.with_covariates(periods, layout, data)
        survey.table.notes, survey.table.warnings = periods.table.notes, periods.table.warnings
    else:
        for option, flag in _OF_COUNTS.items():
            if survey.options.get(option) not in (None, NONE, [], ()):
                raise InputError(f"{flag} goes with counts, and these are {layout.form}.")
        ending = find_ending(survey, layout.column)
        failed = ending.failed & failure_rows(survey, layout.column)
        data = _read_rows(survey, layout, ending._replace(failed=failed))
        indicator = ending.indicator
    check_whole_table(survey, layout, data, {layout.column, layout.twin, layout.clock, indicator})
    return _described(survey, data)


def _read_intervals(
    survey: TableSurvey, layout: LogLayout, counts: Floats
) -> tuple[FailureData, Column | None]:
    if (name := effort_of(survey.options)) is not None:
        if layout.clock and layout.form != "intervals":
            # The table's own clock still says whether the rows are in order.
            options: Options = {"marks": layout.marks or "end"}
            _read_intervals(replace(survey.draft(), options=options), layout, 0 * counts)
        return effort.on_effort_clock(survey, layout, counts, survey.find(name, "--effort")), None
    if layout.form == "intervals":
        if survey.has_indicator or survey.options.get("indicator") not in (None, NONE):
            ending = find_ending(survey, layout.column)
            if ending.indicator:
                failed = ending.failed & survey.chosen
                return grouped.read_lengths(survey, layout, counts, failed), ending.indicator
        return grouped.read_lengths(survey, layout, counts, None), None
    if layout.clock and layout.clock.holds is Holds.DATES:
        return dated.read_periods(survey, layout, counts), None
    return grouped.read_clock(survey, layout, counts), None


def _read_rows(survey: TableSurvey, layout: LogLayout, ending: Ending) -> FailureData:
    if layout.form == "dates":
        return dated.read_events(survey, layout.column, ending)
    if layout.form == "gaps":
        return timed.read_gaps(survey, layout, ending)
    if layout.column.role is not Role.TIMES and not (survey.options.get("form") or layout.twin):
        survey.table.notes.append(
            "The numbers never fall, so they were taken for times; --as gaps says otherwise."
        )
    return timed.read_times(survey, layout, ending)


def _read_own_log(survey: TableSurvey, times: Column, end: Column) -> FailureData:
    if survey.table.rows and survey.options.get("end") is None:
        options = survey.options | {"end": float(survey.table.numbers(end.place).max())}
        survey = replace(survey, options=options)
    if survey.options.get("start") is None:
        survey = replace(survey, options=survey.options | {"start": 0})
    data = timed.read_times(survey, LogLayout("times", times), Ending(survey.chosen))
    return _described(survey, data)


def _described(survey: TableSurvey, data: FailureData) -> FailureData:
    notes, warnings = dict.fromkeys(survey.table.notes), dict.fromkeys(survey.table.warnings)
    return replace(data, notes=tuple(notes), warnings=tuple(warnings))


def _are_alike(one: FailureData, other: FailureData) -> bool:
    same_steps = all(map(np.array_equal, one.cumulative, other.cumulative))
    return same_steps and (one.end, one.grouped) == (other.end, other.grouped)


def _unreadable_rivals(leader: LogLayout, plausible: list[LogLayout]) -> list[str]:
    """A column of counts does not win just because its rival has a slip in it."""
    return [
        f"It was taken that {leader.meaning}. It could be that {rival.meaning}, but "
        f"some of its cells are not numbers. Pass {leader.flags(rival)}, or correct "
        f"them and pass {rival.flags(leader)}."
        for rival in plausible
        if rival.support == leader.support and rival.column is not leader.column
        if rival.form in COUNTED and rival.column.values is None
    ]


def _refuse_tie(survey: TableSurvey, leader: LogLayout, ties: list[LogLayout]) -> None:
    layouts = [leader, *ties]
    meanings = ", or ".join(layout.meaning for layout in layouts)
    others = [ties[0], *[leader] * len(ties)]
    flags = " or ".join(map(LogLayout.flags, layouts, others))
    kind = NotFailureDataError if all(each.guessed for each in layouts) else InputError
    place = survey.table.sheet.at(survey.table.rows[0])
    raise kind(f"{place}: it could be that {meanings}.\nPass {flags}.")


def _doubt(leader: LogLayout, data: FailureData, rival: LogLayout, other: FailureData) -> str:
    def outcome(candidate: LogLayout, data: FailureData) -> str:
        since = f", since {candidate.because}" if candidate.because else ""
        failures = counted(data.failures, "failure")
        return f"{candidate.meaning}{since}, which makes {failures} by time {data.end:.7g}"

    return (
        f"It was taken that {outcome(leader, data)}. But it could be that {outcome(rival, other)}. "
        f"Pass {leader.flags(rival)} or {rival.flags(leader)}."
    )
