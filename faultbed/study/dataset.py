"""Writes a study's campaigns as a data set: tables, a data card and a manifest."""

import contextlib
import hashlib
import importlib.metadata
import platform
import subprocess
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow
import pyarrow.parquet

from faultbed.errors import InputError
from faultbed.harness.compiler import find_compiler
from faultbed.results.csv_files import to_csv, typed_frame
from faultbed.results.folder import read_summary
from faultbed.results.studies import StudySummary
from faultbed.study.schema import FLAG, INTEGER, NUMBER, TEXT, TableSpec
from faultbed.study.worker import CampaignRows
from faultbed.version import __version__

MANIFEST = "manifest.json"
CARD = "DATACARD.md"
CAMPAIGNS_AT_ONCE = 200
ARROW_TYPES = {
    INTEGER: pyarrow.int64(),
    NUMBER: pyarrow.float64(),
    TEXT: pyarrow.string(),
    FLAG: pyarrow.bool_(),
}


def types_of(spec: TableSpec) -> dict[str, str]:
    return {name: kind for name, (kind, _) in spec.columns.items()}


def write_tables(
    outcomes: Iterable[CampaignRows], specs: Mapping[str, TableSpec], folder: Path
) -> dict[str, Path]:
    """Each table as CSV and as Parquet, a few campaigns at a time so that memory stays flat."""
    with contextlib.ExitStack() as files:
        writers = {}
        for name, spec in specs.items():
            schema = pyarrow.schema(
                {column: ARROW_TYPES[kind] for column, kind in types_of(spec).items()}
            )
            text = files.enter_context(
                (folder / f"{name}.csv").open("w", encoding="utf-8", newline="")
            )
            text.write(to_csv(typed_frame([], types_of(spec))))
            writers[name] = (
                text,
                files.enter_context(
                    pyarrow.parquet.ParquetWriter(folder / f"{name}.parquet", schema)
                ),
            )
        remaining = iter(outcomes)
        while batch := list(islice(remaining, CAMPAIGNS_AT_ONCE)):
            for name, (text, parquet) in writers.items():
                rows = [
                    {"campaign": o.campaign} | row
                    for o in batch
                    for row in o.tables.get(specs[name].source, ())
                ]
                text.write(to_csv(typed_frame(rows, types_of(specs[name])), header=False))
                parquet.write_table(pyarrow.Table.from_pylist(rows, parquet.schema))
    return {path.name: path for path in sorted(folder.iterdir())}


def read_manifest(source: Path) -> dict[str, Any]:
    path = source / MANIFEST if source.is_dir() else source
    manifest = read_summary(path.parent, path.name)
    if not {"version", "spec", "model_files", "models", "sha256"} <= manifest.keys():
        raise InputError(f"{path} is not the manifest of a study.")
    return manifest


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def tool_versions() -> dict[str, str | None]:
    """Of the machine that wrote the data set. No result depends on the compiler."""
    compiler, version = find_compiler(), None
    if compiler:
        said = subprocess.run([*compiler, "--version"], capture_output=True, text=True, check=False)
        version = said.stdout.partition("\n")[0]
    libraries = {
        name: importlib.metadata.version(name) for name in ("numpy", "scipy", "pandas", "pyarrow")
    }
    return {
        "faultbed": __version__,
        "python": platform.python_version(),
        **libraries,
        "compiler": version,
    }


def data_card(specs: Mapping[str, TableSpec], summary: StudySummary) -> str:
    lines = [
        "# Data card",
        "",
        f"Synthetic software failure data: {summary.campaigns:,} campaigns of testing and "
        "debugging, on",
        f"programs that faultbed {__version__} generated, seeded with faults, compiled and ran. "
        "It is not",
        "data from any real project, and says nothing of how common such faults are.",
        "",
        f"`{MANIFEST}` has the study's definition, its seeds, the tools' versions and each file's "
        "checksum.",
        "`faultbed verify` on this folder makes the data again and compares it. To cite the "
        "data, give the",
        f"version of faultbed and the manifest's fingerprint, `{summary.fingerprint}`.",
        "",
        "Each table comes as Parquet and as CSV, and they join on `campaign`. An observable "
        "table holds",
        "only what a real project could record, with the design of the study. In CSV, text that a",
        "spreadsheet would run as a formula has an apostrophe put before it.",
    ]
    for name, spec in specs.items():
        lines += [
            "",
            f"## `{name}` ({'observable' if spec.observable else 'truth'})",
            "",
            f"{spec.meaning}.",
            "",
        ]
        lines += ["| Column | Meaning |", "| --- | --- |"]
        lines += [f"| `{column}` | {meaning} |" for column, (_, meaning) in spec.columns.items()]
    return "\n".join(lines) + "\n"
