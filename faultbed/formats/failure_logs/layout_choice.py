"""Tries a table's candidate layouts, and chooses one, with a warning if another also fits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.formats.failure_logs.candidates import MARGIN, candidate_layouts
from faultbed.formats.failure_logs.forms.reading import read_layout, read_own_log
from faultbed.formats.failure_logs.log.columns import FailureLog
from faultbed.formats.failure_logs.log.layouts import LogLayout, NotFailureDataError, flags_for
from faultbed.formats.failure_logs.log.options import apply_until
from faultbed.formats.failure_logs.rows.preprocessing import oldest_first
from faultbed.support.errors import InputError
from faultbed.support.text import counted


class Reading(NamedTuple):
    data: FailureData
    guessed: bool = False
    """Whether the table might hold something other than failures."""


def read_log(log: FailureLog) -> Reading:
    table = log.table
    if (own := read_own_log(log)) is not None:
        return Reading(apply_until(table, own, log.options))
    if not table.rows:
        raise NotFailureDataError("no rows hold numbers or dates, so there is nothing to fit.")
    log = oldest_first(log)
    candidates = candidate_layouts(log)
    is_stated = bool(log.options.get("form") or log.options.get("column"))
    plausible = [each for each in candidates if each.support >= candidates[0].support - MARGIN]
    fitting: list[tuple[LogLayout, FailureData]] = []
    refusals: list[InputError] = []
    for candidate in plausible:
        try:
            data = read_layout(log.draft(), candidate)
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
    if len(ties := [layout for layout, _ in fitting if layout.support == leader.support]) > 1:
        cause = f"it could be that {', or '.join(layout.meaning for layout in ties)}"
        kind = NotFailureDataError if all(layout.guessed for layout in ties) else InputError
        log.table.refuse(0, cause, f"Pass {flags_for(ties)}.", kind)
    warnings = [leader.warning] if leader.warning else []
    if rivals:
        warnings.append(_rival_warning(fitting))
    data = replace(data, warnings=(*warnings, *data.warnings))
    return Reading(apply_until(table, data, log.options), leader.guessed and not is_stated)


def _are_alike(one: FailureData, other: FailureData) -> bool:
    same_steps = all(map(np.array_equal, one.cumulative, other.cumulative))
    return same_steps and (one.end, one.grouped) == (other.end, other.grouped)


def _rival_warning(readings: list[tuple[LogLayout, FailureData]]) -> str:
    def outcome(layout: LogLayout, data: FailureData) -> str:
        since = f", since {layout.because}" if layout.because else ""
        failures = counted(data.failures, "failure")
        return f"{layout.meaning}{since}, which makes {failures} by time {data.end:.7g}"

    taken, *others = (outcome(*reading) for reading in readings)
    flags = flags_for([layout for layout, _ in readings])
    return f"It was taken that {taken}. It could be that {', or '.join(others)}. Pass {flags}."
