"""Opens the kind of subject that an experiment asks for. Nothing above this file asks which."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Protocol

from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import ExperimentFile, JobContext, Package, Setup
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.progress import Progress


class SubjectKind(Protocol):
    """The functions of `kind.py`, in the folder of each kind of subject."""

    def abilities(self, experiment: ExperimentFile) -> frozenset[Ability]: ...
    def description_type(self, experiment: ExperimentFile) -> type[Description]: ...
    def open_subject(self, job: JobContext) -> Subject: ...
    def pack(
        self, experiment: ExperimentFile, progress: Progress, cluster: bool
    ) -> Package | None: ...


@contextmanager
def subject_of(experiment: ExperimentFile, setup: Setup) -> Iterator[Subject]:
    """Build the experiment's subject, and clear up after it."""
    with ExitStack() as resources:
        yield _kind(experiment).open_subject(JobContext(experiment, setup, resources))


def can(experiment: ExperimentFile, ability: Ability) -> bool:
    """Return whether the experiment's subject has that ability. Nothing is read or built."""
    return ability in _kind(experiment).abilities(experiment)


def pack(experiment: ExperimentFile, progress: Progress, cluster: bool) -> Package | None:
    """Check a study's subject, and return what its workers need beside the experiment, if any."""
    return _kind(experiment).pack(experiment, progress, cluster)


def identity(experiment: ExperimentFile) -> str:
    """Return a text that is the same for all experiments with the same subject."""
    tables = experiment.program, experiment.faults, experiment.subject, experiment.truth
    return repr((experiment.seed, tables, experiment.graph.inputs))


def real_program(experiment: ExperimentFile) -> str | None:
    """Return a text that is the same for one real program, whatever its faults and its inputs.

    It is None for a generated program. Nothing is read or built.
    """
    if not (spec := experiment.subject):
        return None
    return spec.catalogue or str(Path(spec.folder, spec.matrix or spec.source or "").resolve())


def read_description(experiment: ExperimentFile, stored: Mapping[str, object]) -> Description:
    return _kind(experiment).description_type(experiment).read(stored)


def _kind(experiment: ExperimentFile) -> SubjectKind:
    """Each kind is imported only when it is needed, since that takes time."""
    if experiment.subject is None:
        from faultbed.subjects.generated import kind as generated

        return generated
    if experiment.subject.catalogue:
        from faultbed.subjects.catalogue import kind as catalogue

        return catalogue
    if experiment.subject.matrix:
        from faultbed.subjects.matrix import kind as matrix

        return matrix
    from faultbed.subjects.project import kind as project

    return project
