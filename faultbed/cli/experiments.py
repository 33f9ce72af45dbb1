"""The commands that take an experiment or make one: run, graph, matrix, generate and profile."""

import contextlib
import importlib
import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import faultbed
from faultbed.cli.options import (
    Json,
    Out,
    Overwrite,
    Seed,
    Set,
    Workers,
    option,
    overrides,
    repairs,
)
from faultbed.cli.output import deliver
from faultbed.cli.progress import busy, watching
from faultbed.cli.streams import note
from faultbed.support.text import counted, to_json

if TYPE_CHECKING:
    from faultbed.results.storage import Result

File = Annotated[
    Path | None,
    Argument(metavar="[FILE]", help="An experiment file. Without one, the default experiment."),
]


def run(
    out: Out,
    file: File = None,
    seed: Seed = None,
    workers: Workers = None,
    assignments: Set = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Test and debug a program, and hold the models against the truth."""
    _run_job("run", faultbed.run, file, overrides(assignments, seed), workers, out, overwrite, json)


def graph(
    out: Out,
    file: File = None,
    extend: Annotated[
        Path | None, option("DIR", "An earlier partial graph: measure only what is new.")
    ] = None,
    seed: Seed = None,
    workers: Workers = None,
    assignments: Set = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Measure every partly repaired variant of a program."""
    from faultbed.results.storage import load_graph

    earlier = load_graph(extend) if extend else None
    job = partial(faultbed.measure_graph, extend=earlier)
    _run_job("graph", job, file, overrides(assignments, seed), workers, out, overwrite, json)


def matrix(
    out: Out,
    file: File = None,
    seed: Seed = None,
    workers: Workers = None,
    assignments: Set = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Run each fault alone on every test, to see which tests catch it."""
    job = faultbed.measure_matrix
    _run_job("matrix", job, file, overrides(assignments, seed), workers, out, overwrite, json)


def generate(
    out: Out,
    file: File = None,
    repaired: Annotated[str, option("1,3|all", "The faults to leave out of the source.")] = "",
    measure: Annotated[
        bool, Option(help="Count how often each fault is reached, fires and fails.")
    ] = True,
    seed: Seed = None,
    workers: Workers = None,
    assignments: Set = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write a generated program's source, with its table of faults."""
    job = partial(faultbed.generate, repaired=repairs(repaired), measure=measure)
    _run_job("generate", job, file, overrides(assignments, seed), workers, out, overwrite, json)


def _run_job(
    kind: str,
    job: Callable[..., "Result"],
    file: Path | None,
    changes: dict[str, object],
    workers: int | None,
    out: Path,
    overwrite: bool,
    json: bool,
) -> None:
    from faultbed.results.folder import check_destination
    from faultbed.results.patches import FIRST_PATCH
    from faultbed.results.storage import SEEDED_MATRIX_FILES, USUAL_FILES
    from faultbed.results.transaction import sole_writer
    from faultbed.subjects.kinds import can
    from faultbed.subjects.protocol.abilities import Ability
    from faultbed.support.disk import RUN_CACHE
    from faultbed.support.parallel import worker_count

    experiment = faultbed.Experiment.load(file, changes)
    of_seeding = [FIRST_PATCH, *(SEEDED_MATRIX_FILES if kind == "matrix" else ())]
    more = of_seeding if can(experiment, Ability.PATCHES) else []
    with sole_writer(out):
        check_destination(out, kind, overwrite, [*USUAL_FILES[kind], *more])
        saves_runs = can(experiment, Ability.SAVED_RUNS) and kind != "generate"
        if resumable := saves_runs or kind == "matrix":
            job = partial(job, cache=out / RUN_CACHE)
        has_a_core_to_spare = kind != "generate" and (saves_runs or worker_count(workers) > 1)
        loading = _loading_figures() if has_a_core_to_spare else contextlib.nullcontext()
        with watching() as progress, loading:
            result = job(experiment, workers=workers, progress=progress)
        if isinstance(result, faultbed.GraphResult) and any(result.cpu_seconds.values()):
            seconds = ", ".join(f"{stage} {cpu:.2f}" for stage, cpu in result.cpu_seconds.items())
            note(f"CPU seconds in the program: {seconds}")
        deliver(result, out, overwrite, json, workers)
        if resumable:
            (out / RUN_CACHE).unlink(missing_ok=True)


@contextlib.contextmanager
def _loading_figures() -> Iterator[None]:
    """Import matplotlib for the report, while this process only waits for the program to build."""
    module = "faultbed.report.figures.rendering"
    thread = threading.Thread(target=importlib.import_module, args=[module])
    thread.start()
    try:
        yield
    finally:
        thread.join()


def profile(
    source: Annotated[
        Path, Argument(metavar="SRC", help="A C or Python file, or a folder of them.")
    ],
    language: Annotated[str | None, option("c|python", "Default: the commoner one.")] = None,
    json: Json = False,
) -> None:
    """Print the settings that generate programs like your own source."""
    with busy("Reading the source"):
        measured = faultbed.profile(source, language)
    if measured.skipped:
        note(
            f"Skipped {counted(len(measured.skipped), 'file')} that could not be parsed, such as "
            f"{measured.skipped[0]}."
        )
    print(to_json(measured.as_dict()) if json else measured.to_toml(), end="")
