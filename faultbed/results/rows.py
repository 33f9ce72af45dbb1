"""The rows of a campaign's tables. `docs/files.md` says what each column means."""

from collections.abc import Iterable
from typing import NamedTuple, get_type_hints

import pandas as pd

from faultbed.results.csv_files import typed_frame

_DTYPES = {int: "int64", int | None: "Int64", float: "float64", str: "str", str | None: "str"}


class FailureRow(NamedTuple):
    failure: int
    run: int
    statements: int
    end_run: int
    outcome: str
    severity: str | None
    fault: int
    repair: str
    repair_run: int | None
    attempts: int
    new_fault: int | None
    faults_remaining: int
    failure_probability: float
    failure_probability_se: float
    failure_probability_upper: float


class FaultHistoryRow(NamedTuple):
    failures_in_testing: int
    introduced_run: int | None
    found_run: int | None
    removed_run: int | None


class TruthRow(NamedTuple):
    run: int
    faults_remaining: int
    failure_probability: float
    failure_probability_se: float
    field_failure_probability: float
    failure_probability_upper: float
    field_failure_probability_upper: float


class DayRow(NamedTuple):
    date: str
    failures: int
    effort: int


class CoverageRow(NamedTuple):
    run: int
    statement_coverage: float
    branch_coverage: float


def dtypes_of(row: type[NamedTuple]) -> dict[str, str]:
    return {name: _DTYPES[hint] for name, hint in get_type_hints(row).items()}


def table_of(row: type[NamedTuple], rows: Iterable[NamedTuple]) -> pd.DataFrame:
    return typed_frame([each._asdict() for each in rows], dtypes_of(row))
