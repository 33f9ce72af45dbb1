"""The commands that write files and run no job: `report`, `init`, `inject` and `export`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

import faultbed
from faultbed.cli.options import Overwrite, option
from faultbed.cli.progress import busy
from faultbed.cli.streams import note
from faultbed.examples import EXAMPLES, write_example
from faultbed.support.errors import InputError, suggest
from faultbed.support.text import counted, printable


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder of results.")],
    figures: Annotated[
        str | None, option("svg|pdf|png", "Also save each figure, in DIR/figures.")
    ] = None,
) -> None:
    """Write the report again from stored results."""
    from faultbed.api import report_page
    from faultbed.results.folder import read_summary, write_report
    from faultbed.results.transaction import sole_writer
    from faultbed.support.parallel import worker_count

    read_summary(folder)  # A mistyped name is refused before the lock would make its folder.
    with sole_writer(folder), busy("Writing the report"):
        result = faultbed.load(folder)
        for path in faultbed.save_figures(result, folder / "figures", figures) if figures else ():
            print(printable(f"Figure: {path}"))
        write_report(folder, report_page(result, worker_count(None)))
    print(printable(f"Report: {folder / 'report.html'}"))


def init(
    name: Annotated[str | None, Argument(help="An example. Without one, they are listed.")] = None,
    out: Annotated[Path, option("DIR", "Where to write it.", "--out")] = Path(),
) -> None:
    """Write a commented example file, or list the examples."""
    if name is None:
        for key, example in EXAMPLES.items():
            print(f"{key:16}{example.description}")
        return
    path = write_example(name, out)
    print(f"Wrote {path}")
    if EXAMPLES[name].command:
        print(f"Try: {EXAMPLES[name].command_for(path)}")


def inject(
    project: Annotated[
        Path, Argument(metavar="[FOLDER]", help="A correct C or Python project.")
    ] = Path(),
    framework: Annotated[
        str | None, option("pytest|ctest|junit", "What runs the tests. Default: a guess.")
    ] = None,
    run: Annotated[str | None, option("COMMAND", "What runs the tests, or the program.")] = None,
    build: Annotated[str | None, option("COMMAND", "What builds it. Default: a guess.")] = None,
    tests: Annotated[
        Path | None, option("PATH", "A folder of inputs, or a file with a line for each test.")
    ] = None,
    report: Annotated[str | None, option("FILE", "The JUnit XML that --run writes.")] = None,
    function: Annotated[
        str | None, option("NAME", "A usage driver, in place of tests: NAME or MODULE:NAME.")
    ] = None,
    out: Annotated[
        Path | None, option("FILE", "The file to write. Default: faultbed.toml.", "--out")
    ] = None,
) -> None:
    """Write an experiment file for your tested C or Python project."""
    from faultbed.jobs.inject import NAME, ProjectCommands, write_first_experiment

    path = out / NAME if out and out.is_dir() else out or Path(NAME)
    given = ProjectCommands(build, framework, run, tests, report, function)
    write_first_experiment(project, given, path)
    print(f"Wrote {path}")
    print("Seeded faults run in a copy of the project, but with your rights.")
    print(f"Next: faultbed run {shlex.quote(str(path))} --out results")


def export(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder of results.")],
    form: Annotated[
        str, option("graphml|dot|sfrat|pysrat", "The graph, or the failures.", "--format")
    ] = "graphml",
    intervals: Annotated[
        int | None, option("N", "Count the failures in N equal intervals.")
    ] = None,
    campaign: Annotated[
        int | None, option("K", "One campaign. Default: the first, or with --out all.")
    ] = None,
    out: Annotated[
        Path | None, option("DIR", "Write a file for every campaign here.", "--out")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Print a graph or a failure history in another tool's format."""
    from faultbed.debugging_graph.export import FORMATS
    from faultbed.results.csv_files import to_csv
    from faultbed.results.exports import LAYOUTS, histories, in_layout
    from faultbed.results.folder import write_folder
    from faultbed.results.storage import load_graph

    if form not in (*FORMATS, *LAYOUTS):
        raise InputError(f"--format {form}: {suggest(form, (*FORMATS, *LAYOUTS))}")
    if form in FORMATS:
        if out or intervals or campaign:
            raise InputError("--out, --campaign and --intervals go with --format sfrat or pysrat.")
        sys.stdout.writelines(faultbed.export(load_graph(folder).graph, form))
        return
    found = dict(histories(faultbed.load(folder)))
    if campaign is not None or not out:
        number = 1 if campaign is None else campaign
        if number not in found:
            raise InputError(f"--campaign {number}: {folder} has no such campaign.")
        found = {number: found[number]}
    files = {f"campaign-{n}.csv": to_csv(in_layout(d, form, intervals)) for n, d in found.items()}
    ends = {str(n): data.end for n, data in found.items()}
    if out:
        write_folder(out, "export", {"ends": ends}, files, overwrite=overwrite)
        print(f"Wrote {counted(len(files), 'file')} to {out}")
    else:
        sys.stdout.writelines(files.values())
    if form == "sfrat" and intervals is None:
        end = (
            f"each end is in {out / 'summary.json'}" if out else f"it is {max(ends.values()):.15g}"
        )
        note(f"This layout has no place for the end of testing, which a fit needs: {end}.")
