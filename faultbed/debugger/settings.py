"""The settings of a campaign, and the rules that live and sampled campaigns both take from them."""

from typing import Protocol

from faultbed.debugger.calendar import CalendarSpec
from faultbed.debugger.repair import DebuggerSpec, Repair
from faultbed.debugger.testing import FieldSpec, TestingSpec
from faultbed.subjects.kinds import can
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import ExperimentFile

TARGET_CHECKS = 100


class CampaignSettings(ExperimentFile, Protocol):
    """The part of an `Experiment` that decides a campaign."""

    @property
    def testing(self) -> TestingSpec: ...
    @property
    def testing_seed(self) -> int: ...
    @property
    def debugger(self) -> DebuggerSpec: ...
    @property
    def field(self) -> FieldSpec: ...
    @property
    def calendar(self) -> CalendarSpec | None: ...


def debugger_in_effect(settings: CampaignSettings) -> DebuggerSpec:
    """Return `[debugger]`, with the repairs that the subject does not allow made unchanged."""
    if can(settings, Ability.NEW_FAULTS):
        return settings.debugger
    removed = settings.debugger.probabilities[Repair.REMOVED]
    shares = {"removed": removed, "unchanged": 1 - removed, "reduced": 0, "introduced": 0}
    return settings.debugger.model_copy(update=shares)


def repair_rank(settings: CampaignSettings, severity: str | None) -> int:
    """Return the priority of a report of that severity. The lowest is repaired first."""
    if settings.debugger.priority != "severity":
        return 0
    return list(settings.faults.severity or ()).index(str(severity))


def runs_between_checks(testing: TestingSpec) -> int:
    """Return how often the target is checked, besides at each failure."""
    return max(1, testing.runs // TARGET_CHECKS) if testing.target else testing.runs
