"""The `debugging` scenario: explicit repair and release (Gokhale, Lyu and Trivedi 1998)."""

import math
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from faultbed.analysis.assessment.summaries import ModelSummary
from faultbed.analysis.fitting.fit import Fit, fit
from faultbed.analysis.models import find_model
from faultbed.formats.report_counts import Reports, ReportsSpec, read_reports
from faultbed.simulation.processes import Growth, counts_by, event_times, quantiles, removed_share
from faultbed.simulation.rate_spec import RateSpec, fitted_rate
from faultbed.simulation.rates import Rate
from faultbed.simulation.release import BestRelease, Costs, RolledBack, add_costs, rolled_back
from faultbed.simulation.repair_times import RepairSpec, attempt_times
from faultbed.simulation.scenarios.base import (
    Profiled,
    Simulated,
    Timed,
    at_end,
    failure_logs,
    profiles,
)
from faultbed.support.arrays import Values
from faultbed.support.errors import InputError
from faultbed.support.settings import SettingError

# Costs are also worked out at this many times that share out the detections, and the repairs.
QUANTILES = 101


class ObservedReports(RolledBack):
    """A project's own reports, at the last time that they cover."""

    time: float
    opened: int
    closed: int
    fit: ModelSummary
    repair_rate: float | None
    notes: list[str]


class DebuggingFindings(Profiled, RolledBack):
    best_release: dict[str, BestRelease] = Field({})
    observed: ObservedReports | None = None


class Debugging(Timed):
    rate: RateSpec | None = None
    reports: ReportsSpec | None = None
    repair: RepairSpec = RepairSpec()
    costs: Costs | None = None

    @model_validator(mode="after")
    def _check_one_source(self) -> Self:
        if (self.rate is None) == (self.reports is None):
            raise SettingError(
                "rate", "give either the rate of detection, or [reports] to fit it to."
            )
        return self

    def simulate(self, folder: Path) -> Simulated:
        repair, reports = self.repair, None
        if self.rate:
            rate = self.rate.build("rate", self.end, folder)
        else:
            reports, estimate = self._fit_reports(folder)
            rate = fitted_rate("reports.model", self.end, estimate)
            if repair.rate is None and repair.formula is None:
                repair = repair.model_copy(update={"rate": reports.repair_rate(repair.form)})
        repair.function()  # A missing or unusable rate is refused before anything is drawn.
        faults = self._fault_count(rate)
        detected = event_times(rate, self.replications, self.random("detection"))
        attempts = attempt_times(detected, repair, self.end, self.random("repair"))
        p, q, _ = repair.outcomes
        draws = self.random("outcomes").random(attempts.shape)
        fixes = np.where(draws < p, attempts, np.inf)
        introductions = np.where(draws >= p + q, attempts, np.inf)

        def counts(grid: Values) -> dict[str, Values]:
            found = counts_by(detected, grid)
            return {
                "detected": found,
                "removed": counts_by(fixes, grid) - counts_by(introductions, grid),
                "pending": found - counts_by(attempts, grid),
            }

        tables = {"profiles": profiles(self.grid, counts(self.grid))}
        growth = Growth(rate, detected)
        busy_times = [*quantiles(detected, QUANTILES), *quantiles(attempts, QUANTILES)]
        times = np.union1d(self.grid, busy_times)
        means = {name: each.mean(axis=0) for name, each in counts(times).items()}
        share = removed_share(means["removed"], means["detected"])
        release = rolled_back(growth, times, growth.mean(times) * share)
        found = {name: release[name].iloc[-1] for name in RolledBack.model_fields}
        if self.costs:
            found["best_release"] = add_costs(release, self.costs, faults)
        if reports:
            found["observed"] = _summarise_reports(reports, estimate, repair, growth)
            tables["reports"] = pd.DataFrame(
                {"time": reports.times, "opened": reports.opened, "closed": reports.closed}
            )
        tables |= {"release": release} | failure_logs(detected, self.end, self.logs)
        return Simulated(DebuggingFindings(at_end=at_end(tables["profiles"]), **found), tables)

    def _fit_reports(self, folder: Path) -> tuple[Reports, Fit]:
        assert self.reports
        reports = read_reports(folder / self.reports.file, self.reports.cumulative)
        if reports.times[-1] > self.end:
            raise InputError(
                f"end: {self.end:g} is before the reports' last time, {reports.times[-1]:g}."
            )
        if find_model(self.reports.model).objection(reports.data):
            raise InputError(
                f"reports.model: {self.reports.model} needs failure times. Choose a Poisson "
                "model, such as musa."
            )
        return reports, fit(reports.data, self.reports.model)

    def _fault_count(self, rate: Rate) -> float:
        if not self.costs or not self.costs.field_repair:
            return 0
        faults = self.costs.faults or rate.total
        if not math.isfinite(faults):
            raise InputError(
                "costs.faults: field_repair needs the number of faults, and the rate gives none."
            )
        return faults


def _summarise_reports(
    reports: Reports, estimate: Fit, repair: RepairSpec, growth: Growth
) -> ObservedReports:
    p, q, _ = repair.outcomes
    # A closed report removes a fault with the chance p, and adds one with the chance 1 − p − q.
    removed = reports.closed[-1:] * (2 * p + q - 1)
    now = rolled_back(growth, reports.times[-1:], removed)
    return ObservedReports(
        **{name: now[name].iloc[0] for name in now.columns},
        opened=int(reports.opened[-1]),
        closed=int(reports.closed[-1]),
        fit=ModelSummary.read(estimate.as_dict()),
        repair_rate=repair.rate,
        notes=reports.notes,
    )
