"""What every way of giving a project's faults offers."""

import functools
import hashlib
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

import pandas as pd

from faultbed.harness.builds.project_files import ProjectFiles
from faultbed.harness.executors.base import Executor
from faultbed.harness.runner import Runner
from faultbed.injection.coverage import SiteCoverage
from faultbed.subjects.project.faults.description import ProjectDescription
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import JobContext
from faultbed.subjects.protocol.faults import Faults


class ProjectFaults(Faults):
    """The faults of a user's project.

    `findings` are what it took runs to learn about them. A study's workers are given those, and
    need not find them again.
    """

    method: ClassVar[str]
    abilities: ClassVar[frozenset[Ability]] = frozenset()
    described_by: ClassVar[type[ProjectDescription]] = ProjectDescription
    has_gold = True

    def __init__(self, job: JobContext, files: ProjectFiles, findings: Any = None) -> None:
        assert job.experiment.subject
        self._job, self._spec = job, job.experiment.subject
        self.files, self.findings = files, findings

    @abstractmethod
    def start(self, executor: Executor) -> Runner:
        """Find the faults and set `seeded`, and return a runner for their variants."""

    @abstractmethod
    def digest(self) -> str:
        """Return a text that changes with whatever changes the results. Stored results cite it."""

    def describe(self, project: ProjectDescription) -> ProjectDescription:
        """Add to the project's description what is particular to these faults."""
        return project

    def known_failures(self, fault: int, inputs: int) -> int | None:
        """Return how many of the first inputs the fault fails alone, if no run is needed."""
        return None

    @functools.cached_property
    def coverage(self) -> SiteCoverage | None:
        """What measures the statements that inputs reach, if the source has been parsed."""
        return None

    def site_numbers(self, faults: Iterable[int]) -> list[int | None]:
        """Return the number that the `coverage` has for each fault's site, if it has one."""
        return [None for _ in faults]

    def tried(self) -> pd.DataFrame | None:
        """Return a row for each change that a search for these faults tried."""
        return None

    def leave_out_flaky(self, executor: Executor) -> str | None:
        """Drop any test that the runs so far have shown to be flaky, and return the warning."""
        return executor.leave_out_flaky()

    def late_warnings(self) -> Iterable[str]:
        """Return the warnings about the faults that arose while the job ran."""
        return ()

    def _digest_with(self, *settings: object) -> str:
        """Return a digest of the source, those settings, the tests and the faults."""
        described = repr((self.files.source.digest, *settings, self.files.tests_digest))
        hashed = hashlib.sha256(described.encode()).hexdigest()
        return hashed + self.source() + self.files.verdict_keys(self._spec)
