"""Results as files, and back."""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import pandas as pd

from faultbed.debugging_graph.graph import DebuggingGraph
from faultbed.errors import InputError
from faultbed.study.experiment import Experiment
from faultbed.study.folder import SUMMARY, read_summary
from faultbed.study.log import FAILURE_COLUMNS, HISTORY_COLUMNS
from faultbed.study.results import CampaignSummary, GraphResult, ProgramResult, RunResult
from faultbed.text import read_text, to_json


def to_csv(table: pd.DataFrame) -> str:
    return table.to_csv(index=False, lineterminator="\n")


def result_files(result: ProgramResult) -> dict[str, str]:
    """Every file but the summary and the report."""
    files = {result.program["file"]: result.source, "faults.csv": to_csv(result.faults)}
    if isinstance(result, GraphResult):
        files["graph.csv"] = to_csv(result.graph.to_frame())
        # Kept apart, so that every other file is the same each time.
        files["timing.json"] = to_json({"cpu_seconds": result.cpu_seconds})
    if isinstance(result, RunResult):
        files["failures.csv"] = to_csv(result.failures)
        files["predictions.csv"] = to_csv(result.predictions)
    return files


def checksums(files: dict[str, str]) -> dict[str, str]:
    """Of the tables, with line ends levelled, since version control may change those."""
    return {
        name: hashlib.sha256(text.replace("\r\n", "\n").encode()).hexdigest()
        for name, text in files.items()
        if name.endswith(".csv")
    }


def load(folder: str | Path) -> ProgramResult:
    """Open what `run`, `graph` or `generate` wrote. Nothing is run again."""
    folder = Path(folder)
    summary = read_summary(folder)
    try:
        return _load(folder, summary)
    except (KeyError, TypeError, json.JSONDecodeError) as error:
        raise InputError(f"{folder / SUMMARY} is damaged: {error!r}.") from None


def _load(folder: Path, summary: dict[str, Any]) -> ProgramResult:
    def table(name: str, types: dict[str, str]) -> pd.DataFrame:
        text = read_text(folder / name)
        if checksums({name: text})[name] != summary["sha256"][name]:
            raise InputError(
                f"{folder / name} was cut short or changed after it was written. "
                "Restore it, or run the experiment again."
            )
        return pd.read_csv(io.StringIO(text), dtype=types)

    parts = {
        "experiment": Experiment.load(summary["experiment"]),
        "program": summary["program"],
        "source": read_text(folder / Path(summary["program"]["file"]).name),
        "faults": table("faults.csv", dict.fromkeys(HISTORY_COLUMNS, "Int64")),
        "repaired": tuple(summary["repaired"]),
    }
    if summary["kind"] == ProgramResult.kind:
        return ProgramResult(**parts)
    timing = folder / "timing.json"
    parts |= json.loads(read_text(timing)) if timing.exists() else {}
    parts["graph"] = DebuggingGraph.from_frame(table("graph.csv", {"repaired": "str"}))
    parts["order"] = tuple(summary["graph"]["order"])
    if summary["kind"] == GraphResult.kind:
        return GraphResult(**parts)
    campaign = CampaignSummary(**summary["campaign"])
    return RunResult(**parts, campaign=campaign, failures=table("failures.csv", FAILURE_COLUMNS))
