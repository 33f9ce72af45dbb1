"""The one protocol through which every job sees a program."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from faultbed.analysis.failure_probability import Measurement, counted
from faultbed.harness.inputs.base import Inputs
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runner import GOLD, Runner, Stream, Variant
from faultbed.harness.runners.coverage import Coverage
from faultbed.subjects.protocol.context import GraphPlan, JobContext
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.faults import Faults
from faultbed.support.arrays import Floats
from faultbed.support.parallel import in_chunks
from faultbed.support.progress import Advance

T = TypeVar("T")


class Subject(ABC):
    """A program with its `faults`, its `inputs`, and a `runner` for any of its variants.

    The methods need only those three, and a kind of subject replaces any that it can do better.
    """

    faults: Faults
    inputs: Inputs
    runner: Runner
    has_gold = True

    def __init__(self, job: JobContext) -> None:
        self.experiment, self.setup, self.log = job.experiment, job.setup, job.log

    @abstractmethod
    def describe(self) -> Description: ...

    def matches(self, description: Description, source: str) -> bool:
        """Return whether a stored result is of this very program."""
        return description == self.describe()

    @property
    def cached_runner(self) -> Runner:
        """The runner for work that asks for the same runs again and again."""
        return self.runner

    def testing_runner(self, recompile: bool) -> contextlib.AbstractContextManager[Runner]:
        """Return a campaign's runner. `recompile` asks for the papers' method, if there is one."""
        return contextlib.nullcontext(self.cached_runner)

    def truth(self, variant: Variant, usage: Usage) -> Measurement:
        """Return the chance that one run of the variant fails. For a suite it is exact."""
        failures = self.count_failures(variant, GOLD, self.inputs.graph_stream, self.inputs.count)
        self._warn_if_unbuilt(variant)
        if not self.inputs.is_finite and (variant or failures):
            return counted(failures, self.inputs.count)
        return Measurement(failures / self.inputs.count, 0)

    def size(self, fault: int, usage: Usage) -> float:
        """Return the chance that one run fails when this fault is the only one."""
        failures = self.failures_alone(fault, self.inputs.count)
        self._warn_if_unbuilt({fault: self.faults.exposure(fault)})
        return failures / self.inputs.count

    def failures_alone(self, fault: int, inputs: int) -> int:
        """Return how many of the graph's first inputs fail when this fault is the only one."""
        alone = {fault: self.faults.exposure(fault)}
        return self.count_failures(alone, {}, self.inputs.graph_stream, inputs)

    def count_failures(self, variant: Variant, oracle: Variant, stream: Stream, inputs: int) -> int:
        """Return on how many of a stream's first inputs the variant differs from the oracle."""

        def count(part: range) -> int:
            return len(self.cached_runner.failing(variant, oracle, stream, part))

        return sum(in_chunks(count, inputs, 1))

    def encounters(self, faults: int, usage: Usage) -> Floats:
        """Return how often a run reaches each of the first faults, or NaN where it is unknown."""
        return np.full(faults, np.nan)

    def firing_rates(self, variant: Variant, usage: Usage) -> Floats:
        """Return a rate for each seeded fault, to which its size is in proportion."""
        return np.asarray(self.encounters(len(variant), usage) * list(variant.values()))

    def failing_inputs(self, faults: Sequence[int]) -> pd.DataFrame | None:
        """Return some inputs on which each `fault` fails alone, if an input is some numbers."""
        return None

    def coverage(self) -> Coverage | None:
        return None

    def matrix_tables(self) -> dict[str, pd.DataFrame]:
        """Return any further tables that go with a matrix. One may name an `input` by its place."""
        return {}

    def cost_of(self, plan: GraphPlan) -> str | None:
        """Return what the user should know of a graph's cost, before it is measured."""
        return None

    def without_flaky_tests(self, work: Callable[[], T]) -> T:
        """Do the work, and do it again each time that it shows some tests to be flaky."""
        return work()

    def late_warnings(self) -> Iterable[str]:
        """Return the warnings that arose while the job ran."""
        return ()

    @contextlib.contextmanager
    def stage(self, name: str, title: str, total: int | None) -> Iterator[Advance]:
        """Show a stage's progress, and log the time that it takes in the program."""
        before = self.runner.cpu_seconds
        yield self.log.progress.stage(title, total)
        seconds = self.log.cpu_seconds.get(name, 0) + self.runner.cpu_seconds - before
        self.log.cpu_seconds[name] = round(seconds, 3)

    def _warn_if_unbuilt(self, variant: Variant) -> None:
        if self.runner.build_error(variant):
            self.log.warn(
                "A variant that was measured does not build, and is taken to fail every test. "
                "Its failure probability of 1 says nothing of its faults."
            )
