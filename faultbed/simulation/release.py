"""The failure rate and the cost at each possible release time (Gokhale, Lyu and Trivedi 1998)."""

import numpy as np
import pandas as pd
from pydantic import Field

from faultbed.simulation.processes import Growth
from faultbed.support.arrays import Values
from faultbed.support.errors import InputError
from faultbed.support.records import Number, Record
from faultbed.support.settings import Settings

# The curves are noisy. So a least cost this near the end counts as at the end, and a rate is still
# to rise only if it does so by this factor.
NEAR_END, RISE = 0.98, 1.05
ROUNDING = 1e-9


class Costs(Settings):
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
        """Return the cost by equation 6, which is equation 5 if every fault detected is removed."""
        in_field = self.field_failure * self.field_time * self.sites
        repairs = np.maximum(removed, 0)
        in_test = self.testing * t + self.detection * detected + self.repair * repairs
        # The rate may be infinite at time 0, which costs nothing if failures cost nothing.
        failures = in_field * rate if in_field else 0
        return in_test + self.field_repair * (faults - removed) + failures


class RolledBack(Record):
    """A row of `rolled_back`."""

    expected_detected: Number
    expected_removed: Number
    rolled_back_time: Number
    perceived_rate: Number
    adjusted_rate: Number


class BestRelease(Record):
    time: Number
    cost: Number
    at_end: bool
    before_peak: bool


def rolled_back(growth: Growth, times: Values, removed: Values) -> pd.DataFrame:
    """Tabulate the failure rate as it seems, and as it is with only `removed` faults gone."""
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


def add_costs(release: pd.DataFrame, costs: Costs, faults: float) -> dict[str, BestRelease]:
    """Add each model's cost to the table, and return its best time."""
    time, detected = release["time"], release["expected_detected"]
    if costs.field_repair and detected.max() > faults * (1 + ROUNDING):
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
        index = int(cost.idxmin())
        best[name] = BestRelease(
            time=time[index],
            cost=cost[index],
            at_end=bool(time[index] >= NEAR_END * time.iloc[-1]),
            before_peak=bool(rate[index:].max() > RISE * rate[index]),
        )
    return best
