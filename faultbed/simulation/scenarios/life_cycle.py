"""The `life-cycle` scenario: a project from documents to tests (Tausworthe and Lyu, §6.2)."""

from collections import defaultdict
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from faultbed.simulation.life_cycle_state import PACES, LifeCycleState, Parameters
from faultbed.simulation.processes import MAX_EVENTS
from faultbed.simulation.scenarios.base import (
    Profiled,
    Replicated,
    Simulated,
    at_end,
    failure_logs,
    profiles,
)
from faultbed.simulation.schedule import Allocation, Schedule
from faultbed.support.arrays import Values
from faultbed.support.errors import InputError
from faultbed.support.settings import SettingError, Whole

RECORDS = 300


class LifeCycle(Replicated):
    replications: Whole = Field(1000, ge=2, le=10_000)
    unit: str = "weeks"
    workdays: float = Field(5, gt=0, le=1e4)
    steps: Whole = Field(1500, ge=10, le=100_000)
    parameters: Parameters
    schedule: list[Allocation] = Field(min_length=1, max_length=1000)

    @model_validator(mode="after")
    def _check_paces(self) -> Self:
        for allocation in self.schedule:
            if not getattr(self.parameters, pace := PACES[allocation.activity]):
                raise SettingError(
                    f"parameters.{pace}", f"{allocation.activity} is scheduled, and needs it."
                )
        if self.steps * min(self.logs, self.replications) > MAX_EVENTS:
            raise SettingError("logs", f"logs × steps is past the limit of {MAX_EVENTS:,}.")
        return self

    def simulate(self, folder: Path) -> Simulated:
        schedule = Schedule(self.schedule, self.replications)
        clock = schedule.clock(self.steps)
        recorded = np.unique(np.linspace(0, len(clock) - 1, RECORDS + 1).round().astype(int))
        project = LifeCycleState(
            self.parameters, schedule, self.workdays, self.random("life cycle")
        )
        history, tested = defaultdict(list), []
        for step, time in enumerate(clock):
            project.advance(time)
            logged = slice(self.logs)
            tested.append((project.test_cpu[logged].copy(), project.failures[logged].copy()))
            if step in recorded:
                for name, values in project.status().items():
                    history[name].append(values.copy())
        table = pd.concat(
            profiles(clock[recorded], {name: np.column_stack(columns)})
            for name, columns in history.items()
        ).reset_index(drop=True)
        logs = failure_logs(*self._failure_times(np.array(tested)), self.logs)
        return Simulated(Profiled(at_end=at_end(table)), {"profiles": table, **logs})

    def _failure_times(self, tested: Values) -> tuple[Values, Values]:
        """Return the failure times and the ends of testing, in CPU time."""
        cpu, failures = tested.transpose(1, 2, 0)
        totals, random = failures[:, -1].astype(int), self.random("logs")
        if totals.sum() > MAX_EVENTS:
            raise InputError(f"logs: they would hold over {MAX_EVENTS:,} failures, the limit.")
        times = np.full((len(cpu), totals.max()), np.inf)
        for row, used, counts in zip(times, cpu, np.diff(failures).astype(int), strict=True):
            steps = np.repeat(np.arange(len(counts)), counts)
            # Within a step of a Poisson process, times are uniform.
            row[: len(steps)] = np.sort(random.uniform(used[steps], used[steps + 1]))
        return times, cpu[:, -1]
