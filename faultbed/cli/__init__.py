"""The command line: argument parsing and printing only.

Commands import what they need when they run, so that `--help` is quick.
"""

import gc
import io
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from faultbed.cli import (
    catalogue,
    experiments,
    files,
    fit,
    simulations,
    stored_graphs,
    streams,
    studies,
)
from faultbed.support.errors import FaultbedError, FaultbedWarning, InputError
from faultbed.support.shortages import explaining
from faultbed.support.version import __version__

# With Python's own 700, a fifth of the time that imports take goes to looking for garbage.
OBJECTS_BETWEEN_COLLECTIONS = 100_000
# A process that a signal ends has this status, plus the signal's number.
SIGNAL_STATUS = 128

# The commands, under the headings that `faultbed --help` shows.
COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Get started": [files.init, experiments.run],
    "Forecast from your failure data": [fit.fit, studies.train],
    "Seed faults into your own project": [files.inject, experiments.matrix],
    "Compare models and estimators": [studies.study, studies.benchmark, studies.verify],
    "Explore a debugging graph": [experiments.graph, stored_graphs.paths, stored_graphs.replay],
    "Get programs to experiment on": [
        experiments.generate,
        experiments.profile,
        catalogue.catalogue,
    ],
    "Plan testing, with no program": [simulations.plan, simulations.simulate],
    "Use stored results": [files.report, files.export],
}


class ByPurpose(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for purpose, functions in COMMANDS.items():
            names = [function.__name__ for function in functions]
            rows = [(name.ljust(width), self.commands[name].help or "") for name in names]
            with formatter.section(purpose):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=ByPurpose,
    epilog="For a first report, try: faultbed run --out results",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in COMMANDS.values():
    for command in commands:
        app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"faultbed {__version__}")
        raise typer.Exit


@app.callback()
def faultbed(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """A fault-injection testbed for software reliability research.

    Each command explains its own flags, as in `faultbed fit --help`.
    """


def _terminate(number: int, _: object) -> NoReturn:
    # An exception unwinds the `with` blocks, which end the child processes.
    raise SystemExit(SIGNAL_STATUS + number)


def _show_warnings_plainly() -> None:
    """Print our warnings without the file and line, which mean nothing at the command line."""
    usual = warnings.showwarning

    def plainly(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, FaultbedWarning):
            streams.warn(str(message))
        else:
            usual(message, category, *place, **more)

    warnings.showwarning = plainly


@explaining()
def _run_command() -> None:
    try:
        app(prog_name="faultbed")
    finally:
        streams.print_postponed()
        sys.stdout.flush()
        gc.freeze()  # Python would spend half a second on collecting as it ends.


def main() -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    _show_warnings_plainly()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout = streams.NamedOutput(
            sys.stdout.buffer,
            sys.stdout.encoding,
            errors="backslashreplace",
            line_buffering=sys.stdout.line_buffering,
        )
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is signal.SIG_DFL:
            signal.signal(getattr(signal, name), _terminate)
    try:
        _run_command()
    except SystemExit as ending:
        if isinstance(ending.code, int) and ending.code > SIGNAL_STATUS:
            print("Interrupted.", file=sys.stderr)
        raise
    except BrokenPipeError:
        sys.exit(1)  # The reader has seen enough.
    except (FaultbedError, OSError) as error:
        streams.note(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
