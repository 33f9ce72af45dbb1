"""The `events` scenario: single and recurrent events (Tausworthe and Lyu, §5 and §6.1)."""

from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from faultbed.simulation.processes import counts_by, event_times
from faultbed.simulation.rate_spec import RateSpec
from faultbed.simulation.scenarios.base import (
    Profiled,
    Simulated,
    Timed,
    at_end,
    failure_logs,
    profiles,
)
from faultbed.support.arrays import Values
from faultbed.support.settings import Probability, SettingError, Whole

MAX_LISTED = 1000


class Events(Timed):
    """A process of events, each of which sets off each `secondary` event with its probability."""

    rate: RateSpec
    limit: Whole | None = Field(None, ge=1)
    secondary: dict[str, Probability] = Field(default_factory=dict, max_length=10)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if "events" in self.secondary:
            raise SettingError("secondary.events", "that is the primary events' name.")
        return self

    def simulate(self, folder: Path) -> Simulated:
        rate = self.rate.build("rate", self.end, folder)
        times = event_times(rate, self.replications, self.random("events"), self.limit)
        counts = {"events": counts_by(times, self.grid)}
        for name, chance in self.secondary.items():
            follows = self.random("secondary", name).random(times.shape) < chance
            counts[name] = counts_by(np.where(follows, times, np.inf), self.grid)
        table = profiles(self.grid, counts)
        if rate.poisson and not self.limit:
            chances = table["quantity"].map({"events": 1.0, **self.secondary})
            table["exact"] = chances * rate.cumulative(0, table["time"].to_numpy())
        # A log that went on past the limit would look like a long spell without failure.
        stopped = times[:, -1] if times.shape[1] == self.limit else np.inf
        logs = failure_logs(times, np.minimum(stopped, self.end), self.logs)
        tables = {"profiles": table, "event_times": _event_time_moments(times), **logs}
        return Simulated(Profiled(at_end=at_end(table)), tables)


def _event_time_moments(times: Values) -> pd.DataFrame:
    """Tabulate the time of the nth event, over the share of replications that `reached` it."""
    found = pd.DataFrame(times[:, :MAX_LISTED]).replace(np.inf, np.nan)
    table = pd.DataFrame({"event": np.arange(found.shape[1]) + 1, "reached": found.notna().mean()})
    table = table.assign(mean=found.mean(), sd=found.std())
    return table[table["reached"] > 0]
