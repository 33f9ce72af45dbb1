"""Explicit debugging, and when to release (Gokhale, Lyu and Trivedi 1998)."""

import math
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from faultbed.analysis.fitting import fit
from faultbed.analysis.models import find_model
from faultbed.analysis.search import Values
from faultbed.errors import InputError
from faultbed.settings import SettingError, Table
from faultbed.simulation.processes import Growth, counts_by, event_times, landmarks, removed_share
from faultbed.simulation.rate_spec import RateSpec, fitted_rate
from faultbed.simulation.rates import Rate
from faultbed.simulation.repair_queue import RepairSpec, attempt_times
from faultbed.simulation.reports import Reports, ReportsSpec, read_reports
from faultbed.simulation.scenario import Simulated, Timed, at_end, failure_logs, profiles


class Costs(Table):
    """The paper's C1, C21, C22, C3, C4, φ and l, and its a where the rate has none."""

    testing: float = Field(0, ge=0)
    detection: float = Field(0, ge=0)
    repair: float = Field(0, ge=0)
    field_repair: float = Field(0, ge=0)
    field_failure: float = Field(0, ge=0)
    field_time: float = Field(1, ge=0)
    sites: float = Field(1, ge=0)
    faults: float | None = Field(None, gt=0)

    def total(
        self, t: Values, detected: Values, removed: Values, rate: Values, faults: float
    ) -> Values:
        """Equation 6, which is equation 5 if every fault detected is removed."""
        in_field = self.field_failure * self.field_time * self.sites
        in_test = (
            self.testing * t + self.detection * detected + self.repair * np.maximum(removed, 0)
        )
        return in_test + self.field_repair * (faults - removed) + (in_field and in_field * rate)


class Debugging(Timed):
    rate: RateSpec | None = None
    reports: ReportsSpec | None = None
    repair: RepairSpec = RepairSpec()
    costs: Costs | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.rate is None) == (self.reports is None):
            raise SettingError(
                "rate", "give either the rate of detection, or [reports] to fit it to."
            )
        return self

    def simulate(self, folder: Path) -> Simulated:
        rate, repair, reports, summary = self._sources(folder)
        repair.function()
        faults = self._faults(rate)
        detected = event_times(rate, self.replications, self.random("detection"))
        attempts = attempt_times(detected, repair, self.end, self.random("repair"))
        p, q, _ = repair.outcomes
        luck = self.random("outcomes").random(attempts.shape)
        fixes, spoils = (np.where(which, attempts, np.inf) for which in (luck < p, luck >= p + q))

        def counts(grid: Values) -> dict[str, Values]:
            found = counts_by(detected, grid)
            return {
                "detected": found,
                "removed": counts_by(fixes, grid) - counts_by(spoils, grid),
                "pending": found - counts_by(attempts, grid),
            }

        tables, growth = (
            {"profiles": profiles(self.grid, counts(self.grid))},
            Growth(rate, detected),
        )
        times = np.unique([*self.grid, *landmarks(detected, 101), *landmarks(attempts, 101)])
        means = {name: each.mean(axis=0) for name, each in counts(times).items()}
        share = removed_share(means["removed"], means["detected"])
        release = _rolled_back(growth, times, growth.mean(times) * share)
        summary |= {
            "at_end": at_end(tables["profiles"]),
            **{name: release[name].iloc[-1] for name in release.columns[1:]},
        }
        if self.costs:
            summary["best_release"] = _add_costs(release, self.costs, faults)
        if reports:
            now = _rolled_back(growth, reports.times[-1:], reports.closed[-1:] * (2 * p + q - 1))
            summary["observed"] |= now.iloc[0].to_dict()
            tables["reports"] = pd.DataFrame(
                {"time": reports.times, "opened": reports.opened, "closed": reports.closed}
            )
        return Simulated(
            summary, tables | {"release": release} | failure_logs(detected, self.end, self.logs)
        )

    def _sources(self, folder: Path) -> tuple[Rate, RepairSpec, Reports | None, dict[str, Any]]:
        repair = self.repair
        if self.rate:
            return self.rate.build("rate", self.end, folder), repair, None, {}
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
        estimate = fit(reports.data, self.reports.model)
        rate = fitted_rate("reports.model", self.end, estimate)
        if repair.rate is None and repair.formula is None:
            repair = repair.model_copy(update={"rate": reports.repair_rate(repair.form)})
        observed = {
            "opened": int(reports.opened[-1]),
            "closed": int(reports.closed[-1]),
            "fit": estimate.as_dict(),
            "repair_rate": repair.rate,
            "notes": reports.notes,
        }
        return rate, repair, reports, {"observed": observed}

    def _faults(self, rate: Rate) -> float:
        if not self.costs or not self.costs.field_repair:
            return 0
        faults = self.costs.faults or rate.total
        if not math.isfinite(faults):
            raise InputError(
                "costs.faults: field_repair needs the number of faults, and the rate gives none."
            )
        return faults


def _rolled_back(growth: Growth, times: Values, removed: Values) -> pd.DataFrame:
    earlier = growth.roll_back(removed)
    return pd.DataFrame(
        {
            "time": times,
            "expected_detected": growth.mean(times),
            "expected_removed": removed,
            "rolled_back_time": earlier,
            "perceived_rate": growth.intensity(times),
            "adjusted_rate": growth.intensity(earlier),
        }
    )


def _add_costs(release: pd.DataFrame, costs: Costs, faults: float) -> dict[str, Any]:
    """Add each model's cost to the table, and return its best time."""
    time, detected = release["time"], release["expected_detected"]
    if costs.field_repair and detected.max() > faults * (1 + 1e-9):
        raise InputError(
            f"costs.faults: {faults:g} is fewer than the {detected.max():.4g} detected."
        )
    views = {
        "instant": (detected, release["perceived_rate"]),
        "explicit": (release["expected_removed"], release["adjusted_rate"]),
    }
    best = {}
    for name, (removed, rate) in views.items():
        release[f"cost_{name}"] = cost = costs.total(time, detected, removed, rate, faults)
        place = int(cost.idxmin())
        best[name] = {
            "time": time[place],
            "cost": cost[place],
            # The curve's noise can put its least value just short of the end.
            "at_end": time[place] >= 0.98 * time.iloc[-1],
            "before_peak": rate[place:].max() > 1.05 * rate[place],
        }
    return best
