"""Saves and prints a command's result."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import faultbed
from faultbed.cli import streams
from faultbed.cli.progress import busy
from faultbed.support.text import printable, to_json

if TYPE_CHECKING:
    from faultbed.results.storage import Result


def check_out(out: Path | None, kind: str, overwrite: bool) -> None:
    """Refuse an `--out` that cannot take the result, before the job starts."""
    if out:
        from faultbed.results.folder import check_destination

        check_destination(out, kind, overwrite)


def deliver(
    result: "Result", out: Path | None, overwrite: bool, json: bool, workers: int | None = None
) -> None:
    """Save a result if there is a folder for it, and print it."""
    if out:
        from faultbed.api import write_result
        from faultbed.support.parallel import worker_count

        with busy("Saving the results"):
            write_result(result, out, overwrite, worker_count(workers))
    announce(result, out, json)


def announce(result: "Result", out: Path | None, json: bool) -> None:
    if json:
        summary = result.summary if isinstance(result, faultbed.TabularResult) else result.summary()
        for warning in summary.get("warnings", ()):
            streams.warn(warning)
        print(to_json(summary), end="")
    elif result.kind != "generate":
        from faultbed.cli.terminal import show
        from faultbed.report import describe

        show(describe(result))
    if out:
        ending = f"\nReport: {out / 'report.html'}"
        if result.kind == "generate":
            ending = f"Wrote the program to {out}"
        print(printable(ending), file=sys.stderr if json else sys.stdout)
        if any(out.glob("figures/*")):
            streams.note(f"{out / 'figures'} is from before. Remove it, or save the figures again.")
