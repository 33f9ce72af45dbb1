"""What every executor offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from faultbed.harness.builds.project_files import ProjectFiles
from faultbed.harness.inputs.base import Inputs
from faultbed.harness.runner import Runner, Variant
from faultbed.harness.settings import ProjectSettings
from faultbed.support.job_log import JobLog
from faultbed.support.workspace import Workspace


class EarlierTests(NamedTuple):
    """What an earlier job settled: the tests that it left out, and the order of their names."""

    left_out: Sequence[int]
    names: Sequence[str] = ()


@dataclass(frozen=True)
class ExecutorSetup:
    """Where and how a project is run. Whatever must be closed afterwards goes into `resources`.

    A study's worker has been told the warnings, and lacks the files that it takes to find them.
    """

    settings: ProjectSettings
    files: ProjectFiles
    workspace: Workspace
    resources: ExitStack
    log: JobLog
    workers: int
    cache: str | Path | None
    earlier: EarlierTests | None
    is_worker: bool


class Executor(ABC):
    """Builds a project's variants, and runs them on its inputs."""

    saved_runs = 0
    """How many runs an interrupted job left for this one."""
    test_names: Sequence[str] = ()
    """The tests that a framework found, in the order of their numbers."""

    def __init__(self, setup: ExecutorSetup, inputs: Inputs) -> None:
        self.setup, self.inputs = setup, inputs

    def start_switched(self, faults: Variant) -> Runner:
        """Build a source that has the user's own switch for each fault, and return its runner."""
        raise NotImplementedError

    @property
    @abstractmethod
    def is_deterministic(self) -> bool:
        """Whether every input that is in use has ended alike each time."""

    @property
    def left_out(self) -> set[int]:
        """The numbers of the flaky tests, which no count includes."""
        return set()

    def cached(self, runner: Runner) -> Runner:
        """Return a runner for work that asks for the same runs again and again."""
        return runner

    def leave_out_flaky(self) -> str | None:
        """Drop any test that the runs so far have shown to be flaky, and return the warning."""
        return None

    def late_warnings(self) -> Iterable[str]:
        """Return the warnings that arose while the job ran."""
        return ()
