"""Saving results with their report."""

from pathlib import Path

from faultbed.analysis.assessment import Assessment
from faultbed.report import describe
from faultbed.study.fits import fit_result
from faultbed.study.folder import write_folder
from faultbed.study.storage import Result, result_files, stored_summary


def save(result: Result | Assessment, folder: str | Path, *, overwrite: bool = False) -> None:
    """Write a result folder, as the command line does. `load` opens it again."""
    if isinstance(result, Assessment):
        result = fit_result("failure data", {None: result})
    files = result_files(result)
    if result.kind != "generate":
        files["report.html"] = report_page(result)
    write_folder(
        Path(folder), result.kind, stored_summary(result, files), files, overwrite=overwrite
    )


def report_page(result: Result) -> str:
    """The result as one self-contained HTML page."""
    from faultbed.report.page import to_html

    return to_html(describe(result))
