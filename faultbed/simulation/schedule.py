"""The schedule of a life cycle: who works on what, and when (Tausworthe and Lyu, §6.2)."""

from collections.abc import Iterator, Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from faultbed.support.arrays import Values
from faultbed.support.settings import SettingError, Settings

Activity = Literal[
    "document-construction", "document-inspection", "document-correction",
    "code-construction", "code-inspection", "code-correction",
    "testing", "identification", "repair",
]  # fmt: skip


class Allocation(Settings):
    """Resources for an activity: `staff` and `cpu` per unit of time, until `_units` run out."""

    activity: Activity
    begin: float = Field(ge=0)
    end: float = Field(le=1e9)
    staff: float = Field(0, ge=0, le=1e6)
    cpu: float = Field(0, ge=0, le=1e9)
    staff_units: float | None = Field(None, gt=0)
    cpu_units: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _check_resources(self) -> Self:
        if self.end <= self.begin:
            raise SettingError("end", f"it ends at {self.end:g}, but begins at {self.begin:g}.")
        needed = "cpu" if self.activity == "testing" else "staff"
        if not getattr(self, needed):
            raise SettingError(needed, f"{self.activity} gets nowhere without it.")
        for resource in ("staff", "cpu"):
            if getattr(self, f"{resource}_units") and not getattr(self, resource):
                raise SettingError(f"{resource}_units", f"it limits {resource}, and none is used.")
        return self

    @property
    def working_time(self) -> float:
        """The working time that its units pay for."""
        pairs = ((self.staff_units, self.staff), (self.cpu_units, self.cpu))
        return min((units / rate for units, rate in pairs if units), default=np.inf)


class Schedule:
    """The resources that each replication has used. An activity with no work to do uses none."""

    def __init__(self, allocations: Sequence[Allocation], replications: int) -> None:
        self._allocations = allocations
        self._left = [np.full(replications, each.working_time) for each in allocations]
        self.staff, self.cpu = np.zeros(replications), np.zeros(replications)
        self.span = (0.0, 0.0)

    def effort(self, activity: Activity) -> Values:
        """Return an activity's effort in the current `span`: CPU for testing, or else staff."""
        total = np.zeros(len(self.staff))
        for each, _, time in self._active(activity):
            total += time * (each.cpu if activity == "testing" else each.staff)
        return total

    def spend(self, activity: Activity, share: Values) -> None:
        """Use up that share of the activity's effort."""
        for each, left, time in self._active(activity):
            left -= time * share
            self.staff += time * share * each.staff
            self.cpu += time * share * each.cpu

    def clock(self, steps: int) -> Values:
        """Return the times of about that many steps, with enough between any two changes."""
        changes = np.unique([0, *(t for each in self._allocations for t in (each.begin, each.end))])
        shares = np.maximum(np.diff(changes) / changes[-1], 1 / (len(changes) - 1))
        counts = np.ceil(steps * shares / shares.sum()).astype(int) + 1
        return np.unique(np.concatenate(list(map(np.linspace, changes, changes[1:], counts))))

    def _active(self, activity: Activity) -> Iterator[tuple[Allocation, Values, Values]]:
        for each, left in zip(self._allocations, self._left, strict=True):
            overlap = min(each.end, self.span[1]) - max(each.begin, self.span[0])
            if each.activity == activity and overlap > 0:
                yield each, left, np.minimum(overlap, left)
