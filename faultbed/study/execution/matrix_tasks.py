"""The matrix method's two kinds of task: measuring a program, and drawing a batch from it."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow

from faultbed.debugger.phases import plan_phases
from faultbed.debugger.repair import Repair
from faultbed.debugger.sampled.batch import CampaignBatch
from faultbed.debugger.sampled.history import SampledHistory
from faultbed.debugger.sampled.patterns import FAULT, Patterns
from faultbed.debugger.sampled.program import MeasuredProgram
from faultbed.experiment import Experiment
from faultbed.harness.inputs.usage import Usage
from faultbed.jobs.fault_counts import warn_of_unbuilt, warn_of_unexposed
from faultbed.jobs.faults_alone import failures_alone
from faultbed.study.dataset.rows import CampaignRows, as_stored, packed
from faultbed.study.design.cells import PlannedCampaign, Series
from faultbed.study.design.study_file import Design
from faultbed.study.execution import matrix_columns as tables
from faultbed.study.execution.live_tasks import Shared
from faultbed.study.execution.workers import WorkerPool
from faultbed.study.scoring.facts import MatrixFacts
from faultbed.study.scoring.scorer import score_campaign
from faultbed.study.scoring.scores import Row
from faultbed.subjects.kinds import identity, subject_of
from faultbed.subjects.protocol.context import Setup
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.errors import FaultbedError, InputError
from faultbed.support.random_streams import stream_key
from faultbed.support.shortages import message_of

# A batch has as many campaigns as make about this many rows. Scored ones take far longer.
ROWS_IN_A_BATCH, LARGEST_BATCH, LARGEST_SCORED_BATCH = 200_000, 1_000, 25
LEAST_CHANCE = 1e-6


class Measuring(NamedTuple):
    """The series that share one program. Its runs are spread over that many `workers`."""

    series: list[Series]
    workers: int


class SamplingTask(NamedTuple):
    """`program` is the reason, if it could not be measured."""

    series: Series
    replications: range
    program: MeasuredProgram | str


def draw_campaigns(
    pool: WorkerPool[Shared], design: Design, done: Mapping[int, int], workers: int, is_scored: bool
) -> Iterator[list[CampaignRows]]:
    """Those that are not `done`, which has the size of each saved batch by its first campaign."""
    spec, by_program = design.spec, defaultdict[str, list[Series]](list)
    for series in design.series():
        if any(_batches(series, spec.replications, spec.replications, done)):
            by_program[identity(series.experiment)].append(series)
    each = max(workers // max(len(by_program), 1), 1)
    largest = LARGEST_SCORED_BATCH if is_scored else LARGEST_BATCH

    def drawings() -> Iterator[SamplingTask]:
        tasks = (Measuring(group, each) for group in by_program.values())
        for group, program in pool.complete(_measure, tasks):
            for series in group:
                size = min(_batch_size(program, series.experiment), largest)
                for replications in _batches(series, spec.replications, size, done):
                    yield SamplingTask(series, replications, program)

    return pool.complete(_draw, drawings())


def _batches(series: Series, count: int, size: int, done: Mapping[int, int]) -> Iterator[range]:
    start = 0
    while start < count:
        if saved := done.get(series.first + start):
            start += saved
            continue
        limit = min(start + size, count)
        stop = next((n for n in range(start, limit) if series.first + n in done), limit)
        yield range(start + 1, stop + 1)
        start = stop


def _batch_size(program: MeasuredProgram | str, experiment: Experiment) -> int:
    """By a generous guess at the failures, since a fault that waits for repair fails again."""
    if isinstance(program, str):
        return LARGEST_BATCH
    testing, debugger = experiment.testing, experiment.debugger
    sizes = program.sizes(usages_of(experiment)[0])
    wait = debugger.delay * (len(sizes) / debugger.repairers if debugger.repairers else 1)
    works = debugger.probabilities[Repair.REMOVED] * (1 - debugger.misidentified) * testing.noticed
    until_removed = (debugger.batch + sizes * wait) / max(works, LEAST_CHANCE)
    failures = min(np.minimum(sizes * testing.runs, until_removed).sum(), testing.runs)
    days = experiment.calendar.days if experiment.calendar else 0
    return math.ceil(ROWS_IN_A_BATCH / (1 + len(sizes) + failures + days))


def _measure(shared: Shared, task: Measuring) -> tuple[list[Series], MeasuredProgram | str]:
    package = shared.package_of(task.series[0])
    contents = package and package.contents
    setup = Setup(task.workers, in_a_study=True, any_language=True, contents=contents)
    usages = [usage for series in task.series for usage in usages_of(series.experiment)]
    try:
        with subject_of(task.series[0].experiment, setup) as subject:
            return task.series, measure(subject, usages)
    except Exception as error:  # Whatever it is, it is this program's, and the others go on.
        return task.series, message_of(error)


def usages_of(experiment: Experiment) -> list[Usage]:
    """Those of testing, and that of the field."""
    tested = [phase.usage for phase in plan_phases(experiment.testing)]
    return [*tested, experiment.field.profiled_usage]


def measure(subject: Subject, usages: Collection[Usage]) -> MeasuredProgram:
    """Under plain random testing, the matrix is the one that `faultbed matrix` gives."""
    matrices = {usage: _matrix_under(subject, usage) for usage in dict.fromkeys(usages)}
    sizes = next(iter(matrices.values())).sizes.tolist()
    unbuilt = [
        n for n, alone in subject.faults.seeded.items() if subject.runner.build_error({n: alone})
    ]
    warn_of_unbuilt(subject, unbuilt)
    unexposed = [
        fault for fault, size in zip(subject.faults.seeded, sizes, strict=True) if not size
    ]
    warn_of_unexposed(subject, [fault for fault in unexposed if fault not in unbuilt])
    if subject.runner.separate_gold and (share := subject.truth({}, Usage()).value):
        subject.log.warn(
            f"With every repair the program still fails {100 * share:.3g}% of its tests. A matrix "
            "compares each fault with that version, so those failures are left out."
        )
    subject.log.warn(*subject.late_warnings())
    return MeasuredProgram(subject.faults.table(), matrices, subject.log.warnings)


def _matrix_under(subject: Subject, usage: Usage) -> Patterns:
    stream, parts = subject.inputs.graph_stream, subject.inputs.parts_in_turn(usage)
    if usage != Usage():
        stream = subject.inputs.testing_stream(usage, stream_key(subject.experiment.seed, "graph"))
    if subject.inputs.count < parts:
        raise InputError(f"graph.inputs: partition testing needs at least {parts}.")
    failures = failures_alone(subject, stream)
    places = np.zeros(max(subject.faults.seeded, default=0) + 1, np.int64)
    places[list(subject.faults.seeded)] = np.arange(len(subject.faults.seeded))
    failures[:, FAULT] = places[failures[:, FAULT]]
    return Patterns(failures, subject.inputs.count, len(subject.faults.seeded), parts)


def _draw(shared: Shared, task: SamplingTask) -> list[CampaignRows]:
    series, replications, program = task
    first, count = series.first + replications.start - 1, len(replications)
    seeds = list(map(series.testing_seed, replications))
    labels: tables.Columns = {name: [label] * count for name, label in series.labels.items()}
    labels |= {"row": range(count), "replication": replications, "testing_seed": seeds}
    has_failed = False
    try:
        if isinstance(program, str):
            raise FaultbedError(program)
        columns, rows = _tables(shared, task, CampaignBatch(program, series.experiment, seeds))
    except Exception as error:  # Whatever it is, it is this batch's, and the others go on.
        failed = {"status": ["failed"] * count, "error": [message_of(error)] * count}
        columns, rows, has_failed = {"campaigns": failed}, {}, True
    columns["campaigns"] |= labels
    stored = {source: _stored(each, first) for source, each in columns.items()}
    return [CampaignRows(first, has_failed, rows, count, stored)]


def _tables(
    shared: Shared, task: SamplingTask, batch: CampaignBatch
) -> tuple[dict[str, tables.Columns], dict[str, list[Row]]]:
    """Those that come as columns, and those that come as rows."""
    columns = {
        "campaigns": tables.campaign_columns(batch),
        "failures": tables.failure_columns(batch),
        "faults": tables.fault_columns(batch),
    }
    if batch.calendars:
        columns["days"] = tables.day_columns(batch)
    rows: dict[str, list[Row]] = {"warnings": [{"warning": w} for w in batch.program.warnings]}
    if shared.models or shared.spec.found:
        return columns, rows | _scored(shared, task, batch)
    return columns | {"checkpoints": tables.checkpoint_columns(batch, shared.spec)}, rows


def _scored(shared: Shared, task: SamplingTask, batch: CampaignBatch) -> dict[str, list[Row]]:
    scored, facts = defaultdict[str, list[Row]](list), MatrixFacts(batch.program)
    for place, replication in enumerate(task.replications):
        plan = PlannedCampaign(task.series, replication)
        history = SampledHistory(batch, place, plan.experiment)
        its_own = score_campaign(history, facts, shared.models, shared.spec, shared.scoring)
        for source, rows in as_stored(its_own).items():
            scored[source] += [row | {"campaign": plan.campaign} for row in rows]
    return scored


def _stored(columns: tables.Columns, first: int) -> bytes:
    campaigns = np.asarray(columns["row"], np.int64) + first
    others = {name: column for name, column in columns.items() if name != "row"}
    return packed(pyarrow.table({"campaign": campaigns} | others))
