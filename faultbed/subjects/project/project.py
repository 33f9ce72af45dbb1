"""A user's project as a subject."""

import functools
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
import pandas as pd

from faultbed.harness.executors.base import Executor
from faultbed.harness.inputs.base import Inputs
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runner import Runner
from faultbed.harness.runners.coverage import Coverage
from faultbed.subjects.project.faults.base import ProjectFaults
from faultbed.subjects.project.faults.description import ProjectDescription
from faultbed.subjects.project.graph_cost import cost_of_graph
from faultbed.subjects.project.reach import SiteReach
from faultbed.subjects.protocol.context import GraphPlan, JobContext
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.arrays import Floats
from faultbed.support.text import fingerprint

T = TypeVar("T")


class Project(Subject):
    """The `faults` say what is changed, the `inputs` what is run, and the `executor` how."""

    faults: ProjectFaults

    def __init__(
        self, faults: ProjectFaults, inputs: Inputs, executor: Executor, *, job: JobContext
    ) -> None:
        super().__init__(job)
        self.faults, self.inputs, self.executor = faults, inputs, executor
        self.runner = faults.start(executor)
        self.has_gold = faults.has_gold

    def describe(self) -> ProjectDescription:
        description = ProjectDescription(
            file="faults.txt",
            faults=len(self.faults.seeded),
            name=self.faults.files.name,
            method=self.faults.method,
            tests=self.inputs.count,
            fingerprint=fingerprint(self.faults.digest()),
        )
        if left_out := sorted(test + 1 for test in self.executor.left_out):
            description = description.model_copy(update={"left_out": left_out})
        return self.faults.describe(description)

    @property
    def cached_runner(self) -> Runner:
        return self.executor.cached(self.runner)

    def failures_alone(self, fault: int, inputs: int) -> int:
        known = self.faults.known_failures(fault, inputs)
        return super().failures_alone(fault, inputs) if known is None else known

    def coverage(self) -> Coverage | None:
        return self.faults.coverage

    def encounters(self, faults: int, usage: Usage) -> Floats:
        """Return the share of the runs that reach each fault, since a probe counts only once."""
        sites, reach = self.faults.site_numbers(range(1, faults + 1)), self._reach
        return np.array([reach.share(site) if reach else np.nan for site in sites])

    def matrix_tables(self) -> dict[str, pd.DataFrame]:
        tables = self._reach.tables() if self._reach else {}
        tried = self.faults.tried()
        return tables if tried is None else tables | {"changes": tried}

    @functools.cached_property
    def _reach(self) -> SiteReach | None:
        is_a_driver = self.executor.setup.settings.has_usage_driver
        coverage = self.faults.coverage
        return SiteReach(coverage, self.inputs, is_a_driver) if coverage else None

    def cost_of(self, plan: GraphPlan) -> str:
        return cost_of_graph(plan, self.runner, self.faults.seeded, self.executor)

    def without_flaky_tests(self, work: Callable[[], T]) -> T:
        standing = list(self.log.warnings)
        result = work()
        while warning := self.faults.leave_out_flaky(self.executor):
            # What the work warned of may have been the flaky tests' doing.
            self.log.warnings = standing
            self.log.warn(warning)
            standing, result = list(self.log.warnings), work()
        self.log.warn(*self.late_warnings())
        return result

    def late_warnings(self) -> Iterator[str]:
        yield from self.executor.late_warnings()
        yield from self.faults.late_warnings()
