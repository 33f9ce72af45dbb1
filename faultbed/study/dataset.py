"""Writes a study's campaigns as a data set: tables, a data card and a manifest."""

import contextlib
import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path

import pandas as pd
import pyarrow
import pyarrow.parquet

from faultbed.analysis.search import Status
from faultbed.results.csv_files import checksum, column_types, to_csv, typed_frame
from faultbed.results.folder import FORMAT, Files, staging, write_folder
from faultbed.results.patches import FOLDER, patch_files
from faultbed.results.studies import StudyResult, StudySummary
from faultbed.study import schema, verdicts
from faultbed.study.data_card import CARD, data_card
from faultbed.study.design import Design
from faultbed.study.journal import Journal
from faultbed.study.manifest import MANIFEST, Definition, tool_versions
from faultbed.study.worker import CampaignRows
from faultbed.subjects.kinds import identity
from faultbed.subjects.terms import Package
from faultbed.text import counted, to_json

Page = Callable[[StudyResult], str]
FILES = [f"{name}.{form}" for name in schema.tables({}) for form in ("csv", "parquet")]
FILES += [MANIFEST, CARD, "report.html"]
CAMPAIGNS_AT_ONCE = 200
MOST_ERRORS = 5
ARROW_TYPES = {
    schema.INTEGER: pyarrow.int64(),
    schema.NUMBER: pyarrow.float64(),
    schema.TEXT: pyarrow.string(),
    schema.FLAG: pyarrow.bool_(),
}


def write_data_set(
    saved: Journal,
    design: Design,
    definition: Definition,
    packages: Mapping[str, Package],
    out: Path,
    page: Page | None,
) -> None:
    """`page` makes the report."""
    has_patches = any(package.patches for package in packages.values())
    specs = schema.tables(design.column_types, has_patches, bool(design.spec.found))
    seed = design.cells[0].experiment.seed
    with staging(out) as scratch:
        paths, warnings = _write_tables(saved, specs, scratch)
        # The largest tables play no part in the report.
        tables = {
            name: pd.read_parquet(paths[f"{name}.parquet"]).astype(spec.types_but_text)
            for name, spec in specs.items()
            if spec.source not in ("failures", "coverage", "days")
        }
        errors = tables["campaigns"]["error"].dropna()
        derived, subjects = {}, _subjects_of_cells(design, packages)
        if len(errors) < design.size:
            derived = verdicts.derive(tables, design.factors, design.drawn)
            derived["cells"]["subject"] = subjects
        summary = StudySummary(
            title=design.spec.title,
            campaigns=design.size,
            cells=len(design.cells),
            programs=design.spec.programs,
            replications=design.spec.replications,
            factors=design.factors,
            drawn=design.drawn,
            samples=design.samples,
            different_programs=tables["campaigns"]["program"].nunique(),
            failed=len(errors),
            errors=errors.value_counts().head(MOST_ERRORS).to_dict(),
            fingerprint=definition.fingerprint,
            subjects=list(
                dict.fromkeys(each.description.title(seed) for each in packages.values())
            ),
            warnings=[*_estimators_problems(paths["scores.parquet"]), *sorted(warnings)],
        )
        for package in packages.values():
            if assumption := package.description.assumption():
                if subjects.hasnans:
                    assumption = f"For the cells of that matrix: {assumption}"
                summary = summary.model_copy(update={"assumption": assumption})
        league = derived["league"].astype(object).to_dict("records") if "league" in derived else []
        result = StudyResult.of(summary, tables | derived, league=league)
        sums = {name: file_checksum(path) for name, path in paths.items()}
        files = {f"{name}.csv": to_csv(table) for name, table in derived.items()}
        bookkeeping = {
            "sha256": {name: checksum(text) for name, text in files.items()} | sums,
            "columns": {name: spec.types for name, spec in specs.items()}
            | {name: column_types(table) for name, table in derived.items()},
        }
        manifest = {
            "format": FORMAT,
            "fingerprint": summary.fingerprint,
            **definition.as_dict(),
            "seeds": {"seed": seed, "of_each_campaign": "campaigns.csv"},
            "programs": [_program(design, *entry) for entry in packages.items()],
            "tools": tool_versions(),
            "sha256": sums,
        }
        card = data_card(specs, summary, subjects.hasnans)
        files |= {MANIFEST: to_json(manifest), CARD: card}
        if page:
            files["report.html"] = page(result)
        patches = _patch_files(saved, design, packages) if has_patches else {}
        contents: Files = {**files, **paths, **patches}
        write_folder(out, "study", result.summary | bookkeeping, contents, overwrite=True)


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _estimators_problems(scores: Path) -> Iterator[str]:
    """For each that had any, how often, and the first."""
    columns = ["campaign", "checkpoint", "model", "status", "problem"]
    troubled = pd.read_parquet(scores, columns=columns, filters=[("problem", "!=", "")])
    for (model, status), rows in troubled.groupby(["model", "status"], sort=False):
        first, times = rows.iloc[0], counted(len(rows), "checkpoint")
        what = f"failed at {times}, which count as no estimate"
        if status != Status.FAILED:
            what = f"gave something that was passed over at {times}"
        yield (
            f"The estimator {model} {what}. The first was in campaign {first['campaign']}, at "
            f"checkpoint {first['checkpoint']:g}: {first['problem']}"
        )


