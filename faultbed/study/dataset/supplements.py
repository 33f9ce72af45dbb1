"""Adds to a finished study's folder what was asked of it afterwards."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import pandas as pd

from faultbed.results.csv_files import checksum, column_types, to_csv
from faultbed.results.folder import add_to_folder, read_summary
from faultbed.results.reported import StoredTables
from faultbed.results.studies import Benchmark, Likeness, StudyResult
from faultbed.results.transaction import sole_writer
from faultbed.study.dataset.histories import load_study
from faultbed.study.dataset.writer import Page
from faultbed.support.progress import Progress


def add_to_study(
    folder: Path,
    key: str,
    found: tuple[Likeness | Benchmark, Mapping[str, pd.DataFrame]],
    page: Page,
    progress: Progress,
) -> StudyResult:
    """The record goes under that key of the summary, in place of any earlier one."""
    record, tables = found
    with sole_writer(folder, progress):
        result, stored = load_study(folder), read_summary(folder)
        outdated = (result.summary.get(key) or {}).get("warnings", ())
        standing = [warning for warning in result.record.warnings if warning not in outdated]
        changes = {key: record.as_dict(), "warnings": [*record.warnings, *standing]}
        readers = {name: partial(result.tables.__getitem__, name) for name in result.tables}
        readers |= {name: partial(tables.__getitem__, name) for name in tables}
        whole = StudyResult(result.kind, result.summary | changes, StoredTables(readers))
        files = {f"{name}.csv": to_csv(table) for name, table in tables.items()}
        stored["sha256"] |= {name: checksum(text.encode()) for name, text in files.items()}
        stored["columns"] |= {name: column_types(table) for name, table in tables.items()}
        add_to_folder(folder, stored | changes, files | {"report.html": page(whole)})
    return load_study(folder)
