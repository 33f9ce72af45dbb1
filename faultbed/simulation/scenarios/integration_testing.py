"""The `testing` scenario: components under test and repair (Gokhale and Lyu 2005, §3.2.1)."""

from pathlib import Path
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from faultbed.simulation.components import MAX_COMPONENTS, Chain, Component
from faultbed.simulation.processes import (
    Growth,
    counts_by,
    event_times,
    removed_share,
    require_bounded,
)
from faultbed.simulation.rates import Rate
from faultbed.simulation.repair_times import serve_in_turn
from faultbed.simulation.scenarios.base import (
    Profiled,
    Simulated,
    Timed,
    at_end,
    estimate,
    failure_logs,
    profiles,
)
from faultbed.simulation.walk import Walk, simulate_walk
from faultbed.support.arrays import Values
from faultbed.support.records import Number
from faultbed.support.settings import SettingError, Settings

MAX_VISITS, MAX_VISITS_EACH = 2e9, 1e6
# A component's failures are drawn for this many times its expected time, and for some more visits.
HORIZON_FACTOR, SPARE_VISITS = 4, 20


class TestedComponent(Component):
    repair_rate: float | None = Field(None, gt=0)


class Facility(Settings):
    policy: Literal["instant", "shared", "independent"] = "instant"
    rate: float | None = Field(None, gt=0)


class IntegrationFindings(Profiled):
    utilisation: Number
    release_reliability: Number


class AtRelease(NamedTuple):
    rolled_back_time: float
    failure_rate: float
    reliability: float | None


class Integration(Timed):
    components: dict[str, TestedComponent] = Field(min_length=1, max_length=MAX_COMPONENTS)
    repair: Facility = Facility()

    @model_validator(mode="after")
    def _check_limits_and_repair(self) -> Self:
        chain = Chain(self.components)
        shares = chain.visits()
        visits = self.end * shares.sum() / (shares @ chain.mean_times)
        if not 0 < visits <= min(MAX_VISITS_EACH, MAX_VISITS / self.replications):
            limits = f"{MAX_VISITS_EACH:,.0f} in a replication and {MAX_VISITS:,.0f} in all"
            raise SettingError(
                "end", f"it takes about {visits:,.0f} visits. The limits are {limits}."
            )
        policy = self.repair.policy
        if policy == "instant" and self.repair.rate:
            raise SettingError("repair.rate", "instant repair has no rate. Set repair.policy.")
        for name, component in self.components.items():
            if component.repair_rate and policy != "independent":
                raise SettingError(
                    f"components.{name}.repair_rate", "it needs the independent policy."
                )
            if policy != "instant" and not (self.repair.rate or component.repair_rate):
                raise SettingError("repair.rate", f"{policy} repair needs it.")
        return self

    def simulate(self, folder: Path) -> Simulated:
        chain = Chain(self.components)
        shares = chain.visits() * chain.mean_times
        failure_free = self.end * shares / shares.sum()
        rates, due, walk = self._simulate_failures(chain, failure_free, folder)
        repaired, busy = self._simulate_repairs(walk)
        rows = []
        for index, name in enumerate(chain.names):
            own, execution = walk.culprits == index, walk.execution[:, index]
            found, fixed = own.sum(axis=1), (own & (repaired <= self.end)).sum(axis=1)
            share = removed_share(fixed.mean(), found.mean())
            release = self._at_release(name, rates.get(name), due.get(name), execution, share)
            rows.append(
                {"component": name}
                | estimate("detected", found)
                | estimate("repaired", fixed)
                | estimate("execution_time", execution)
                | {"utilisation": busy[own].sum() / self.replications / self.end}
                | release._asdict()
            )
        table = pd.DataFrame(rows).assign(time_without_failures=failure_free)
        table["share_of_failures"] = table["detected"] / table["detected"].sum()
        found, fixed = counts_by(walk.times, self.grid), counts_by(repaired, self.grid)
        counts = {"detected": found, "repaired": fixed, "pending": found - fixed}
        curves = profiles(self.grid, counts)
        facilities = chain.size if self.repair.policy == "independent" else 1
        findings = IntegrationFindings(
            at_end=at_end(curves),
            utilisation=table["utilisation"].sum() / facilities,
            release_reliability=chain.solve(table["reliability"].to_numpy())[0],
        )
        logs = failure_logs(walk.times, self.end, self.logs)
        return Simulated(findings, {"profiles": curves, "components": table, **logs})

    def _simulate_failures(
        self, chain: Chain, failure_free: Values, folder: Path
    ) -> tuple[dict[str, Rate], dict[str, Values], Walk]:
        """Return the components' rates, their failure times on their own clocks, and the walk.

        A component's failures depend on its own clock alone, so they are drawn beforehand: for far
        longer than it should run, and again if that was not long enough.
        """
        horizons = HORIZON_FACTOR * failure_free + SPARE_VISITS * chain.mean_times
        rated = [component.rate is not None for component in self.components.values()]
        while True:
            rates = {}
            for (name, each), horizon in zip(self.components.items(), horizons, strict=True):
                if each.rate:
                    key = f"components.{name}.rate"
                    rates[name] = each.rate.build(key, min(horizon, self.end), folder)
            for rate in rates.values():
                require_bounded(rate, self.replications * len(rates))
            due = {
                name: event_times(rate, self.replications, self.random("component", name))
                for name, rate in rates.items()
            }
            walk = simulate_walk(chain, due, self.end, self.replications, self.random("visits"))
            outrun = (walk.execution.max(axis=0) > horizons) & (horizons < self.end) & rated
            if not outrun.any():
                return rates, due, walk
            horizons[outrun] *= HORIZON_FACTOR

    def _simulate_repairs(self, walk: Walk) -> tuple[Values, Values]:
        """Return when each repair ends, and how much of the work on it falls within the test."""
        if self.repair.policy == "instant":
            return walk.times, np.zeros(walk.times.shape)
        facilities = [(walk.culprits >= 0, self.repair.rate)]
        if self.repair.policy == "independent":
            facilities = [
                (walk.culprits == index, component.repair_rate or self.repair.rate)
                for index, component in enumerate(self.components.values())
            ]
        ends, busy = np.full(walk.times.shape, np.inf), np.zeros(walk.times.shape)
        random = self.random("repair")
        for own, rate in facilities:
            arrivals = np.sort(np.where(own, walk.times, np.inf))[:, : own.sum(axis=1).max()]
            began, ended = serve_in_turn(arrivals, rate or 0, random)
            began, ended = began[np.isfinite(arrivals)], ended[np.isfinite(arrivals)]
            ends[own], busy[own] = ended, np.maximum(np.minimum(ended, self.end) - began, 0)
        return ends, busy

    def _at_release(
        self, name: str, rate: Rate | None, due: Values, execution: Values, repaired: Values
    ) -> AtRelease:
        """Roll a component's clock back to when instant repair would have removed as many."""
        component = self.components[name]
        if rate is None:
            return AtRelease(np.nan, np.nan, component.reliability)
        growth, times = Growth(rate, due), execution
        if repaired < 1:
            times = growth.roll_back([growth.mean(execution).mean() * repaired])
        time, intensity = times.mean(), float(growth.intensity(times).mean())
        return AtRelease(time, intensity, component.visit.survival(intensity))
