"""`study` and `verify`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

import faultbed
from faultbed.cli.options import Json, Out, Overwrite, Seed, Set, Workers, option, overrides


def study(
    file: Annotated[Path, Argument(help="An experiment file with a [study] table.")],
    out: Out,
    scheduler: Annotated[
        str | None, option("ADDRESS", "Run on the Dask cluster at this address.")
    ] = None,
    seed: Seed = None,
    workers: Workers = None,
    assignments: Set = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """A replicated factorial experiment, and its data set. The same command resumes it."""
    from faultbed.cli.terminal import announce, note, watching

    with watching() as progress:
        result = faultbed.run_study(
            file,
            out,
            overrides=overrides(assignments, seed),
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    announce(result, out, json)
    if (summary := result.record).failed:
        note(
            f"{summary.failed:,} of {summary.campaigns:,} campaigns failed. The same command "
            "tries them again."
        )
        for error, count in summary.errors.items():
            note(f"{count:,} × {error}")
        raise Exit(1)


def verify(
    source: Annotated[Path, Argument(metavar="DIR|MANIFEST", help="A study's data set.")],
    out: Annotated[Path | None, option("DIR", "Keep the new copy here.", "--out")] = None,
    workers: Workers = None,
    json: Json = False,
) -> None:
    """Make a data set again from its manifest, and compare."""
    from faultbed.cli.terminal import watching
    from faultbed.text import to_json

    with watching() as progress:
        verdicts = faultbed.verify(source, out=out, workers=workers, progress=progress)
    wrong = [f"{name}: {verdict}" for name, verdict in verdicts.items() if verdict != "ok"]
    if json:
        print(to_json({"verified": not wrong, "files": verdicts}), end="")
    else:
        print("\n".join(wrong) or f"Verified: all {len(verdicts)} files are as the manifest says.")
    if wrong:
        raise Exit(1)
