"""The result of `study`."""

from pydantic import Field

from faultbed.records import Record
from faultbed.results.reported import NamedTable, TypedResult


class StudySummary(Record):
    """`errors` counts the commonest reasons for which campaigns `failed`.

    `subjects` names the programs that came from the user's files.
    """

    title: str
    campaigns: int
    cells: int
    programs: int
    replications: int
    factors: list[str]
    failed: int
    errors: dict[str, int]
    fingerprint: str
    subjects: list[str] = Field([])
    assumption: str | None = None
    warnings: list[str] = Field([])


class Standing(Record):
    """A row of the league. `docs/studies.md` explains each figure."""

    model: str
    typical_error: float
    error: float
    error_margin: float
    bias: float
    coverage: float
    no_estimate: float
    remaining_bias: float
    remaining_error: float
    remaining_coverage: float


class Effect(Record):
    """How a model's error at one level of a factor differs from that at the first level."""

    factor: str
    level: str
    model: str
    error_change: float
    error_change_margin: float


class Delivered(Record):
    """The failure probability in the field at the end of a cell's campaigns."""

    cell: int
    faults_found: float
    median: float
    mean: float
    mean_margin: float
    change: float
    change_margin: float


class StudyResult(TypedResult[StudySummary]):
    KIND, RECORD = "study", StudySummary
    campaigns, campaigns_truth, failures = NamedTable(), NamedTable(), NamedTable()
    faults, checkpoints, alarms = NamedTable(), NamedTable(), NamedTable()
    league, league_by_cell, effects = NamedTable(), NamedTable(), NamedTable()
