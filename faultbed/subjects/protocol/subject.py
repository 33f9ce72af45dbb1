"""The one protocol through which every job sees a program."""

import contextlib
import itertools
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import ClassVar, Self, TypeVar

import numpy as np
import pandas as pd

from faultbed.analysis.measurement import Measurement, counted
from faultbed.harness.builds.command import BUILD_ADVICE
from faultbed.harness.inputs.usage import Stays, Usage
from faultbed.harness.runner import CENSUS_COLUMNS, GOLD, Runner, Stream, Variant
from faultbed.harness.runners.coverage import Coverage
from faultbed.subjects.generated.strategies import from_suite
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import ExperimentFile, GraphPlan, Package, Setup
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.faults import Patches
from faultbed.support.arrays import Counts, Floats, Words
from faultbed.support.parallel import in_chunks, in_order
from faultbed.support.progress import Advance, Progress
from faultbed.support.random_streams import stream_key
from faultbed.support.text import some_of

T = TypeVar("T")
# As compilers and linkers write one. make writes "Error 1", whatever has failed.
COMPILER_ERROR = re.compile(r"\berror( [A-Z]+\d+|\[\w+\])?:|SyntaxError")
SHOWN_ERROR = 300


class Subject(ABC):
    """A program, its faults and its inputs. A `with` block builds it, and clears up after it.

    A kind of subject writes the abstract methods. The others need only its `runner`, and a kind
    replaces those for which it has a better way.
    """

    abilities: ClassVar[frozenset[Ability]] = frozenset()
    described_by: ClassVar[type[Description]]

    runner: Runner
    seeded: Variant
    suite: Words | None = None
    """The input of each test, or None if inputs are drawn from the seed."""
    has_gold = True

    def __init__(self, experiment: ExperimentFile, setup: Setup) -> None:
        self.experiment, self.setup = experiment, setup
        self.cpu_seconds: dict[str, float] = {}
        self.warnings: list[str] = []
        self.resources = contextlib.ExitStack()

    def __enter__(self) -> Self:
        self.setup.progress.stage("Building")
        try:
            self.build()
        except BaseException:
            self.resources.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.resources.close()

    @staticmethod
    @abstractmethod
    def accepts(experiment: ExperimentFile) -> bool:
        """Whether the experiment asks for this kind."""

    @abstractmethod
    def build(self) -> None:
        """Set `runner`, `seeded` and any `suite`. Leave whatever must be closed in `resources`."""

    @abstractmethod
    def describe(self) -> Description: ...

    @abstractmethod
    def source(self, repaired: Collection[int] = ()) -> str:
        """The variant with those repairs if the program is `DRAWN`, or else a list of faults."""

    @abstractmethod
    def describe_faults(self, count: int) -> pd.DataFrame:
        """A row for each of the first faults, with its number in `fault`."""

    @classmethod
    def pack(cls, experiment: ExperimentFile, progress: Progress, cluster: bool) -> Package | None:
        """Check what can be checked before a study. None if workers need only the experiment."""
        return None

    @property
    def recalling(self) -> Runner:
        """The runner for work that asks for the same runs again and again."""
        return self.runner

    @property
    def graph_stream(self) -> Stream:
        if self.suite is None:
            return stream_key(self.experiment.seed, "graph")
        return from_suite(None, self.suite)

    @property
    def inputs(self) -> int:
        """How many inputs of the graph's stream stand for the whole: all of a suite."""
        return self.experiment.graph.inputs if self.suite is None else len(self.suite)

    @property
    def graph_inputs(self) -> int:
        return min(self.experiment.graph.inputs, self.inputs)

    def matches(self, description: Description, source: str) -> bool:
        """Whether a stored result is of this very program."""
        return description == self.describe()

    def stream(self, usage: Usage, key: int, stays: Stays | None = None) -> Stream:
        """The inputs of testing. Without `CHOSEN_INPUTS` they are drawn evenly."""
        return key if self.suite is None else from_suite(key, self.suite)

    def parts_in_turn(self, usage: Usage) -> int:
        """For partition testing, the number of parts that its `stream` takes in turn."""
        return 1

    def testing_runner(self, recompile: bool) -> contextlib.AbstractContextManager[Runner]:
        """For one campaign. `recompile` asks for the papers' method, where there is a choice."""
        return contextlib.nullcontext(self.recalling)

    def truth(self, variant: Variant, usage: Usage) -> Measurement:
        """The chance that one run fails. For a suite it is exact."""
        failures = self._failures(variant, GOLD, self.inputs)
        if self.suite is None and (variant or failures):
            return counted(failures, self.inputs)
        return Measurement(failures / self.inputs, 0)

    def size(self, fault: int, usage: Usage) -> float:
        """The chance that one run fails through this fault, when it is the only one."""
        return self._failures({fault: self.exposure(fault)}, {}, self.inputs) / self.inputs

    def count_failures(self, faults: pd.DataFrame) -> pd.DataFrame:
        """Add to a table of faults what each does alone on the graph's inputs."""
        variant, inputs = self.variant_of(faults), self.graph_inputs
        total = inputs if self.runner.switched else None
        with self.stage("faults", "Measuring each fault", total) as advance:
            if not self.runner.switched:
                return faults.assign(inputs=inputs, failed=self._count_build_by_build(variant))
            census = partial(self.runner.census, variant, self.graph_stream)
            totals = np.asarray(sum(in_chunks(census, inputs, self.setup.workers, advance)))
        return self.with_census(faults, totals)

    def variant_of(self, faults: pd.DataFrame) -> Variant:
        """The one that has every fault of a table."""
        return {fault: self.exposure(fault) for fault in faults["fault"].tolist()}

    def with_census(self, faults: pd.DataFrame, census: Words) -> pd.DataFrame:
        """A table of faults, with the runner's census of them on the graph's inputs."""
        columns = dict(zip(CENSUS_COLUMNS, census.astype(np.int64).T, strict=True))
        return faults.assign(inputs=self.graph_inputs, **columns)

    def exposure(self, fault: int) -> float:
        return 1.0

    def bad_edit(self, repaired: int, had: Collection[int]) -> int | None:
        """The fault that a bad repair brings into a program that has had those, if it has room."""
        return max(had) + 1

    def can_reduce(self, fault: int, share: float, to: float) -> bool:
        """Whether a repair can lower what stands for the fault in a `Variant`, and leave some."""
        return True

    def describe_with(self, introduced: Sequence[int]) -> pd.DataFrame:
        """A row for each seeded fault, and then for each that bad repairs brought in."""
        return self.describe_faults(len(self.seeded) + len(introduced))

    def edits(self, faults: Sequence[int]) -> pd.DataFrame | None:
        """A row for each `line` that each `fault` changes, with its `right` and `wrong` text."""
        return None

    def patches(self) -> Patches:
        """Of any faults that faultbed seeded into a user's source."""
        return {}

    def new_patches(self, introduced: Sequence[int]) -> Patches:
        """The same, of faults that bad repairs brought in."""
        return {}

    def failing_inputs(self, faults: Sequence[int]) -> pd.DataFrame | None:
        """Some of the graph's inputs on which each `fault` fails alone, if they are numbers."""
        return None

    def firing_rates(self, variant: Variant, usage: Usage) -> Floats:
        """For each seeded fault, a rate that its size is in proportion to."""
        return np.asarray(self.encounters(len(variant), usage) * list(variant.values()))

    def severity(self, fault: int) -> str | None:
        return None

    def encounters(self, faults: int, usage: Usage) -> Floats:
        """How often a run reaches each of the first faults, on average. NaN where it is unknown."""
        return np.full(faults, np.nan)

    def coverage(self) -> Coverage | None:
        return None

    def cost_of(self, plan: GraphPlan) -> str | None:
        """What the user should know before that graph is measured."""
        return None

    def describe_tests(self) -> pd.DataFrame:
        """A row for each `test`, from 1, with its `input` in the graph's stream if it has one."""
        return pd.DataFrame({"test": np.arange(self.inputs) + 1, "input": np.arange(self.inputs)})

    def leave_out_flaky(self) -> str | None:
        """Drop any test that the work so far has shown not to repeat, and say which."""
        return None

    def closing_doubts(self) -> Iterable[str]:
        """Those that only the work so far could raise."""
        return ()

    def settled(self, work: Callable[[], T]) -> T:
        """Do the work, and do it again for as long as it shows that some tests must go."""
        standing = list(self.warnings)
        result = work()
        while warning := self.leave_out_flaky():
            self.warnings = standing
            self.warn(warning)
            standing, result = list(self.warnings), work()
        for warning in self.closing_doubts():
            self.warn(warning)
        return result

    def warn(self, message: str) -> None:
        """Say it now, and keep it for the report."""
        if message not in self.warnings:
            self.warnings.append(message)
            self.setup.progress.warn(message)

    def warn_of_unexposed(self, faults: Collection[int]) -> None:
        """A generated fault may be meant to be that small. A user's own is more likely a slip."""
        if not faults or Ability.DRAWN in self.abilities:
            return
        if len(faults) == 1:
            self.warn(f"No test exposes fault {some_of(faults)} when it is the only one.")
        else:
            self.warn(f"No test exposes faults {some_of(faults)} when each is the only one.")

    def warn_of_unbuilt(self, faults: Sequence[int]) -> None:
        if not faults:
            return
        error = self.runner.build_error({faults[0]: 1.0}) or ""
        cause = " ".join(error.splitlines())[:SHOWN_ERROR]
        several = one = "cannot be built or tested"
        if complaints := list(filter(COMPILER_ERROR.search, error.splitlines())):
            several, one, cause = "do not build", "does not build", complaints[0][:SHOWN_ERROR]
        elif error.startswith("subject.build"):
            several, one = "make the build fail", "makes the build fail"
            cause += f" No compiler complains, so the build may run the tests. {BUILD_ADVICE}"
        which = f"Faults {some_of(faults)} {several} when each is the only one, and have"
        if len(faults) == 1:
            which = f"Fault {faults[0]} {one} when it is the only one, and has"
        self.warn(f"{which} no count. For fault {faults[0]}: {cause.strip()}")

    @contextlib.contextmanager
    def stage(self, name: str, title: str, total: int | None) -> Iterator[Advance]:
        """Show a stage's progress, and keep the time that it takes in the program."""
        before = self.runner.cpu_seconds
        yield self.setup.progress.stage(title, total)
        seconds = self.cpu_seconds.get(name, 0) + self.runner.cpu_seconds - before
        self.cpu_seconds[name] = round(seconds, 3)

    def _count_build_by_build(self, variant: Variant) -> Counts | pd.arrays.IntegerArray:
        """Each fault's failures alone. One that does not build has no count."""

        def failures(fault: int) -> int | None:
            alone = {fault: variant[fault]}
            count = self._count(alone, {}, self.graph_inputs)
            return None if self.runner.build_error(alone) else count

        failed = pd.array(list(in_order(failures, variant, self.setup.workers)), dtype="Int64")
        self.warn_of_unbuilt(list(itertools.compress(variant, failed.isna())))
        return failed if failed.isna().any() else failed.to_numpy(np.int64)

    def _count(self, variant: Variant, oracle: Variant, inputs: int) -> int:
        def count(part: range) -> int:
            return len(self.recalling.failing(variant, oracle, self.graph_stream, part))

        return sum(in_chunks(count, inputs, 1))

    def _failures(self, variant: Variant, oracle: Variant, inputs: int) -> int:
        failures = self._count(variant, oracle, inputs)
        if self.runner.build_error(variant):
            self.warn(
                "A variant that was measured does not build, and is taken to fail every test. "
                "Its failure probability of 1 says nothing of its faults."
            )
        return failures
