"""Results on standard output; progress and notes on standard error."""

from __future__ import annotations

import functools
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from faultbed.cli import streams
from faultbed.cli.streams import note as note
from faultbed.report import describe
from faultbed.report.document import Chart, Document
from faultbed.report.document.tables import TableBlock
from faultbed.results.reported import TabularResult
from faultbed.support.progress import Advance, Progress
from faultbed.support.text import printable, to_json

if TYPE_CHECKING:
    import rich.progress

    from faultbed.results.storage import Result

LINE_SECONDS = 10
TEXT_WIDTH = 100


def show(document: Document) -> None:
    """The document's conclusion."""
    console = _console()
    width = min(console.width, TEXT_WIDTH)
    for warning in filter(streams.claim_for_stdout, document.warnings):
        # Unbroken, so that the flags in it can be copied.
        shown = Text.assemble(("Warning: ", "bold yellow"), printable(warning), "\n")
        console.print(shown, soft_wrap=True)
    console.print(Text(printable(document.title), style="bold"), soft_wrap=True)
    for block in document.lead:
        if isinstance(block, Chart):
            if block.sketch:
                console.print(f"\n{block.sketch()}", soft_wrap=True)
            continue
        console.print()
        if isinstance(block, TableBlock):
            console.print(_table(block), crop=False)
        if text := block if isinstance(block, str) else block.caption:
            console.print(printable(text), width=width)


def deliver(
    result: Result, out: Path | None, overwrite: bool, json: bool, workers: int | None = None
) -> None:
    """Save a result if there is a folder for it, and print it."""
    if out:
        from faultbed.api import write_result
        from faultbed.support.parallel import worker_count

        with busy("Saving the results"):
            write_result(result, out, overwrite, worker_count(workers))
    announce(result, out, json)


def announce(result: Result, out: Path | None, json: bool) -> None:
    if json:
        summary = result.summary if isinstance(result, TabularResult) else result.summary()
        for warning in summary.get("warnings", ()):
            streams.warn(warning)
        print(to_json(summary), end="")
    elif result.kind != "generate":
        show(describe(result))
    if out:
        ending = f"\nReport: {out / 'report.html'}"
        if result.kind == "generate":
            ending = f"Wrote the program to {out}"
        print(printable(ending), file=sys.stderr if json else sys.stdout)
        if any(out.glob("figures/*")):
            note(f"{out / 'figures'} is from before. Remove it, or save the figures again.")


@contextmanager
def watching(lines: bool = True) -> Iterator[Progress]:
    """Show progress on standard error: a bar for each stage on a terminal, and lines elsewhere.

    Without `lines`, only a stage that takes long gets a line.
    """
    console = _console(stderr=True)
    if not console.is_interactive:
        with closing(_Lines(announces=lines)) as progress:
            yield progress
        return
    from rich.progress import Progress as Bars
    from rich.progress import TimeElapsedColumn

    columns = *Bars.get_default_columns(), TimeElapsedColumn()
    with Bars(*columns, console=console, transient=True, redirect_stdout=False) as bars:
        yield _Bars(bars)


@contextmanager
def busy(title: str) -> Iterator[None]:
    """Print a line now and then during a step that counts no progress and is usually short."""
    with closing(_Lines(announces=False)) as progress:
        progress.stage(title)
        yield


class _Noting(Progress):
    def note(self, message: str) -> None:
        note(message)

    def warn(self, message: str) -> None:
        streams.warn_early(message)


@dataclass
class _Stage:
    title: str
    total: int | None
    done: int = 0
    began: float = field(default_factory=time.monotonic)

    def advance(self, count: int) -> None:
        self.done += count


class _Lines(_Noting):
    """Prints from a thread of its own, so that the lines go on while the job waits for a tool."""

    def __init__(self, announces: bool) -> None:
        self._announces = announces
        self._stage = _Stage("Starting", None)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._print_regularly, daemon=True)
        self._thread.start()

    def stage(self, title: str, total: int | None = None) -> Advance:
        self._stage = _Stage(title, total)
        if self._announces:
            note(f"{title} ...")
        return self._stage.advance

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _print_regularly(self) -> None:
        while not self._closed.wait(LINE_SECONDS):
            stage = self._stage
            done = f"{stage.done:,} of {stage.total:,}" if stage.total else "still at work"
            # One write, so that a note from the job's thread cannot split the line.
            sys.stderr.write(f"{stage.title}: {done} ({time.monotonic() - stage.began:.0f} s)\n")


class _Bars(_Noting):
    """While the bars are shown, rich prints whatever goes to standard error above them."""

    def __init__(self, bars: rich.progress.Progress) -> None:
        self._bars = bars

    def stage(self, title: str, total: int | None = None) -> Advance:
        for task in self._bars.task_ids:
            self._bars.update(task, visible=False)
        return functools.partial(self._bars.advance, self._bars.add_task(title, total=total))


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    return console


def _table(table: TableBlock) -> rich.table.Table:
    shown = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0)
    shown.padding = (0, 1, 0, 0)
    for place, column in enumerate(map(printable, table.columns)):
        # A number cut short would read as another number, so narrow columns fold instead.
        is_label = place < table.labels
        shown.add_column(column, justify="left" if is_label else "right", overflow="fold")
    for place, row in enumerate(table.cells):
        shown.add_row(*map(printable, row), style="bold" if place == table.strong else None)
    return shown
