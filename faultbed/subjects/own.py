"""What users' own programs have in common, whichever way their faults are given."""

import math
from abc import abstractmethod
from collections.abc import Sequence

from faultbed.harness.own.project import Project, read_project
from faultbed.harness.own.spec import SubjectSpec
from faultbed.harness.runner import GOLD, Variant
from faultbed.harness.workspace import Workspace
from faultbed.subjects.subject import Subject
from faultbed.subjects.terms import Description
from faultbed.text import counted, fingerprint

# This many tests, evenly spread, are enough to time the program and to see whether it repeats.
SAMPLE = 40


class OwnDescription(Description):
    name: str
    method: str
    tests: int
    fingerprint: str

    def title(self, seed: int) -> str:
        return self.name

    def size(self) -> str:
        return f"Its faults come from {self.method}, and it has {counted(self.tests, 'test')}."


class OwnSubject(Subject):
    described_by = OwnDescription
    method: str
    digest: str
    """A hash of all that decides its results."""

    def build(self) -> None:
        assert self.experiment.subject
        spec, workspace = self.experiment.subject, Workspace()
        self.resources.callback(workspace.close)
        self.project = read_project(spec, self.experiment.seed, workspace)
        self.start(spec, self.project, workspace)
        if unsteady := {*self.unrepeatable(GOLD), *self.unrepeatable(self.seeded)}:
            self.warn(
                f"The program is not deterministic: {len(unsteady)} of {len(self.sample)} tests "
                f"that were repeated ended differently, such as input {min(unsteady)}. The counts "
                "include failures that no fault caused."
            )

    @abstractmethod
    def start(self, spec: SubjectSpec, project: Project, workspace: Workspace) -> None:
        """Do what `build` must, and set `digest`."""

    @abstractmethod
    def unrepeatable(self, variant: Variant) -> Sequence[int]:
        """The tests of the sample that end differently when they are run again."""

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
