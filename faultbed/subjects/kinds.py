"""The kinds of subject. Nothing above this file asks which one it has."""

import pkgutil
from collections.abc import Iterator, Mapping

from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import ExperimentFile, Package, Setup
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.progress import Progress

# They are asked in this order. Each is imported only when it is asked, since that takes time.
KINDS = [
    "faultbed.subjects.generated.subject:GeneratedSubject",
    "faultbed.subjects.generated.decision:DecisionSubject",
    "faultbed.subjects.generated.natural:NaturalSubject",
    "faultbed.subjects.project.faults.patches:PatchesSubject",
    "faultbed.subjects.project.faults.switches:SwitchesSubject",
    "faultbed.subjects.project.faults.seeded:InjectedSubject",
    "faultbed.subjects.project.function:FunctionSubject",
    "faultbed.subjects.matrix.subject:MatrixSubject",
    "faultbed.subjects.matrix.subject:SampledMatrixSubject",
]


def subject_of(experiment: ExperimentFile, setup: Setup) -> Subject:
    """The experiment's subject, which a `with` block builds."""
    return _kind(experiment)(experiment, setup)


def can(experiment: ExperimentFile, ability: Ability) -> bool:
    """Whether the experiment's subject has that ability. Nothing is read or built."""
    return ability in _kind(experiment).abilities


def pack(experiment: ExperimentFile, progress: Progress, cluster: bool) -> Package | None:
    return _kind(experiment).pack(experiment, progress, cluster)


def identity(experiment: ExperimentFile) -> str:
    """Experiments that agree in this have the same subject."""
    tables = experiment.program, experiment.faults, experiment.subject, experiment.truth
    return repr((experiment.seed, tables, experiment.graph.inputs))


def read_description(experiment: ExperimentFile, stored: Mapping[str, object]) -> Description:
    return _kind(experiment).described_by.read(stored)


def _kind(experiment: ExperimentFile) -> type[Subject]:
    kinds: Iterator[type[Subject]] = map(pkgutil.resolve_name, KINDS)
    return next(kind for kind in kinds if kind.accepts(experiment))
