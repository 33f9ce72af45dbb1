"""Exports a result's failure histories in the layouts of other tools."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from faultbed.analysis.data import FailureData
from faultbed.results.programs import RunResult
from faultbed.results.simulations import SimulationResult, StoredScenario
from faultbed.results.storage import Result
from faultbed.results.studies import StudyResult
from faultbed.support.errors import InputError

LAYOUTS = ("sfrat", "pysrat")
MOST_INTERVALS = 100_000


def histories(result: Result) -> Iterator[tuple[int, FailureData]]:
    """Yield the number of each campaign, with its observable failures."""
    if isinstance(result, RunResult):
        yield 1, result.data
    elif isinstance(result, StudyResult):
        times = result.failures.groupby("campaign")["run"].agg(list)
        for campaign, runs in result.campaigns[["campaign", "runs"]].dropna().to_numpy():
            yield campaign, FailureData.from_times(times.get(campaign, []), end=runs)
    elif isinstance(result, SimulationResult) and "histories" in result.tables:
        yield from _simulated(result.histories, result.scenario)
    else:
        raise InputError(f"A result of `{result.kind}` has no campaign to export.")


def _simulated(logs: pd.DataFrame, scenario: StoredScenario) -> Iterator[tuple[int, FailureData]]:
    rows = logs.groupby("replication").indices
    for replication in range(1, min(scenario.logs, scenario.replications) + 1):
        log = logs.iloc[rows.get(replication, [])]
        end = log["end_of_testing"].max() if len(log) else scenario.end
        if math.isfinite(end):
            yield replication, FailureData.from_times(log["failure_time"], end=end)


def in_layout(data: FailureData, layout: str, intervals: int | None = None) -> pd.DataFrame:
    """Return a table of times, or of counts in equal intervals. SFRAT's times omit the end."""
    table: dict[str, object]
    if intervals is None:
        gaps, tail = data.spans[:-1], data.spans[-1:][data.spans[-1:] > 0]
        if layout == "sfrat":
            table = {"FN": np.arange(1, len(gaps) + 1), "IF": gaps, "FT": data.times}
        else:
            failed = np.append(np.ones_like(gaps), np.zeros_like(tail))
            table = {"time": np.append(gaps, tail), "fault": 0, "indicator": failed}
    elif 1 <= intervals <= MOST_INTERVALS:
        ends = data.end * np.arange(1, intervals + 1) / intervals
        totals = np.searchsorted(data.times, ends, side="right")
        counts = np.diff(totals, prepend=0)
        table = {"time": data.end / intervals, "fault": counts}
        if layout == "sfrat":
            table = {"T": ends, "FC": counts, "CFC": totals}
    else:
        raise InputError(f"intervals: must be from 1 to {MOST_INTERVALS:,}, not {intervals}.")
    return pd.DataFrame(table).convert_dtypes()
