"""Writes to standard output and standard error, so that the user reads each warning once."""

import contextlib
import io
import os
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from faultbed.support.text import printable

if TYPE_CHECKING:
    from rich.console import Console

REDIRECTED_WIDTH = 200

# The notes and warnings that this command has printed, and the warnings that it has yet to print.
_printed: set[str] = set()
_postponed: list[str] = []


def console(stderr: bool = False) -> "Console":
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = REDIRECTED_WIDTH
    return made


def note(message: str) -> None:
    _printed.add(message)
    print(printable(message), file=sys.stderr)


def warn(message: str) -> None:
    """Print a warning on standard error, unless it has been printed already."""
    if message not in _printed:
        _printed.add(message)
        print(f"warning: {printable(message)}", file=sys.stderr)


def warn_early(message: str) -> None:
    """Print a warning that the report will have too, or leave it for the report.

    It waits if the two streams go to different files or pipes, which are read only at the end.
    """
    if sys.stderr.isatty() or _streams_go_to_one_place():
        warn(message)
    else:
        _postponed.append(message)


def claim_for_stdout(warning: str) -> bool:
    """Return whether the report must print a warning, which then counts as printed."""
    is_there_already = warning in _printed and _streams_go_to_one_place()
    _printed.add(warning)
    return not is_there_already


def print_postponed() -> None:
    """Print the warnings that no report has shown, as when the job failed."""
    for message in _postponed:
        warn(message)


def _streams_go_to_one_place() -> bool:
    return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())


class NamedOutput(io.TextIOWrapper):
    """Standard output, with errors that name it. Python's own errors name no file."""

    def write(self, text: str, /) -> int:
        with self._naming_errors():
            return super().write(text)

    def flush(self) -> None:
        with self._naming_errors():
            super().flush()

    @contextlib.contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Python flushes again as it exits, and would complain of what is still buffered.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
            error.filename = "Standard output"
            raise
