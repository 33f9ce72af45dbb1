"""What `subjects/kinds.py` asks of a matrix."""

from contextlib import ExitStack

from faultbed.subjects.matrix.subject import MatrixDescription, MatrixSubject
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import ExperimentFile, JobContext, Package, Setup
from faultbed.support.progress import Progress


def abilities(experiment: ExperimentFile) -> frozenset[Ability]:
    always = frozenset({Ability.ALWAYS_ENDS, Ability.RUNS_NO_USER_CODE})
    is_sampled = experiment.subject and experiment.subject.sample
    return always | {Ability.VARIES_BY_SEED} if is_sampled else always


def description_type(experiment: ExperimentFile) -> type[MatrixDescription]:
    return MatrixDescription


def open_subject(job: JobContext) -> MatrixSubject:
    return MatrixSubject(job)


def pack(experiment: ExperimentFile, progress: Progress, cluster: bool) -> Package:
    subject = MatrixSubject(JobContext(experiment, Setup(progress=progress), ExitStack()))
    description = subject.describe()
    return Package(description.fingerprint, description, subject.faults.table(), subject.whole, {})
