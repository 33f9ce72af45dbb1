"""Draws the program that an experiment describes, as `subjects/kinds.py` asks."""

from faultbed.subjects.generated.decision_program import GeneratedDecisionProgram
from faultbed.subjects.generated.natural_program import NaturalProgram
from faultbed.subjects.generated.natural_subject import NaturalSubject
from faultbed.subjects.generated.program import GeneratedProgram, choose_language
from faultbed.subjects.generated.subject import GeneratedDescription, GeneratedSubject
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import ExperimentFile, JobContext
from faultbed.support.progress import Progress


def abilities(experiment: ExperimentFile) -> frozenset[Ability]:
    of_real_code = Ability.SAVED_RUNS, Ability.PATCHES, Ability.SEARCHED_BY_SEED, Ability.CATALOGUED
    most = frozenset(Ability).difference(of_real_code)
    return most - {Ability.NUMERIC_INPUTS} if experiment.program.style == "hash" else most


def description_type(experiment: ExperimentFile) -> type[GeneratedDescription]:
    return GeneratedDescription


def open_subject(job: JobContext) -> GeneratedSubject:
    experiment, progress = job.experiment, job.setup.progress
    language = experiment.program.language
    if not (language and job.setup.any_language):
        language = choose_language(language, progress)
    subject: GeneratedSubject
    if experiment.faults.trigger == "natural":
        progress.stage("Searching for faults")
        subject = NaturalSubject(NaturalProgram(experiment, language, job.log.warn), job)
    else:
        progress.stage("Drawing the program")
        draw = GeneratedProgram if experiment.program.style == "hash" else GeneratedDecisionProgram
        subject = GeneratedSubject(draw(experiment, language), job)
    if job.setup.builds:
        subject.build()
    return subject


def pack(experiment: ExperimentFile, progress: Progress, cluster: bool) -> None:
    """Check for a compiler. Workers need nothing else, and those of a cluster have their own."""
    if not cluster:
        choose_language(experiment.program.language, progress)
