"""The jobs behind `faultbed run`, `graph` and `generate`."""

from collections.abc import Collection
from pathlib import Path
from typing import Literal

from faultbed.debugging_graph.partial import PartialGraph
from faultbed.errors import InputError
from faultbed.experiment import Experiment
from faultbed.harness.parallel import worker_count
from faultbed.jobs.history import History
from faultbed.progress import SILENT, Progress
from faultbed.results.columns import (
    COVERAGE_COLUMNS,
    FAILURE_COLUMNS,
    HISTORY_COLUMNS,
    TRUTH_COLUMNS,
    frame,
)
from faultbed.results.programs import GraphResult, ProgramResult, RunResult
from faultbed.settings import Described
from faultbed.subjects.drawn import GeneratedProgram, choose_language, quickest_language
from faultbed.subjects.generated import GeneratedBench
from faultbed.subjects.own import PatchedBench, SwitchesBench
from faultbed.subjects.subject import Bench


def run(
    experiment: Described = None,
    *,
    workers: int | None = None,
    cache: str | Path | None = None,
    progress: Progress = SILENT,
) -> RunResult:
    """Generate a program, test and debug it, and measure the graph of the first faults found.

    The runs of a user's own program are kept in the file `cache`, so that a second call resumes.
    """
    experiment, workers = Experiment.load(experiment), worker_count(workers)
    with open_bench(experiment, workers, progress, cache, testing=True) as bench:
        history = History(bench, experiment)
        if cause := history.campaign.cut_short:
            progress.note(f"Testing stopped at run {history.campaign.runs:,}: {cause}.")
        history.measure_truth()
        order = _known(history.campaign.found, experiment, progress, "testing found")
        measured, (program, source) = bench.graph(order), bench.describe()
        faults = bench.faults(history.campaign.introduced)
        return RunResult(
            experiment=experiment,
            program=program,
            source=source,
            faults=faults.join(frame(history.faults(), HISTORY_COLUMNS)),
            **measured,
            order=order,
            warnings=tuple(bench.warnings),
            cpu_seconds=bench.cpu_seconds,
            campaign=history.summary(),
            failures=frame(history.failures(), FAILURE_COLUMNS),
            truth=frame(history.versions(), TRUTH_COLUMNS),
            coverage=frame(history.coverage(), COVERAGE_COLUMNS),
        )


def measure_graph(
    experiment: Described = None,
    *,
    extend: GraphResult | None = None,
    cache: str | Path | None = None,
    workers: int | None = None,
    progress: Progress = SILENT,
) -> GraphResult:
    """The debugging graph of the lowest-numbered faults, with no testing.

    A partial graph can `extend` an earlier one of the same program, and measures only what is new.
    """
    experiment, workers = Experiment.load(experiment), worker_count(workers)
    earlier = _extensible(extend, experiment) if extend else None
    with open_bench(experiment, workers, progress, cache) as bench:
        candidates = list(dict.fromkeys([*(extend.order if extend else ()), *bench.seeded]))
        order = _known(candidates, experiment, progress, "the program has")
        program, source = bench.describe()
        if extend and program != extend.program:
            raise InputError(
                "extend: the program or its tests have changed since the earlier graph."
            )
        return GraphResult(
            experiment=experiment,
            program=program,
            source=source,
            **bench.graph(order, earlier),
            faults=bench.faults(),
            order=order,
            warnings=tuple(bench.warnings),
            cpu_seconds=bench.cpu_seconds,
        )


def generate(
    experiment: Described = None,
    *,
    repaired: Collection[int] | Literal["all"] = (),
    measure: bool = True,
    workers: int | None = None,
    progress: Progress = SILENT,
) -> ProgramResult:
    """One variant as source. Without `measure` nothing is run, and `faults` has no counts."""
    experiment, workers = Experiment.load(experiment), worker_count(workers)
    if experiment.subject:
        raise InputError("subject: `generate` draws a program, and this experiment brings its own.")
    program = GeneratedProgram(
        experiment, experiment.program.language or choose_language(experiment, progress)
    )
    repairs = tuple(sorted(program.seeded if isinstance(repaired, str) else set(repaired)))
    source, faults = program.source(repairs), program.describe_faults(len(program.seeded))
    if measure:
        with GeneratedBench(experiment, quickest_language(), workers, progress) as bench:
            faults = bench.faults().assign(line=faults["line"])
    return ProgramResult(
        experiment=experiment,
        program=program.describe(),
        source=source,
        faults=faults,
        repaired=repairs,
    )


def open_bench(
    experiment: Experiment,
    workers: int,
    progress: Progress,
    cache: str | Path | None = None,
    *,
    testing: bool = False,
) -> Bench:
    if experiment.subject:
        own = SwitchesBench if experiment.subject.switches else PatchedBench
        return own(experiment, workers, progress, Path(cache) if cache else None)
    return GeneratedBench(
        experiment, choose_language(experiment, progress), workers, progress, testing=testing
    )


def _extensible(result: GraphResult, experiment: Experiment) -> PartialGraph:
    if not (isinstance(result.graph, PartialGraph) and experiment.graph.partial):
        raise InputError("extend: both graphs must be partial. Set graph.partial = true.")
    for table in ("seed", "program", "faults", "subject"):
        if getattr(experiment, table) != getattr(result.experiment, table):
            raise InputError(
                f"extend: the earlier graph is of another program: its {table} differs."
            )
    return result.graph


def _known(
    candidates: list[int], experiment: Experiment, progress: Progress, whence: str
) -> tuple[int, ...]:
    wanted = experiment.graph.faults
    if len(candidates) < wanted and "faults" in experiment.graph.model_fields_set:
        progress.note(f"The graph has {len(candidates)} faults, not {wanted}: {whence} no more.")
    return tuple(candidates[:wanted])
