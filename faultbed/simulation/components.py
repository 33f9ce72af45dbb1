"""An application as components that pass control to each other (Gokhale and Lyu 2005)."""

import math
from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, field_validator, model_validator
from scipy import stats
from scipy.integrate import fixed_quad
from scipy.sparse.csgraph import shortest_path

from faultbed.simulation.rate_spec import RateSpec
from faultbed.support.arrays import Values
from faultbed.support.errors import suggest
from faultbed.support.settings import Probability, SettingError, Settings, require_sum_of_one

MAX_COMPONENTS = 500
QUADRATURE_NODES = 200


class Visit(Settings):
    """The time that one visit takes. A bare number is a constant time."""

    distribution: Literal["constant", "exponential", "gamma", "lognormal", "uniform"] = "constant"
    mean: float = Field(1, gt=0)
    sd: float | None = Field(None, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, given: object) -> object:
        return {"mean": given} if isinstance(given, int | float) else given

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        needs_sd = self.distribution not in ("constant", "exponential")
        if needs_sd != (self.sd is not None):
            raise SettingError(
                "sd", "gamma, lognormal and uniform times need it, and no other takes it."
            )
        if self.distribution == "uniform" and (self.sd or 0) * math.sqrt(3) > self.mean:
            raise SettingError("sd", "a uniform time this wide could be negative.")
        return self

    @property
    def law(self) -> Any:
        mean, sd = self.mean, self.sd or self.mean
        ratio = (sd / mean) ** 2
        if self.distribution == "uniform":
            return stats.uniform(mean - sd * math.sqrt(3), sd * math.sqrt(12))
        if self.distribution == "lognormal":
            return stats.lognorm(math.sqrt(math.log1p(ratio)), scale=mean / math.sqrt(1 + ratio))
        return stats.gamma(1 / ratio, scale=mean * ratio)

    def survival(self, rate: float) -> float:
        """Return the chance that a visit passes without failure, at a constant rate."""
        if self.distribution == "constant":
            return math.exp(-rate * self.mean)

        def lost(angle: Values) -> Values:
            # Over the quantiles, the integral has no tail to miss.
            return -np.expm1(-rate * self.law.ppf(np.sin(angle) ** 2)) * np.sin(2 * angle)

        return 1 - float(fixed_quad(lost, 0, np.pi / 2, n=QUADRATURE_NODES)[0])


class Component(Settings):
    """A component, which fails at a `rate` as it runs or passes a visit with its `reliability`."""

    next: dict[str, Probability] = Field(default_factory=dict)
    reliability: Probability | None = None
    rate: RateSpec | None = None
    visit: Visit = Visit()

    @field_validator("next")
    @classmethod
    def _check_sum(cls, shares: dict[str, float]) -> dict[str, float]:
        if shares:
            require_sum_of_one(shares)
        return shares

    @model_validator(mode="after")
    def _check_one_source(self) -> Self:
        if (self.reliability is None) == (self.rate is None):
            raise ValueError("give either its reliability or its rate of failure.")
        return self


class Chain:
    """The Markov chain of components. A run starts in 0, and ends after one with no successor."""

    def __init__(self, components: Mapping[str, Component]) -> None:
        self.names, self.components = list(components), list(components.values())
        self.size = len(self.names)
        self.transitions = np.zeros((self.size, self.size))
        for row, (name, component) in zip(self.transitions, components.items(), strict=True):
            for successor, chance in component.next.items():
                if successor not in components:
                    cause = f"there is no component {successor}. {suggest(successor, self.names)}"
                    raise SettingError(f"components.{name}.next", cause)
                row[self.names.index(successor)] = chance / sum(component.next.values())
        self.ends: Values = ~self.transitions.any(axis=1)
        self._require_paths()
        self._edges, self._targets = self._move_table()
        visits = [component.visit for component in self.components]
        self.mean_times = np.array([visit.mean for visit in visits])
        varying = {visit: visit.law for visit in visits if visit.distribution != "constant"}
        self._laws = [
            (law, np.array([v == visit for v in visits])) for visit, law in varying.items()
        ]

    def successors(self, current: Values, random: Generator) -> Values:
        """Draw each walker's next component. After the end of a run comes the start of the next."""
        draws = current + random.random(len(current))
        return self._targets[np.searchsorted(self._edges, draws, side="right")]

    def durations(self, current: Values, random: Generator) -> Values:
        times = self.mean_times[current]
        for law, users in self._laws:
            using = users[current]
            times[using] = law.rvs(size=using.sum(), random_state=random)
        return times

    def visits(self, reliabilities: Values = 1.0) -> Values:
        """Return each component's expected visits in a run, which stops at its first failure."""
        return np.linalg.solve(self._absorbing(reliabilities).T, np.eye(self.size)[0])

    def solve(self, reliabilities: Values) -> tuple[float, dict[str, Values]]:
        """Return Cheung's (1980) exact reliability, and each component's part in it."""
        visits = self.visits(reliabilities)
        finishing = np.linalg.solve(self._absorbing(reliabilities), reliabilities * self.ends)
        failures = visits * (1 - reliabilities)
        return float(finishing[0]), {
            "visits": visits,
            "exact_criticality": failures / failures.sum(),
            "sensitivity": visits * (self.transitions @ finishing + self.ends),
        }

    def _move_table(self) -> tuple[Values, Values]:
        """Return the edges between moves, and the component that each move leads to.

        Component i's moves share the interval from i to i + 1, so one search serves them all.
        """
        moves = self.transitions.copy()
        moves[self.ends, 0] = 1
        sources, targets = np.nonzero(moves)
        edges = (sources + moves.cumsum(axis=1)[sources, targets])[:-1]
        # A component's chances may not sum to exactly 1, but its last edge must be whole.
        is_last = np.diff(sources) > 0
        edges[is_last] = sources[1:][is_last]
        return edges, targets

    def _absorbing(self, reliabilities: Values) -> Values:
        return np.eye(self.size) - np.reshape(reliabilities, (-1, 1)) * self.transitions

    def _require_paths(self) -> None:
        leads = np.isfinite(shortest_path(self.transitions > 0, unweighted=True))
        for name, reached, onward in zip(self.names, leads[0], leads, strict=True):
            if not reached:
                cause = f"no run can reach it. Runs start in the first component, {self.names[0]}."
                raise SettingError(f"components.{name}", cause)
            if not onward[self.ends].any():
                cause = "there is no way from here to the end, which is a component with no next."
                raise SettingError(f"components.{name}.next", cause)
