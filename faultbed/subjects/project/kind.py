"""Puts a project together from its `[subject]` table, as `subjects/kinds.py` asks."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

from faultbed.harness.builds.archive import Archive
from faultbed.harness.builds.project_files import ProjectFiles, read_project
from faultbed.harness.calls.executor import CallExecutor
from faultbed.harness.executors.base import EarlierTests, Executor, ExecutorSetup
from faultbed.harness.executors.driver import DriverExecutor
from faultbed.harness.executors.processes import ProcessExecutor
from faultbed.harness.inputs.base import InputsRequest
from faultbed.harness.inputs.kinds import choose_inputs
from faultbed.subjects.project.faults.base import ProjectFaults
from faultbed.subjects.project.faults.description import ProjectDescription
from faultbed.subjects.project.faults.patches import PatchFaults
from faultbed.subjects.project.faults.patches_by_driver import DriverPatchFaults
from faultbed.subjects.project.faults.switches import SwitchFaults
from faultbed.subjects.project.packing import PackedProject, sample_verdicts, try_and_pack
from faultbed.subjects.project.project import Project
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import ExperimentFile, JobContext, Package, Setup
from faultbed.subjects.protocol.specs import SubjectSpec
from faultbed.support.errors import FaultbedError
from faultbed.support.parallel import worker_count
from faultbed.support.progress import Progress
from faultbed.support.workspace import Workspace

# A study is tried with two, to find any tests that disturb each other.
TRIAL_WORKERS = 2

FaultsMaker = Callable[[JobContext, ProjectFiles, Any], ProjectFaults]


def abilities(experiment: ExperimentFile) -> frozenset[Ability]:
    spec = _spec(experiment)
    has_a_driver = _executor_type(spec) is DriverExecutor
    from_executor = Ability.CENSUS_WITH_GRAPH if has_a_driver else Ability.SAVED_RUNS
    return _faults_type(spec).abilities | {from_executor}


def description_type(experiment: ExperimentFile) -> type[ProjectDescription]:
    return _faults_type(_spec(experiment)).described_by


def open_subject(job: JobContext) -> Project:
    return assemble(job, job, _faults_type(_spec(job.experiment)))


def pack(experiment: ExperimentFile, progress: Progress, cluster: bool) -> Package:
    return pack_with(open_subject, experiment, progress, cluster)


def assemble(asked: JobContext, job: JobContext, make_faults: FaultsMaker) -> Project:
    """Build the project that `job` describes, as the subject of the job that was `asked` for."""
    spec, seed = _spec(job.experiment), job.experiment.seed
    job.log.progress.stage("Building")
    workspace = job.resources.enter_context(closing(Workspace()))
    packed: PackedProject | None = job.setup.contents
    if packed:
        files = packed.archive.unpack(workspace.new_folder())
        job.log.warn(*packed.warnings)
    else:
        files = read_project(spec, seed, workspace)
    setup = ExecutorSetup(
        settings=spec,
        files=files,
        workspace=workspace,
        resources=job.resources,
        log=job.log,
        workers=job.setup.workers,
        cache=job.setup.cache,
        earlier=_earlier_tests(job.setup, packed),
        is_worker=bool(packed and packed.description),
    )
    faults = make_faults(job, files, packed and packed.findings)
    inputs = choose_inputs(InputsRequest(spec, files.tests, seed, job.experiment.graph.inputs))
    project = Project(faults, inputs, _executor_type(spec)(setup, inputs), job=asked)
    if packed and packed.verdicts is not None and packed.verdicts != sample_verdicts(project):
        raise FaultbedError(
            "Other tests fail on a worker than where the study was started. The worker may "
            "lack a tool, or a file from outside the source: list such files in subject.files."
        )
    return project


def pack_with(
    open_project: Callable[[JobContext], Project],
    experiment: ExperimentFile,
    progress: Progress,
    cluster: bool,
) -> Package:
    """Try the project from its archive, as a worker will run it, and pack it."""
    with closing(Workspace()) as workspace, ExitStack() as resources:
        archive = Archive.of(read_project(_spec(experiment), experiment.seed, workspace))
        workers = max(TRIAL_WORKERS, worker_count(None) if _spec(experiment).function else 0)
        setup = Setup(workers, progress, testing=True, contents=PackedProject(archive))
        project = open_project(JobContext(experiment, setup, resources))
        return try_and_pack(project, archive, cluster)


def _spec(experiment: ExperimentFile) -> SubjectSpec:
    assert experiment.subject
    return experiment.subject


def _faults_type(spec: SubjectSpec) -> type[ProjectFaults]:
    if spec.inject:
        # Only seeding needs the parsers, which are slow to import.
        from faultbed.subjects.project.faults.seeded_by_driver import DriverSeededFaults
        from faultbed.subjects.project.faults.seeded_by_suite import SuiteSeededFaults

        return DriverSeededFaults if spec.function else SuiteSeededFaults
    if spec.switches:
        return SwitchFaults
    return DriverPatchFaults if spec.function else PatchFaults


def _executor_type(spec: SubjectSpec) -> type[Executor]:
    if spec.has_usage_driver:
        return CallExecutor
    return DriverExecutor if spec.function else ProcessExecutor


def _earlier_tests(setup: Setup, packed: PackedProject | None) -> EarlierTests | None:
    description = packed.description if packed else setup.earlier
    if not isinstance(description, ProjectDescription):
        return None
    left_out = [test - 1 for test in description.left_out]
    return EarlierTests(left_out, packed.test_names if packed else ())
