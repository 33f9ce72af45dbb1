"""What users' own programs have in common, whichever way their faults are given."""

import contextlib
import hashlib
import math
import os
import shlex
from abc import abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from pydantic import Field

from faultbed.harness.builds.archive import Archive
from faultbed.harness.builds.project_files import read_project
from faultbed.subjects.protocol.context import ExperimentFile, Package, Setup
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.specs import SubjectSpec
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.errors import FaultbedError
from faultbed.support.file_trees import snapshot
from faultbed.support.progress import Progress
from faultbed.support.text import counted, fingerprint, read_bytes
from faultbed.support.workspace import Workspace

# This many tests, evenly spread, are enough to time the program and to see whether it repeats.
SAMPLE = 40
# A study is tried with two, to find any tests that disturb each other.
TRIAL_WORKERS = 2


class OwnDescription(Description):
    """`left_out` has the tests that did not repeat, numbered from 1. `tests` counts the others."""

    name: str
    method: str
    tests: int
    fingerprint: str
    left_out: list[int] = Field([])

    def title(self, seed: int) -> str:
        return self.name

    def size(self) -> str:
        return f"Its faults come from {self.method}, and it has {counted(self.tests, 'test')}."


class Contents(NamedTuple):
    """Of a package, with what was found where it was packed. `verdicts` need tests that repeat.

    `findings` are whatever else its kind of subject need not find out again.
    """

    archive: Archive
    description: OwnDescription | None = None
    warnings: tuple[str, ...] = ()
    verdicts: list[bool] | None = None
    findings: Any = None
    test_names: tuple[str, ...] = ()
    """In the order of their numbers, which a worker's own listing might not give."""


class OwnSubject(Subject):
    described_by: ClassVar[type[OwnDescription]] = OwnDescription
    method: str
    findings: Any = None
    test_names: tuple[str, ...] = ()
    digest: str
    """A hash of all that decides its results."""

    @classmethod
    def pack(cls, experiment: ExperimentFile, progress: Progress, cluster: bool) -> Package:
        """It is built and tried here first, so that a mistake is found once and at once."""
        spec = experiment.subject
        assert spec
        with contextlib.closing(Workspace()) as workspace:
            archive = Archive.of(read_project(spec, experiment.seed, workspace))
            setup = Setup(TRIAL_WORKERS, progress, testing=True, contents=Contents(archive))
            with cls(experiment, setup) as subject:
                subject.settled(subject.try_out)
                verdicts = subject.verdicts() if subject.repeatable else None
                description = subject.describe()
                faults = subject.describe_faults(len(subject.seeded))
                patches = subject.patches()
            settled = replace(archive.project, changes=subject.project.changes)
            archive = replace(archive, project=settled)
            if cluster:
                home = (
                    snapshot(Path(spec.folder), [], workspace.new_folder()) if spec.gold else None
                )
                archive = archive.for_a_cluster(home)
        if cluster and spec.cache:
            progress.note("subject.cache is not used on a cluster, whose workers share no files.")
        left_out = "".join(f" {test}" for test in description.left_out)
        digest = fingerprint(description.fingerprint + _gold_digest(spec) + left_out)
        contents = Contents(
            archive,
            description,
            tuple(subject.warnings),
            verdicts,
            subject.findings,
            subject.test_names,
        )
        return Package(digest, description, faults, contents, patches)

    def build(self) -> None:
        assert self.experiment.subject
        spec, workspace = self.experiment.subject, Workspace()
        self.resources.callback(workspace.close)
        packed: Contents | None = self.setup.contents
        if packed:
            self.project = packed.archive.unpack(workspace.new_folder())
        else:
            self.project = read_project(spec, self.experiment.seed, workspace)
        self.is_worker = bool(packed and packed.description)
        for warning in packed.warnings if packed else ():
            self.warn(warning)
        self.start(spec, workspace)
        if packed and packed.verdicts is not None and packed.verdicts != self.verdicts():
            raise FaultbedError(
                "Other tests fail on a worker than where the study was started. The worker may "
                "lack a tool, or a file from outside the source: list such files in subject.files."
            )

    def verdicts(self) -> list[bool]:
        """Whether each test of the sample passes with every fault, and then with none."""
        return [
            self.runner.seek(variant, self.graph_stream, range(test, test + 1)).failure is None
            for variant in (self.seeded, {})
            for test in self.sample
        ]

    @abstractmethod
    def start(self, spec: SubjectSpec, workspace: Workspace) -> None:
        """Do what `build` must for `project`, and set `digest`."""

    @property
    @abstractmethod
    def repeatable(self) -> bool:
        """Whether every test has ended alike each time."""

    def try_out(self) -> None:
        """Do what every campaign will, so that any doubt is found before a study starts."""

    @property
    def sample(self) -> range:
        return range(0, self.graph_inputs, math.ceil(self.graph_inputs / SAMPLE))

    def describe(self) -> OwnDescription:
        return OwnDescription(
            file="faults.txt",
            faults=len(self.seeded),
            name=self.project.name,
            method=self.method,
            tests=self.inputs,
            fingerprint=fingerprint(self.digest),
        )


def _gold_digest(spec: SubjectSpec) -> str:
    """Of the files that the gold command names. What else it reads cannot be known."""
    named = [Path(spec.folder, word) for word in shlex.split(spec.gold or "")]
    files = [path for path in named if os.path.isfile(path)]  # noqa: PTH113
    return "".join(hashlib.sha256(read_bytes(path)).hexdigest() for path in files)
