"""The jobs behind `faultbed run`, `graph` and `generate`."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Literal

from faultbed.debugging_graph.partial import PartialGraph
from faultbed.errors import InputError
from faultbed.harness.parallel import worker_count
from faultbed.progress import SILENT, Progress
from faultbed.study.bench import Bench
from faultbed.study.experiment import Experiment
from faultbed.study.generated import GeneratedProgram, choose_language, quickest_language
from faultbed.study.log import failure_log, summarise, with_history
from faultbed.study.results import GraphResult, ProgramResult, RunResult

Described = Experiment | Mapping[str, Any] | str | Path | None
"""An experiment, its tables, the path of its file, or None for the default one."""


def run(
    experiment: Described = None, *, workers: int | None = None, progress: Progress = SILENT
) -> RunResult:
    """Generate a program, test and debug it, and measure the graph of the first faults found."""
    experiment, workers = Experiment.load(experiment), worker_count(workers)
    program = GeneratedProgram(experiment, choose_language(experiment, progress))
    with Bench(experiment, program, workers, progress, spare=True) as bench:
        campaign = bench.campaign()
        truths = bench.truths(campaign)
        order = _known(campaign.found, experiment, progress, "testing found")
        measured = bench.graph(order)
        faults = bench.faults(campaign.introduced)
    log = failure_log(campaign, truths)
    return RunResult(
        experiment=experiment,
        program=program.describe(),
        source=program.source(),
        faults=with_history(faults, log),
        **measured,
        order=order,
        cpu_seconds=bench.cpu_seconds,
        campaign=summarise(campaign, truths),
        failures=log,
    )


def measure_graph(
    experiment: Described = None,
    *,
    extend: GraphResult | None = None,
    workers: int | None = None,
    progress: Progress = SILENT,
) -> GraphResult:
    """The debugging graph of the lowest-numbered faults, with no testing.

    A partial graph can `extend` an earlier one of the same program, and measures only what is new.
    """
    experiment, workers = Experiment.load(experiment), worker_count(workers)
    program = GeneratedProgram(experiment, choose_language(experiment, progress))
    candidates, earlier = list(program.seeded), None
    if extend:
        earlier = _extensible(extend, experiment)
        candidates = list(dict.fromkeys([*extend.order, *candidates]))
    order = _known(candidates, experiment, progress, "the program has")
    with Bench(experiment, program, workers, progress) as bench:
        return GraphResult(
            experiment=experiment,
            program=program.describe(),
            source=program.source(),
            **bench.graph(order, earlier),
            faults=bench.faults(),
            order=order,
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
    program = GeneratedProgram(
        experiment, experiment.program.language or choose_language(experiment, progress)
    )
    repairs = tuple(sorted(program.seeded if isinstance(repaired, str) else set(repaired)))
    source, faults = program.source(repairs), program.describe_faults(len(program.seeded))
    if measure:
        twin = GeneratedProgram(experiment, quickest_language())
        with Bench(experiment, twin, workers, progress) as bench:
            faults = bench.faults().assign(line=faults["line"])
    return ProgramResult(
        experiment=experiment,
        program=program.describe(),
        source=source,
        faults=faults,
        repaired=repairs,
    )


def _extensible(result: GraphResult, experiment: Experiment) -> PartialGraph:
    if not (isinstance(result.graph, PartialGraph) and experiment.graph.partial):
        raise InputError("extend: both graphs must be partial. Set graph.partial = true.")
    for table in ("seed", "program", "faults"):
        if getattr(experiment, table) != getattr(result.experiment, table):
            raise InputError(
                f"extend: the earlier graph is of another program: its {table} differs."
            )
    return result.graph


def _known(
    candidates: list[int], experiment: Experiment, progress: Progress, whence: str
) -> tuple[int, ...]:
    wanted = experiment.graph.faults
    if len(candidates) < wanted:
        progress.note(f"The graph has {len(candidates)} faults, not {wanted}: {whence} no more.")
    return tuple(candidates[:wanted])
