"""Shows a job's progress on standard error."""

import functools
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from faultbed.cli import streams
from faultbed.support.progress import Advance, Progress

if TYPE_CHECKING:
    import rich.progress

LINE_SECONDS = 10


@contextmanager
def watching(lines: bool = True) -> Iterator[Progress]:
    """Show progress on standard error: a bar for each stage on a terminal, and lines elsewhere.

    Without `lines`, only a stage that takes long gets a line.
    """
    console = streams.console(stderr=True)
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


class _PrintingProgress(Progress):
    def note(self, message: str) -> None:
        streams.note(message)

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


class _Lines(_PrintingProgress):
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
            streams.note(f"{title} ...")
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


class _Bars(_PrintingProgress):
    """While the bars are shown, rich prints whatever goes to standard error above them."""

    def __init__(self, bars: "rich.progress.Progress") -> None:
        self._bars = bars

    def stage(self, title: str, total: int | None = None) -> Advance:
        for task in self._bars.task_ids:
            self._bars.update(task, visible=False)
        return functools.partial(self._bars.advance, self._bars.add_task(title, total=total))
