"""The `operation` scenario: components in the field, unrepaired (Gokhale and Lyu 2005, §3.2.2)."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.random import Generator
from pydantic import Field, model_validator
from scipy.stats import binom, binomtest

from faultbed.simulation.components import MAX_COMPONENTS, Chain, Component
from faultbed.simulation.scenarios.base import Scenario, Simulated
from faultbed.support.arrays import Values
from faultbed.support.records import Record
from faultbed.support.settings import Probability, SettingError, Settings, Whole

CHUNK = 500_000
MAX_VISITS, MAX_VISITS_EACH = 2e9, 10_000


class Tolerance(Settings):
    """N-version programming, or a distributed recovery block, on hosts that do not fail.

    With the chance `correlation` all versions pass or fail as one; otherwise they are independent.
    `judge_failure` is the chance that the voter fails, or that the acceptance test errs either way.
    """

    scheme: Literal["nvp", "drb"]
    versions: Whole | None = Field(None, ge=2, le=15)
    correlation: Probability = 0
    judge_failure: Probability = 0

    @model_validator(mode="after")
    def _check_majority(self) -> Self:
        if self.scheme == "nvp" and self.count < 3:
            raise SettingError("versions", "a vote needs at least 3.")
        return self

    @property
    def count(self) -> int:
        return self.versions or (3 if self.scheme == "nvp" else 2)

    def reliability(self, each: float) -> float:
        """Return the exact reliability of a visit, if one version has the reliability `each`."""
        error, count = self.judge_failure, self.count
        if self.scheme == "nvp":
            together, apart = each * (1 - error), binom.sf(count // 2, count, each) * (1 - error)
        else:
            rejected = each * error + (1 - each) * (1 - error)
            together = each * (1 - error**count)
            apart = each * (1 - error) * sum(rejected**tries for tries in range(count))
        return float(self.correlation * together + (1 - self.correlation) * apart)

    def passes(self, correct: Values, random: Generator) -> Values:
        """Draw which visits pass. `correct` has a row for each, and a column for each version."""
        as_one = random.random((len(correct), 1)) < self.correlation
        correct = np.where(as_one, correct[:, :1], correct)
        errs = random.random(correct.shape) < self.judge_failure
        if self.scheme == "nvp":
            return (2 * correct.sum(axis=1) > self.count) & ~errs[:, 0]
        accepted = correct ^ errs
        chosen = np.arange(len(correct)), accepted.argmax(axis=1)
        return accepted[chosen] & correct[chosen]


class FieldComponent(Component):
    """A component whose failure, if its tolerance fails too, is masked with chance `coverage`."""

    tolerance: Tolerance | None = None
    coverage: Probability = 0

    @model_validator(mode="after")
    def _check_constant_rate(self) -> Self:
        if self.rate and self.rate.constant is None:
            raise SettingError("rate", "nothing is repaired in operation, so it must be a number.")
        return self

    @property
    def alone(self) -> float:
        """The reliability of one version for one visit."""
        return self.visit.survival(self.rate.constant or 0) if self.rate else self.reliability or 0

    @property
    def protected(self) -> float:
        reliability = self.tolerance.reliability(self.alone) if self.tolerance else self.alone
        return reliability + (1 - reliability) * self.coverage

    def passes(self, visits: int, random: Generator) -> Values:
        shape = (visits, self.tolerance.count if self.tolerance else 1)
        chance: Values
        if self.rate and self.visit.distribution != "constant":
            times = self.visit.law.rvs(size=shape, random_state=random)
            chance = np.exp(-(self.rate.constant or 0) * times)
        else:
            chance = self.alone
        correct: Values = random.random(shape) < chance
        passed = self.tolerance.passes(correct, random) if self.tolerance else correct[:, 0]
        return passed | (random.random(visits) < self.coverage)


class OperationFindings(Record):
    runs: int
    failures: int
    reliability: float
    reliability_low: float
    reliability_high: float
    exact_reliability: float


class Operation(Scenario):
    runs: Whole = Field(100_000, ge=1, le=10**9)
    logs: Whole = Field(10_000, ge=1, le=10**6)
    components: dict[str, FieldComponent] = Field(min_length=1, max_length=MAX_COMPONENTS)

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        protected = np.array([component.protected for component in self.components.values()])
        visits = Chain(self.components).visits(protected).sum()
        if not 0 < visits <= MAX_VISITS_EACH:
            raise SettingError(
                "components",
                f"a run makes {visits:,.0f} visits, past the limit of {MAX_VISITS_EACH:,}.",
            )
        if visits * self.runs > MAX_VISITS:
            raise SettingError(
                "runs",
                f"they make {visits * self.runs:,.0f} visits, past the limit of {MAX_VISITS:,.0f}.",
            )
        return self

    def simulate(self, folder: Path) -> Simulated:
        chain, random = Chain(self.components), self.random("operation")
        failures, logged = np.zeros(chain.size, int), []
        for first in range(0, self.runs, CHUNK):
            culprits = self._culprits(chain, min(CHUNK, self.runs - first), random)
            failed = np.flatnonzero(culprits >= 0)
            kept = failed[: max(self.logs - failures.sum(), 0)]
            names = np.array(chain.names)[culprits[kept]]
            logged.append(pd.DataFrame({"run": first + kept + 1, "component": names}))
            failures += np.bincount(culprits[failed], minlength=chain.size)
        total, log = int(failures.sum()), pd.concat(logged, ignore_index=True)
        log["end_run"] = self.runs if total <= self.logs else log["run"].iloc[-1]
        protected = np.array([component.protected for component in self.components.values()])
        exact, parts = chain.solve(protected)
        interval = binomtest(self.runs - total, self.runs).proportion_ci()
        findings = OperationFindings(
            runs=self.runs,
            failures=total,
            reliability=1 - total / self.runs,
            reliability_low=interval.low,
            reliability_high=interval.high,
            exact_reliability=exact,
        )
        components = pd.DataFrame(
            {
                "component": chain.names,
                "reliability_alone": [component.alone for component in self.components.values()],
                "reliability": protected,
                "failures": failures,
                "criticality": failures / failures.sum(),
                **parts,
            }
        )
        return Simulated(findings, {"components": components, "failures": log})

    def _culprits(self, chain: Chain, runs: int, random: Generator) -> Values:
        """Return the component in which each run failed, or -1."""
        components, culprits = list(self.components.values()), np.full(runs, -1)
        live, current = np.arange(runs), np.zeros(runs, int)
        while len(live):
            passed: Values = np.empty(len(live), bool)
            for index in np.flatnonzero(np.bincount(current)):
                here = current == index
                passed[here] = components[index].passes(here.sum(), random)
            culprits[live[~passed]] = current[~passed]
            going = passed & ~chain.ends[current]
            live, current = live[going], chain.successors(current[going], random)
        return culprits
