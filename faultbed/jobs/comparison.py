"""The scenario that compares a campaign on a program with its rate-based counterpart."""

from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from faultbed.debugger.settings import debugger_in_effect
from faultbed.experiment import is_set
from faultbed.jobs.run import run
from faultbed.results.programs import RunResult
from faultbed.results.storage import load
from faultbed.simulation.counterpart import Counterpart, deviation_test
from faultbed.simulation.processes import counts_by
from faultbed.simulation.scenarios.base import POINTS, Scenario, Simulated, profiles
from faultbed.support.errors import InputError
from faultbed.support.records import Record
from faultbed.support.settings import SettingError, Whole

# What a campaign can do and its counterpart does not. Each is a possible cause of disagreement.
UNMATCHED = (
    "faults.drift",
    "faults.pairs",
    "testing.strategy",
    "testing.profile",
    "testing.regions",
    "testing.burst",
    "testing.shift_at",
    "testing.shifted_profile",
    "testing.unit_runs",
    "testing.failures",
    "testing.target",
    "debugger.misidentified",
    "debugger.retest",
    "debugger.delay",
    "debugger.batch",
    "debugger.repairers",
    "calendar",
)


class Departure(Record):
    """How far the campaign strays from one counterpart, and at which run it strays most."""

    statistic: float
    p_value: float
    run: int


class ComparisonFindings(Record):
    tests: dict[str, Departure]
    counterpart: dict[str, object]
    failures: int
    unmatched: list[str]


class Comparison(Scenario):
    """A scenario that checks the campaign of stored `results`, or of an `experiment`."""

    results: str | None = None
    experiment: Any = None
    replications: Whole = Field(1999, ge=39, le=20_000)

    @model_validator(mode="after")
    def _one_campaign(self) -> Self:
        if (self.results is None) == (self.experiment is None):
            raise SettingError(
                "results", "give either a folder written by `run`, or an experiment."
            )
        if not isinstance(self.experiment, str | dict | None):
            raise SettingError("experiment", "expected the name of a file, or a table of its keys.")
        return self

    def simulate(self, folder: Path) -> Simulated:
        result = self._campaign(folder)
        measured = counterpart(result)
        grid = np.unique(np.geomspace(1, measured.runs, POINTS).round())
        observed = np.searchsorted(result.data.times, grid, side="right")
        counts, tests = {}, {}
        for name, sizes in ("measured sizes", measured), ("equal sizes", measured.equalised):
            counts[name] = counts_by(sizes.failure_runs(self.replications, self.random(name)), grid)
            statistic, p_value, place = deviation_test(observed, counts[name])
            tests[name] = Departure(statistic=statistic, p_value=p_value, run=int(grid[place]))
        summary = ComparisonFindings(
            tests=tests,
            counterpart=measured._asdict() | {"sizes": measured.sizes.tolist()},
            failures=len(result.failures),
            unmatched=[key for key in UNMATCHED if is_set(result.experiment, key)],
        )
        campaign = pd.DataFrame({"run": grid, "failures": observed})
        return Simulated(summary, {"profiles": profiles(grid, counts), "campaign": campaign})

    def _campaign(self, folder: Path) -> RunResult:
        if self.results is None:
            return run(
                folder / self.experiment if isinstance(self.experiment, str) else self.experiment
            )
        result = load(folder / self.results)
        if not isinstance(result, RunResult):
            raise InputError(
                f"results: {self.results} was written by `{result.kind}`, not by `run`."
            )
        return result


def counterpart(result: RunResult) -> Counterpart:
    """Build a campaign's counterpart from its faults' sizes, measured on inputs it never ran."""
    faults, debugger = result.faults, debugger_in_effect(result.experiment)
    original = faults[faults["introduced_run"].isna()]
    if original.empty:
        raise InputError("experiment: the campaign has no faults, so there is nothing to compare.")
    return Counterpart(
        (original["failed"] / original["inputs"]).to_numpy(float),
        result.campaign.runs,
        tuple(debugger.probabilities.values()),
        debugger.reduction,
        result.experiment.testing.noticed,
    )
