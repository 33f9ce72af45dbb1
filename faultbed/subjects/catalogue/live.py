"""A program of the catalogue itself, with the faults and the inputs of its shipped matrix."""

import copy
import functools
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from faultbed.catalogue.download import lay_out
from faultbed.catalogue.entries import entry_of
from faultbed.catalogue.measurements import measurements_of
from faultbed.generator.fault_spec import FaultSpec
from faultbed.generator.spec import ProgramSpec
from faultbed.harness.builds.project_files import ProjectFiles
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.search.search import FoundFault
from faultbed.subjects.catalogue.descriptions import LiveDescription, credit_of
from faultbed.subjects.matrix.subject import sampled_faults
from faultbed.subjects.project.faults.description import ProjectDescription
from faultbed.subjects.project.faults.seeded_by_driver import DriverSeededFaults
from faultbed.subjects.project.kind import assemble, pack_with
from faultbed.subjects.project.project import Project
from faultbed.subjects.protocol.context import ExperimentFile, GraphTable, JobContext, Package
from faultbed.subjects.protocol.specs import WHEN_LIVE, SubjectSpec, TruthSpec
from faultbed.support.errors import FaultbedError
from faultbed.support.progress import Progress
from faultbed.support.workspace import Workspace


class _AsAProject(NamedTuple):
    """An `ExperimentFile` with the seed and the `[subject]` that the matrix was measured with."""

    seed: int
    subject: SubjectSpec
    program: ProgramSpec
    faults: FaultSpec
    graph: GraphTable
    truth: TruthSpec


class LiveFaults(DriverSeededFaults):
    """Takes its faults from the catalogue, and so needs no search."""

    def __init__(
        self, asked: ExperimentFile, job: JobContext, files: ProjectFiles, findings: Any
    ) -> None:
        super().__init__(job, files)
        self._entry = entry_of(_name_in(asked))
        self._measured = measurements_of(self._entry.name)
        self._chosen = sampled_faults(asked, self._measured.faults["fault"].tolist())

    def describe(self, project: ProjectDescription) -> ProjectDescription:
        return LiveDescription(**dict(project), credit=credit_of(self._entry))

    def tried(self) -> pd.DataFrame:
        return self._measured.changes

    def known_failures(self, fault: int, inputs: int) -> None:
        """Return nothing, so that every figure of a live program is measured on this machine."""

    def _find(self) -> dict[int, FoundFault]:
        faults = {}
        for row in self._measured.faults.to_dict("records"):
            if row["fault"] in self._chosen:
                change = self._change_at(row["file"], row["line"], row["key"])
                ways = row["has_switch"], row["leaks"]
                faults[row["fault"]] = FoundFault(change, *ways, row["failed"], int(row["witness"]))
        return faults

    def _change_at(self, file: str, line: int, key: str) -> SeededFault:
        sites = [s for s in self._sources.sites if s.file.name == file and s.line <= line]
        for site in reversed(sites):
            for fault in self._sources.faults_at(site):
                if fault.key == key:
                    return fault
        raise FaultbedError(
            f"subject.live: the fault at {file}, line {line}, cannot be found in the source of "
            f"{self._entry.name}. This Python or its C parser may read that source differently."
        )


def open_live(job: JobContext) -> Project:
    source = Path(_name_in(job.experiment))  # A worker has the files already, in its package.
    if not job.setup.contents:
        workspace = job.resources.enter_context(closing(Workspace()))
        source = _laid_out(job.experiment, workspace, job.log.progress)
    as_a_project = copy.copy(job)
    as_a_project.experiment = _as_a_project(job.experiment, source)
    return assemble(job, as_a_project, functools.partial(LiveFaults, job.experiment))


def pack_live(experiment: ExperimentFile, progress: Progress, cluster: bool) -> Package:
    def open_project(job: JobContext) -> Project:
        return assemble(job, job, functools.partial(LiveFaults, experiment))

    with closing(Workspace()) as workspace:
        source = _laid_out(experiment, workspace, progress)
        return pack_with(open_project, _as_a_project(experiment, source), progress, cluster)


def _laid_out(experiment: ExperimentFile, workspace: Workspace, progress: Progress) -> Path:
    name = _name_in(experiment)
    source = workspace.new_folder() / name
    lay_out(entry_of(name), source, progress)
    return source


def _as_a_project(experiment: ExperimentFile, source: Path) -> _AsAProject:
    assert experiment.subject
    name = _name_in(experiment)
    given = experiment.subject.model_dump(include={"folder", *WHEN_LIVE})
    spec = SubjectSpec(**given, **entry_of(name).as_a_project(source))
    seed = measurements_of(name).settings.seed
    return _AsAProject(
        seed, spec, experiment.program, experiment.faults, experiment.graph, experiment.truth
    )


def _name_in(experiment: ExperimentFile) -> str:
    assert experiment.subject
    return str(experiment.subject.catalogue)
