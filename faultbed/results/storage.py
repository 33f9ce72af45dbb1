"""Turns a result into the contents of its files, and loads it from them again."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from faultbed.analysis.failure_probability import Measurement
from faultbed.debugging_graph.full import DebuggingGraph
from faultbed.debugging_graph.interactions import PAIR_COLUMNS, REPAIR_COLUMNS
from faultbed.debugging_graph.partial import PartialGraph
from faultbed.experiment import Experiment
from faultbed.results.csv_files import checksum, column_types, read_table, to_csv
from faultbed.results.fits import FitResult
from faultbed.results.folder import read_summary
from faultbed.results.matrices import MatrixResult
from faultbed.results.ownership import PAGE, SEAL, TIMING
from faultbed.results.patches import read_patches
from faultbed.results.paths import PathsResult
from faultbed.results.programs import (
    CampaignSummary,
    GraphResult,
    ProgramResult,
    RunResult,
    description_of,
)
from faultbed.results.reported import StoredTables, TabularResult, TypedResult
from faultbed.results.rows import (
    CoverageRow,
    DayRow,
    FailureRow,
    FaultHistoryRow,
    TruthRow,
    dtypes_of,
)
from faultbed.results.simulations import PlanResult, SimulationResult
from faultbed.results.studies import StudyResult
from faultbed.results.transaction import SUMMARY
from faultbed.subjects.protocol.faults import EDIT_COLUMNS
from faultbed.support.disk import RUN_CACHE
from faultbed.support.errors import InputError
from faultbed.support.text import read_text, to_json

Result = ProgramResult | TabularResult
TYPED: dict[str, type[TabularResult]] = {
    kind.KIND: kind
    for kind in (FitResult, MatrixResult, PathsResult, StudyResult, SimulationResult, PlanResult)
}
COUNTS = ["failures_gold", "failures_surrogate"]
NO_REPAIRS = {"repaired": ""}
BOOKKEEPING = ("format", "kind", "version", "files", "sha256", "columns", SEAL)
# What each job may write, so that a file in the way is found before the job and not after it.
_PROGRAM_FILES = ("program.c", "program.py", "faults.txt", "faults.csv", "edits.csv")
_GRAPH_FILES = (
    "graph.csv", "blame.csv", "interactions.csv", "harmful_repairs.csv", TIMING,
    "failing_inputs.csv", PAGE, RUN_CACHE,
)  # fmt: skip
_CAMPAIGN_FILES = ("failures.csv", "truth.csv", "coverage.csv", "predictions.csv", "days.csv")
SEEDED_MATRIX_FILES = ("sites.csv", "reach.csv", "changes.csv")
USUAL_FILES = {
    "generate": _PROGRAM_FILES,
    "graph": _PROGRAM_FILES + _GRAPH_FILES,
    "run": _PROGRAM_FILES + _GRAPH_FILES + _CAMPAIGN_FILES,
    "matrix": ("matrix.csv", "tests.csv", "faults.csv", PAGE, RUN_CACHE),
}


def typed(result: Result) -> Result:
    """Return a result as the class of its kind, even if it was made as a plain `TabularResult`."""
    if isinstance(result, TabularResult) and result.kind in TYPED:
        return TYPED[result.kind](result.kind, result.summary, result.tables, result.patches)
    return result


def result_files(result: Result) -> dict[str, str]:
    """Return the text of every file but the summary, the report and any patches."""
    if isinstance(result, TabularResult):
        return {f"{name}.csv": to_csv(table) for name, table in result.tables.items()}
    files = {description_of(result).file: result.source}
    tables: dict[str, pd.DataFrame | None] = {"faults": result.faults, "edits": result.edits}
    if isinstance(result, GraphResult):
        tables["graph"] = _variants(result)
        tables["blame"] = result.graph.blame if isinstance(result.graph, DebuggingGraph) else None
        tables |= {"interactions": result.interactions, "harmful_repairs": result.harmful_repairs}
        tables["failing_inputs"] = result.failing_inputs
        # Kept apart, so that every other file is the same each time.
        files[TIMING] = to_json({"cpu_seconds": result.cpu_seconds})
    if isinstance(result, RunResult):
        tables |= {"failures": result.failures, "truth": result.truth, "days": result.days}
        tables |= {"coverage": result.coverage, "predictions": result.predictions}
    return files | {f"{name}.csv": to_csv(t) for name, t in tables.items() if t is not None}


def _variants(result: GraphResult) -> pd.DataFrame:
    """Return the table of `graph.csv`, with no counts for the variants that did not build."""
    table = result.graph.to_frame()
    if result.incidents is None:
        return table
    table = table.astype(dict.fromkeys(COUNTS, "Int64")).merge(result.incidents, on="repaired")
    table.loc[table["build_error"].notna(), COUNTS] = None
    if result.graph.top in result.unbuilt:
        table["failures_surrogate"] = None
    return table


def stored_summary(result: Result, files: dict[str, str]) -> dict[str, Any]:
    """Return the summary, with what `load` needs to check its tables and read them back."""
    sums = {name: checksum(text) for name, text in files.items() if name.endswith(".csv")}
    if isinstance(result, ProgramResult):
        return result.summary() | {"sha256": sums}
    columns = {name: column_types(table) for name, table in result.tables.items()}
    return result.summary | {"sha256": sums, "columns": columns}


def load(folder: str | Path) -> Result:
    """Open a folder of results. Nothing is run again.

    A folder that any earlier release wrote opens too.

    Parameters
    ----------
    folder : str or pathlib.Path
        What a command's `--out`, `save` or `run_study` wrote.

    Returns
    -------
    RunResult, GraphResult, ProgramResult or TabularResult
        The same kind of result as the job returned. A saved `Assessment` is a `TabularResult`.

    Raises
    ------
    InputError
        If the folder holds no result, was written by a later release, or has a changed file.

    Examples
    --------
    >>> import faultbed
    >>> program = faultbed.generate({"faults": {"count": 5}}, measure=False)
    >>> faultbed.save(program, "generated")
    >>> faultbed.load("generated").source == program.source
    True
    """
    folder = Path(folder)
    summary = read_summary(folder)
    try:
        result = _load(folder, summary)
        if isinstance(result, TypedResult):
            result.RECORD.read(result.summary)
        return result
    except (KeyError, TypeError, json.JSONDecodeError, ValidationError) as error:
        raise InputError(f"{folder / SUMMARY} is damaged: {error!r}.") from None


def load_graph(folder: str | Path) -> GraphResult:
    result = load(folder)
    if not isinstance(result, GraphResult):
        raise InputError(
            f"{folder} holds the results of `{result.kind}`, which has no debugging graph."
        )
    return result


def _load(folder: Path, summary: dict[str, Any]) -> Result:
    def table(name: str, types: dict[str, str]) -> pd.DataFrame:
        return read_table(folder / name, summary["sha256"][name], types)

    def table_if_any(name: str, types: dict[str, str]) -> pd.DataFrame | None:
        return table(name, types) if name in summary["sha256"] else None

    patches = read_patches(folder, summary.get("files", ()))
    if "columns" in summary:
        stored = {key: value for key, value in summary.items() if key not in BOOKKEEPING}
        readers = {
            name: partial(table, f"{Path(name).name}.csv", types)
            for name, types in summary["columns"].items()
        }
        return typed(TabularResult(summary["kind"], stored, StoredTables(readers), patches))
    texts = dict.fromkeys(("severity", "origin", "file", "function", "witness"), "str")
    parts = {
        "experiment": Experiment.load(summary["experiment"]),
        "program": summary["program"],
        "source": read_text(folder / Path(summary["program"]["file"]).name),
        "faults": _whole_numbers(table("faults.csv", dtypes_of(FaultHistoryRow) | texts)),
        "patches": patches,
        "repaired": tuple(summary["repaired"]),
        "warnings": tuple(summary.get("warnings", ())),
    }
    if (edits := table_if_any("edits.csv", EDIT_COLUMNS)) is not None:
        parts["edits"] = edits.fillna({"right": "", "wrong": ""})
    if summary["kind"] == ProgramResult.kind:
        return ProgramResult(**parts)
    timing = folder / TIMING
    parts |= json.loads(read_text(timing)) if timing.exists() else {}
    variants = table("graph.csv", {"repaired": "str", "timeouts": "Int64", "build_error": "string"})
    if "build_error" in variants:
        parts["incidents"] = variants[["repaired", "timeouts", "build_error"]].fillna(NO_REPAIRS)
        # The analyses take a variant that did not build to fail on every input.
        counts = [name for name in COUNTS if variants[name].notna().any()]
        counts = [f"failures_{name}" for name in summary["graph"].get("oracles", ())] or counts
        variants[counts] = variants[counts].fillna(variants["inputs"].iloc[0])
        variants.loc[variants.index[-1], "failures_surrogate"] = 0  # It is the surrogate.
    if summary["graph"]["partial"]:
        parts["graph"] = PartialGraph.from_frame(variants)
    else:
        blame = table("blame.csv", dict.fromkeys(("fault", "present", "coefficient"), "int64"))
        parts["graph"] = DebuggingGraph.from_frame(variants, blame)
        parts["interactions"] = table("interactions.csv", PAIR_COLUMNS)
        parts["harmful_repairs"] = table("harmful_repairs.csv", REPAIR_COLUMNS).fillna(NO_REPAIRS)
    if (failing := table_if_any("failing_inputs.csv", {})) is not None:
        parts["failing_inputs"] = failing.astype("int64")
    parts["order"] = tuple(summary["graph"]["order"])
    if summary["kind"] == GraphResult.kind:
        return GraphResult(**parts)
    campaign = CampaignSummary(**summary["campaign"])
    return RunResult(
        **parts,
        campaign=campaign,
        failures=_with_bounds(table("failures.csv", dtypes_of(FailureRow))),
        truth=_with_bounds(table("truth.csv", dtypes_of(TruthRow))),
        coverage=table("coverage.csv", dtypes_of(CoverageRow)),
        days=table_if_any("days.csv", dtypes_of(DayRow)),
    )


def _with_bounds(truths: pd.DataFrame) -> pd.DataFrame:
    """Add upper bounds, from the standard errors, to a table that was stored without them.

    Where it has 0 for a program with faults left, no bound is known.
    """
    if "failure_probability_upper" in truths:
        return truths
    values = truths["failure_probability"]
    measured = map(Measurement, values, truths["failure_probability_se"])
    bounds = pd.Series([each.upper for each in measured], dtype=float)
    unknown = (values == 0) & (truths["faults_remaining"] > 0)
    return truths.assign(failure_probability_upper=bounds.mask(unknown))


def _whole_numbers(faults: pd.DataFrame) -> pd.DataFrame:
    """Restore the integer columns that an empty cell made pandas read as floats."""
    gapped = [name for name in ("line", "failed") if name in faults and faults[name].hasnans]
    return faults.astype(dict.fromkeys(gapped, "Int64"))
