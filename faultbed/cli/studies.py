"""The commands that make and use studies: `study`, `benchmark`, `verify` and `train`."""

import os
import re
import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import faultbed
from faultbed.cli.options import Json, Out, Overwrite, Seed, Set, Workers, option, overrides
from faultbed.cli.output import announce
from faultbed.cli.progress import watching
from faultbed.cli.streams import note
from faultbed.support.errors import InputError
from faultbed.support.text import counted, to_json

if TYPE_CHECKING:
    from faultbed.results.studies import StudyResult

LIKE_FLAGS = {"--end", "--as", "--column", "--where", "--sheet", "--effort"}
Scheduler = Annotated[str | None, option("ADDRESS", "Run on the Dask cluster at this address.")]


def study(
    file: Annotated[Path, Argument(help="An experiment file with a [study] table.")],
    out: Out,
    like: Annotated[
        Path | None, option("DATA", "Also rank the models on the histories most like this data.")
    ] = None,
    end: Annotated[str | None, option("T", "With --like: when its testing stopped.")] = None,
    form: Annotated[str | None, option("FORM", "With --like: as for `fit`.", "--as")] = None,
    column: Annotated[str | None, option("C", "With --like: as for `fit`.")] = None,
    where: Annotated[list[str] | None, option("C=VALUE", "With --like: as for `fit`.")] = None,
    sheet: Annotated[str | None, option("S", "With --like: as for `fit`.")] = None,
    effort: Annotated[str | None, option("C|none", "With --like: as for `fit`.")] = None,
    scheduler: Scheduler = None,
    seed: Seed = None,
    workers: Workers = None,
    assignments: Set = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Run many campaigns into a data set, or resume doing so."""
    reading = {"end": end, "form": form, "column": column, "where": where, "sheet": sheet}
    reading["effort"] = effort
    if not like and any(reading.values()):
        raise InputError("--end, --as, --column, --where, --sheet and --effort: they need --like.")
    sample = like and _read_like(like, reading)
    with watching() as progress:
        result = faultbed.run_study(
            file,
            out,
            like=sample,
            overrides=overrides(assignments, seed),
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    _announce_study(result, out, json)


def benchmark(
    out: Out,
    models: Annotated[
        list[str] | None,
        Argument(metavar="[MODEL]...", help="FILE.py:VARIABLE, which runs that file, or a name."),
    ] = None,
    edition: Annotated[int, option("N", "Use 2. A rule that ignores the failures wins 1.")] = 1,
    scheduler: Scheduler = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Score your own estimators on the fixed benchmark."""
    with watching() as progress:
        result = faultbed.run_benchmark(
            models or (),
            out,
            edition=edition,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    _announce_study(result, out, json)


def _read_like(file: Path, options: dict[str, Any]) -> Any:
    from faultbed.study.similar_histories import NamedData, read_named_data

    try:
        name, data = read_named_data(file, **options)
    except InputError as error:
        raise InputError(_add_way_out(str(error))) from None
    return NamedData(name, replace(data, warnings=tuple(map(_add_way_out, data.warnings))))


def _add_way_out(message: str) -> str:
    """Add a way out to a reader's message, if it names a flag of `fit` that `study` lacks."""
    if set(re.findall(r"--[a-z-]+", message)) <= LIKE_FLAGS:
        return message
    return (
        f"{message} `study` has only some of those flags. For the others, call faultbed.run_study "
        "with like=faultbed.read_failures(...)."
    )


def _announce_study(result: "StudyResult", out: Path, json: bool) -> None:
    announce(result, out, json)
    if (summary := result.record).failed:
        note(
            f"{summary.failed:,} of {counted(summary.campaigns, 'campaign')} failed. The same "
            "command tries again."
        )
        for error, count in summary.errors.items():
            note(f"{count:,} × {error}")
        raise Exit(1)


def verify(
    source: Annotated[Path, Argument(metavar="DIR|MANIFEST", help="A study's data set.")],
    out: Annotated[Path | None, option("DIR", "Keep the new copy here.", "--out")] = None,
    trust: Annotated[
        bool, Option("--trust", help="Run any Python or commands that the manifest holds.")
    ] = False,
    workers: Workers = None,
    json: Json = False,
) -> None:
    """Make a data set again from its manifest, and compare."""
    with watching() as progress:
        verdicts = faultbed.verify(source, out=out, trust=trust, workers=workers, progress=progress)
    wrong = [f"{name}: {verdict}" for name, verdict in verdicts.items() if verdict != "ok"]
    if json:
        print(to_json({"verified": not wrong, "files": verdicts}), end="")
    else:
        print("\n".join(wrong) or f"Verified: all {len(verdicts)} files are as the manifest says.")
    if wrong:
        raise Exit(1)


def train(
    studies: Annotated[list[Path], Argument(metavar="DIR...", help="The data sets of studies.")],
    out: Annotated[Path, option("FILE", "The file for the forecaster, such as mine.npz.", "--out")],
    histories: Annotated[int, option("N", "How many to cut from the campaigns.")] = 100_000,
    tidy: Annotated[
        bool, Option("--tidy", help="Leave them as they were run, with no untidiness added.")
    ] = False,
    intensity: Annotated[
        bool, Option("--intensity", help="Also learn the true intensity, at the checkpoints.")
    ] = False,
    life_cycles: Annotated[
        bool, Option("--life-cycles", help="Add releases that die away, and phases that surge.")
    ] = False,
    seed: Annotated[int, option("N", "The same seed gives the same forecaster.")] = 1,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the forecaster in the file.")
    ] = False,
) -> None:
    """Train a forecaster on your own studies, for `fit --forecaster`."""
    _check_forecaster_file(out, overwrite)
    with watching() as progress:
        forecaster = faultbed.train_forecaster(
            studies,
            histories=histories,
            tidy=tidy,
            intensity=intensity,
            life_cycles=life_cycles,
            seed=seed,
            progress=progress,
        )
    forecaster.save(out)
    print(f"Wrote {out}. Use it with: faultbed fit DATA --forecaster {shlex.quote(str(out))}")


def _check_forecaster_file(out: Path, overwrite: bool) -> None:
    """Refuse a bad `--out` before the training. Only a forecaster is ever replaced."""
    if not os.path.lexists(out):
        if not os.access(out.parent, os.W_OK) or not out.parent.is_dir():
            raise InputError(f"--out {out}: {out.parent} is no folder that can be written to.")
        return
    try:
        faultbed.Forecaster.load(out)
    except InputError:
        raise InputError(
            f"--out {out}: it is there, and is no forecaster. Choose another name."
        ) from None
    if not overwrite:
        raise InputError(f"--out {out}: it holds a forecaster. Pass --overwrite to replace it.")
