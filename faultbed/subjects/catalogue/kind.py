"""What `subjects/kinds.py` asks of the catalogue."""

from contextlib import ExitStack

from faultbed.subjects.catalogue.descriptions import LiveDescription, ShippedDescription
from faultbed.subjects.catalogue.shipped import ShippedSubject
from faultbed.subjects.matrix import kind as matrix
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import ExperimentFile, JobContext, Package, Setup
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.progress import Progress

LIVE = frozenset({Ability.NEW_FAULTS, Ability.PATCHES, Ability.SAVED_RUNS})
LIVE_AND_SAMPLED = LIVE | frozenset({Ability.VARIES_BY_SEED, Ability.SEARCHED_BY_SEED})


def abilities(experiment: ExperimentFile) -> frozenset[Ability]:
    own = matrix.abilities(experiment)
    if _is_live(experiment):
        own = LIVE_AND_SAMPLED if Ability.VARIES_BY_SEED in own else LIVE
    return own | {Ability.CATALOGUED}


def description_type(experiment: ExperimentFile) -> type[Description]:
    return LiveDescription if _is_live(experiment) else ShippedDescription


def open_subject(job: JobContext) -> Subject:
    if not _is_live(job.experiment):
        return ShippedSubject(job)
    # Only a live program needs the parsers, which are slow to import.
    from faultbed.subjects.catalogue.live import open_live

    return open_live(job)


def pack(experiment: ExperimentFile, progress: Progress, cluster: bool) -> Package:
    if not _is_live(experiment):
        job = JobContext(experiment, Setup(progress=progress), ExitStack())
        return ShippedSubject(job).package(None)  # Every worker has the catalogue.
    from faultbed.subjects.catalogue.live import pack_live

    return pack_live(experiment, progress, cluster)


def _is_live(experiment: ExperimentFile) -> bool:
    return bool(experiment.subject and experiment.subject.live)
