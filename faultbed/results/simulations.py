"""The results of `simulate` and `plan`."""

import math

from faultbed.analysis.planning import Plan, PlanSummary
from faultbed.results.reported import NamedTable, R, TypedResult
from faultbed.support.records import Record
from faultbed.support.settings import Tables


class StoredScenario(Record):
    """The settings that most kinds of scenario have."""

    kind: str
    seed: int
    title: str | None = None
    unit: str = ""
    end: float = math.inf
    replications: int = 1
    logs: int = 1


class SimulationResult(TypedResult[Record]):
    KIND, RECORD = "simulate", Record
    profiles, histories, event_times = NamedTable(), NamedTable(), NamedTable()
    release, reports, components, campaign = NamedTable(), NamedTable(), NamedTable(), NamedTable()

    @property
    def settings(self) -> Tables:
        """The tables of the scenario's file."""
        return dict(self.summary["scenario"])

    @property
    def scenario(self) -> StoredScenario:
        return StoredScenario.read(self.settings)

    def findings(self, record: type[R]) -> R:
        """Return the summary as the record of one kind of scenario."""
        return record.read(self.summary)


class PlanResult(TypedResult[PlanSummary]):
    KIND, RECORD = "plan", PlanSummary
    curves = NamedTable()

    @property
    def plan(self) -> Plan:
        return Plan.load(self.summary["plan"])
