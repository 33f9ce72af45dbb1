"""What `subjects/kinds.py` asks of a matrix."""

from contextlib import ExitStack

from faultbed.formats.matrices.reading import read_matrix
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
    spec = job.experiment.subject
    assert spec
    job.log.progress.stage("Building")
    whole = job.setup.contents or read_matrix(
        spec.path("matrix"), spec.path("tests") if spec.tests else None
    )
    return MatrixSubject(job, whole, spec.name_of("matrix"))


def pack(experiment: ExperimentFile, progress: Progress, cluster: bool) -> Package:
    subject = open_subject(JobContext(experiment, Setup(progress=progress), ExitStack()))
    return subject.package(subject.whole)
