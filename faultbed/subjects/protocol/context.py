"""What a job tells a subject when it opens one."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import pandas as pd

from faultbed.generator.fault_spec import FaultSpec
from faultbed.generator.spec import ProgramSpec
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.faults import Patches
from faultbed.subjects.protocol.specs import SubjectSpec, TruthSpec
from faultbed.support.job_log import JobLog
from faultbed.support.progress import SILENT, Progress


class GraphTable(Protocol):
    @property
    def inputs(self) -> int: ...


class ExperimentFile(Protocol):
    """The part of an `Experiment` that decides its subject."""

    @property
    def seed(self) -> int: ...
    @property
    def program(self) -> ProgramSpec: ...
    @property
    def faults(self) -> FaultSpec: ...
    @property
    def subject(self) -> SubjectSpec | None: ...
    @property
    def graph(self) -> GraphTable: ...
    @property
    def truth(self) -> TruthSpec: ...


class GraphPlan(NamedTuple):
    """A graph that is about to be measured. If `partial`, it has up to `partial_size` variants."""

    known: tuple[int, ...]
    split: bool
    partial: bool
    partial_size: int


class Package(NamedTuple):
    """All that a worker needs in order to open a subject, with none of the user's files.

    `digest` changes with whatever changes its results. Only its own kind reads the `contents`.
    """

    digest: str
    description: Description
    faults: pd.DataFrame
    contents: Any
    patches: Patches


@dataclass(frozen=True)
class Setup:
    """How a job will use its subject. Nothing here changes a result."""

    workers: int = 1
    progress: Progress = SILENT
    cache: str | Path | None = None
    builds: bool = True
    """Whether the program will be run. A generated one can be described without a build."""
    testing: bool = False
    """Whether there will be campaigns, for which a subject may build more at the start."""
    counts_statements: bool = True
    """Whether runs must count the statements that they execute, which slows them a little."""
    in_a_study: bool = False
    """Whether it is one of many, whose warnings should be alike so that each is shown once."""
    any_language: bool = False
    """Whether a program may be run in the quickest language, and not the one it is written in."""
    contents: Any = None
    """The contents of a `Package`, to be used in place of the user's files."""
    earlier: Description | None = None
    """The subject of a result that the job extends or replays, whose tests it must keep to."""


class JobContext:
    """One job's use of a subject. Whatever must be closed afterwards goes into `resources`."""

    def __init__(self, experiment: ExperimentFile, setup: Setup, resources: ExitStack) -> None:
        self.experiment, self.setup, self.resources = experiment, setup, resources
        self.log = JobLog(setup.progress)