def _subjects_of_cells(design: Design, packages: Mapping[str, Package]) -> "pd.Series[str]":
    """The name of each one's program, unless it is generated."""
    titles = []
    for cell in design.cells:
        package = packages.get(identity(cell.experiment))
        titles.append(package and package.description.title(cell.experiment.seed))
    return pd.Series(titles, dtype="string")


def _program(design: Design, key: str, package: Package) -> dict[str, object]:
    """For the manifest: one of the user's programs, its cells, and where its faults are."""
    cells = [cell.number for cell in design.cells if identity(cell.experiment) == key]
    faults = package.faults.to_dict("records")
    return package.description.as_dict() | {"cells": cells, "faults": faults}


def _patch_files(
    outcomes: Iterable[CampaignRows], design: Design, packages: Mapping[str, Package]
) -> dict[str, bytes]:
    """If the cells differ in their faults, each has a folder of its own."""
    folders, files = dict[int, str](), dict[str, bytes]()
    for cell in design.cells:
        folders[cell.number] = FOLDER if len(packages) == 1 else f"{FOLDER}/cell-{cell.number}"
        if package := packages.get(identity(cell.experiment)):
            files |= patch_files(package.patches, folders[cell.number])
    for outcome in outcomes:
        rows = outcome.tables.get("patches", ())
        introduced = {row["fault"]: row["patch"].encode("latin-1") for row in rows}
        files |= patch_files(introduced, folders[outcome.tables["campaigns"][0]["cell"]])
    return files


def _write_tables(
    outcomes: Iterable[CampaignRows], specs: Mapping[str, schema.TableSpec], folder: Path
) -> tuple[dict[str, Path], set[str]]:
    """Each table as CSV and as Parquet, a few campaigns at a time so that memory stays flat.

    Returns the files, and the campaigns' warnings.
    """
    warnings: set[str] = set()
    with contextlib.ExitStack() as files:
        writers = []
        for name, spec in specs.items():
            columns = pyarrow.schema({key: ARROW_TYPES[kind] for key, kind in spec.types.items()})
            parquet = pyarrow.parquet.ParquetWriter(folder / f"{name}.parquet", columns)
            text = (folder / f"{name}.csv").open("w", encoding="utf-8", newline="")
            writers.append((spec, files.enter_context(text), files.enter_context(parquet)))
            text.write(to_csv(typed_frame([], spec.types)))
        remaining = iter(outcomes)
        while batch := list(islice(remaining, CAMPAIGNS_AT_ONCE)):
            for outcome in batch:
                warnings.update(row["warning"] for row in outcome.tables.get("warnings", ()))
            for spec, text, parquet in writers:
                rows = [
                    {"campaign": outcome.campaign} | row
                    for outcome in batch
                    for row in outcome.tables.get(spec.source, ())
                ]
                text.write(to_csv(typed_frame(rows, spec.types), header=False))
                parquet.write_table(pyarrow.Table.from_pylist(rows, parquet.schema))
    return {path.name: path for path in sorted(folder.iterdir())}, warnings
