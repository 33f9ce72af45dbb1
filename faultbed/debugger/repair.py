"""The `[debugger]` table: what an attempt at repair does."""

import enum
from typing import Literal, Self

from pydantic import Field, model_validator

from faultbed.support.settings import Probability, Settings, Whole, require_sum_of_one


class Repair(enum.StrEnum):
    REMOVED = "removed"
    UNCHANGED = "unchanged"
    REDUCED = "reduced"
    """The fault stays, with a lower exposure."""
    INTRODUCED = "introduced"
    """The fault stays and a new one joins it, as in Gokhale, Lyu and Trivedi (1998), §3.2."""


USUAL = {Repair.REMOVED: 0.8, Repair.UNCHANGED: 0.1, Repair.REDUCED: 0.05, Repair.INTRODUCED: 0.05}


class DebuggerSpec(Settings):
    """The `[debugger]` table. If any probability is set, others are 0 and `removed` is the rest."""

    removed: Probability | None = None
    unchanged: Probability | None = None
    reduced: Probability | None = None
    introduced: Probability | None = None
    reduction: float = Field(0.25, gt=0, lt=1)
    misidentified: Probability = 0
    retest: Probability = 0
    delay: Whole = Field(0, ge=0)
    batch: Whole = Field(1, ge=1)
    repairers: Whole | None = Field(None, ge=1)
    priority: Literal["arrival", "severity"] = "arrival"
    method: Literal["switches", "recompile"] = "switches"

    @property
    def probabilities(self) -> dict[Repair, float]:
        given = {repair: getattr(self, repair) for repair in Repair}
        if all(share is None for share in given.values()):
            return dict(USUAL)
        shares = {repair: share or 0.0 for repair, share in given.items()}
        if self.removed is None:
            shares[Repair.REMOVED] = max(0, 1 - sum(shares.values()))
        return shares

    @model_validator(mode="after")
    def _sums_to_one(self) -> Self:
        require_sum_of_one({str(repair): share for repair, share in self.probabilities.items()})
        return self
