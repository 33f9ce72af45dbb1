"""The base classes of scenarios, and the tables in which they report their replications."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from pydantic import Field
from scipy.special import ndtri

from faultbed.support.arrays import Values
from faultbed.support.random_streams import array_draws
from faultbed.support.records import Number, Record
from faultbed.support.settings import SettingsFile, Whole

# The ends of a 95% interval.
LOW, HIGH = 0.025, 0.975
Z = float(ndtri(HIGH))
POINTS = 201


class AtEnd(Record):
    """The last row of a quantity's profile."""

    mean: Number
    mean_low: Number
    mean_high: Number
    sd: Number
    low: Number
    high: Number
    exact: Number | None = None


class Profiled(Record):
    """The findings of a scenario that follows some quantities through time."""

    at_end: dict[str, AtEnd]


class Simulated(NamedTuple):
    summary: Record
    tables: dict[str, pd.DataFrame]


class Scenario(SettingsFile):
    kind: str
    title: str | None = None
    seed: Whole = Field(1, ge=0)

    def simulate(self, folder: Path) -> Simulated:
        """Run the scenario. Its relative paths start at `folder`."""
        raise NotImplementedError

    def random(self, *name: str) -> Generator:
        """Return a named random stream. Each part has its own, so a what-if changes no other."""
        return array_draws(self.seed, "simulate", *name)


class Replicated(Scenario):
    replications: Whole = Field(1000, ge=2, le=100_000)
    logs: Whole = Field(10, ge=1, le=100_000)
    unit: str = "time units"


class Timed(Replicated):
    end: float = Field(gt=0, le=1e15)

    @property
    def grid(self) -> Values:
        return np.linspace(0, self.end, POINTS)


def estimate(name: str, values: Values) -> dict[str, Values]:
    """Return the mean over replications, with its 95% confidence interval."""
    mean = np.mean(values, axis=0)
    error = Z * _sd(values) / np.sqrt(len(values))
    return {name: mean, f"{name}_low": mean - error, f"{name}_high": mean + error}


def _sd(values: Values) -> Values:
    # The shift makes it exactly 0 where all agree.
    return np.std(values - values[0], axis=0, ddof=1)


def profiles(grid: Values, quantities: Mapping[str, Values]) -> pd.DataFrame:
    """Tabulate each quantity through time. 95% of replications lie between `low` and `high`."""
    frames = []
    for name, values in quantities.items():
        low, high = np.quantile(values, [LOW, HIGH], axis=0, method="inverted_cdf")
        spread = {"sd": _sd(values), "low": low.astype(float), "high": high.astype(float)}
        columns = {"quantity": name, "time": grid, **estimate("mean", values), **spread}
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def at_end(table: pd.DataFrame) -> dict[str, AtEnd]:
    rows = table.groupby("quantity", sort=False).tail(1).set_index("quantity")
    last = rows.drop(columns="time").to_dict("index")
    return {str(name): AtEnd.model_validate(row) for name, row in last.items()}


def failure_logs(times: Values, ends: Values, count: int) -> dict[str, pd.DataFrame]:
    """Tabulate the first replication as `failures`, for `fit`, and `count` as `histories`."""
    row, place = np.nonzero(np.isfinite(times[:count]))
    log = pd.DataFrame({"replication": row + 1, "failure": place + 1})
    log["failure_time"] = times[row, place]
    log["end_of_testing"] = np.broadcast_to(ends, len(times))[row]
    return {"failures": log[row == 0].drop(columns="replication"), "histories": log}
