"""The default progress display: a bar in a notebook, and nothing elsewhere."""

import html
import sys
import time
from typing import Any

from faultbed.support.progress import Advance, Progress, ignore

SECONDS_BETWEEN_UPDATES = 0.2


class _Bar:
    """One line of a cell's output. All the cell's jobs share it, and it goes when the cell ends."""

    def __init__(self, shell: Any) -> None:
        from IPython.display import display

        self.is_open = True
        self._shell, self._updated = shell, -float("inf")
        self._line = display({"text/plain": ""}, raw=True, display_id=True)
        shell.events.register("post_run_cell", self._close)

    def show(self, title: str, done: int, total: int | None) -> None:
        if self.is_open:
            self._updated = time.monotonic()
            text = f"{title}: {done:,} of {total:,}" if total else f"{title} ..."
            filled = f' value="{done}" max="{total}"' if total else ""
            page = f"<progress{filled}></progress> {html.escape(text)}"
            self._line.update({"text/plain": text, "text/html": page}, raw=True)

    @property
    def is_due(self) -> bool:
        return time.monotonic() > self._updated + SECONDS_BETWEEN_UPDATES

    def _close(self, *_: object) -> None:
        self.is_open = False
        self._shell.events.unregister("post_run_cell", self._close)
        self._line.update({"text/plain": ""}, raw=True)


class _InNotebooks(Progress):
    def __init__(self) -> None:
        self._bar: _Bar | None = None

    def __repr__(self) -> str:
        return "IN_NOTEBOOKS"

    def stage(self, title: str, total: int | None = None) -> Advance:
        if not (shell := _notebook_shell()):
            return ignore
        if not (self._bar and self._bar.is_open):
            self._bar = _Bar(shell)
        bar, done = self._bar, 0
        bar.show(title, done, total)

        def advance(count: int) -> None:
            nonlocal done
            done += count
            if bar.is_due or done == total:
                bar.show(title, done, total)

        return advance

    def note(self, message: str) -> None:
        if _notebook_shell():
            print(message)


def _notebook_shell() -> Any:
    """Return IPython's shell if this is a notebook's kernel, without importing IPython."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    return shell if hasattr(shell, "kernel") else None


IN_NOTEBOOKS: Progress = _InNotebooks()
