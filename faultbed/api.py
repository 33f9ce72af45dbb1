"""Saving results with their report."""

from pathlib import Path

from faultbed.study.folder import write_folder
from faultbed.study.results import GraphResult, ProgramResult
from faultbed.study.storage import checksums, result_files


def save(result: ProgramResult, folder: str | Path, *, overwrite: bool = False) -> None:
    """Write a result folder, as the command line does. `load` opens it again."""
    files = result_files(result)
    if isinstance(result, GraphResult):
        files["report.html"] = report(result)
    summary = result.summary() | {"sha256": checksums(files)}
    write_folder(Path(folder), result.kind, summary, files, overwrite=overwrite)


def report(result: GraphResult) -> str:
    """The result as one self-contained HTML page."""
    # Imported here because matplotlib is slow to load, and `generate` has no use for it.
    from faultbed.report.experiment import experiment_report
    from faultbed.report.page import to_html

    return to_html(experiment_report(result))
