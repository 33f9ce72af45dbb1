"""The columns of a campaign's tables, with their types. `docs/files.md` says what each means."""

from collections.abc import Mapping, Sequence

import pandas as pd

Rows = Sequence[Mapping[str, object]]

FAILURE_COLUMNS = {
    "failure": "int64",
    "run": "int64",
    "statements": "int64",
    "end_run": "int64",
    "outcome": "str",
    "severity": "str",
    "fault": "int64",
    "repair": "str",
    "repair_run": "Int64",
    "attempts": "int64",
    "new_fault": "Int64",
    "faults_remaining": "int64",
    "failure_probability": "float64",
    "failure_probability_se": "float64",
}
HISTORY_COLUMNS = {
    "failures_in_testing": "int64",
    "introduced_run": "Int64",
    "found_run": "Int64",
    "removed_run": "Int64",
}
TRUTH_COLUMNS = {
    "run": "int64",
    "faults_remaining": "int64",
    "failure_probability": "float64",
    "failure_probability_se": "float64",
    "field_failure_probability": "float64",
}
COVERAGE_COLUMNS = {"run": "int64", "statement_coverage": "float64", "branch_coverage": "float64"}


def frame(rows: Rows, types: Mapping[str, str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: pd.Series([row.get(name) for row in rows], dtype=kind)
            for name, kind in types.items()
        }
    )
