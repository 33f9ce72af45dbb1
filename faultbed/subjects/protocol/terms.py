"""The terms in which a subject and the jobs above it speak to each other."""

import enum
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import pandas as pd

from faultbed.generator.fault_spec import FaultSpec
from faultbed.generator.spec import ProgramSpec
from faultbed.harness.settings import SubjectSpec
from faultbed.subjects.generated.truth import TruthSpec
from faultbed.support.progress import SILENT, Progress
from faultbed.support.records import Record

BUILD_ADVICE = (
    "Set subject.build to a command that builds the tests without running them, such as make with "
    "the program's name as its target."
)
EDIT_COLUMNS = {"fault": "int64", "line": "int64", "right": "str", "wrong": "str"}

Patches = Mapping[int, bytes]
"""A unified diff for each fault, by its number."""

NO_PATCHES: Patches = {}


class Ability(enum.Enum):
    """What some subjects can do and others cannot. Each value ends "a program that ..."."""

    DRAWN = "is generated from the seed"
    VARIES_BY_SEED = "is generated, or has its faults sampled from a matrix"
    CHOSEN_INPUTS = "lets a strategy or a profile choose its inputs"
    NUMERIC_INPUTS = 'has numeric inputs, as with program.style = "decision"'
    REDUCED_FAULTS = "lets a repair reduce a fault"
    NEW_FAULTS = "lets a repair bring in a new fault"
    COUNTED_STATEMENTS = "counts the statements that it executes"
    ALWAYS_ENDS = "builds and ends in every variant"
    PATCHES = "has its faults seeded, and written out as patches"
    RUNS_NO_USER_CODE = "runs no code or command that the file names"
    SAVED_RUNS = "saves its runs, so that an interrupted job resumes"
    CENSUS_WITH_GRAPH = "counts what each fault does alone while it measures the graph"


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


class Description(Record):
    """A subject in brief, as a result stores it. `file` names its source, or its list of faults."""

    file: str
    faults: int

    @abstractmethod
    def title(self, seed: int) -> str:
        """What the faults are in."""

    @abstractmethod
    def size(self) -> str:
        """A sentence."""

    def origin(self) -> str | None:
        """How its faults were chosen, if faultbed chose them from a real program."""
        return None

    def bias(self) -> str | None:
        """Why the share of its faults that the tests expose flatters the tests, if it does."""
        return None

    def assumption(self) -> str | None:
        """What every result takes for granted, if anything, for the head of a report."""
        return None


class Package(NamedTuple):
    """All that a worker needs in order to open a subject, with none of the user's files.

    `digest` changes with whatever changes its results. Only its own kind reads the `contents`.
    """

    digest: str
    description: Description
    faults: pd.DataFrame
    contents: Any
    patches: Patches = NO_PATCHES


@dataclass(frozen=True)
class Setup:
    """How a job will use its subject. Nothing here changes a result."""

    workers: int = 1
    progress: Progress = SILENT
    cache: str | Path | None = None
    testing: bool = False
    """Whether there will be campaigns, for which a subject may build more at the start."""
    counts_statements: bool = True
    """Whether runs must count the statements that they execute, which slows them a little."""
    in_a_study: bool = False
    """Whether it is one of many, whose warnings should be alike so that each is shown once."""
    any_language: bool = False
    """Whether a program may be run in the quickest language, and not the one it is written in."""
    contents: Any = None
    """Those of a `Package`, to be used in place of the user's files."""
    earlier: Description | None = None
    """Of a result that the job extends or replays, whose tests it must keep to."""
