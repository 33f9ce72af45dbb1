"""The kinds of subject. Nothing above this file asks which one it has."""

from collections.abc import Mapping

from faultbed.progress import Progress
from faultbed.subjects.decision import DecisionSubject
from faultbed.subjects.function import FunctionSubject
from faultbed.subjects.generated import GeneratedSubject
from faultbed.subjects.injected.subject import InjectedSubject
from faultbed.subjects.matrix import MatrixSubject, SampledMatrixSubject
from faultbed.subjects.natural import NaturalSubject
from faultbed.subjects.patches import PatchesSubject
from faultbed.subjects.subject import Subject
from faultbed.subjects.switches import SwitchesSubject
from faultbed.subjects.terms import Ability, Description, ExperimentFile, Package, Setup

KINDS: list[type[Subject]] = [
    GeneratedSubject,
    DecisionSubject,
    NaturalSubject,
    PatchesSubject,
    SwitchesSubject,
    InjectedSubject,
    FunctionSubject,
    MatrixSubject,
    SampledMatrixSubject,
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
    return next(kind for kind in KINDS if kind.accepts(experiment))
