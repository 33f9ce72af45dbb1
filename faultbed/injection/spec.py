"""The `[subject.inject]` table."""

from pathlib import PurePath
from typing import Self

from pydantic import Field, model_validator

from faultbed.harness.settings import Names
from faultbed.injection.placement import Clustering, DepthWeight, Placement, Weights
from faultbed.support.settings import Probability, SettingError, Settings, Whole

MAX_SEEDED = 100_000


class InjectSpec(Settings):
    """The settings that `docs/seeding.md` explains. `files` are relative to the source."""

    count: Whole = Field(30, ge=1, le=MAX_SEEDED)
    files: Names | None = Field(None, min_length=1)
    size: list[Probability] | None = None
    weights: Weights = Weights()
    placement: Placement = "even"
    clustering: Clustering = 0.2
    depth_weight: DepthWeight = 2

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.size is not None and (len(self.size) != 2 or self.size[0] > self.size[1]):
            raise SettingError("size", "give the lowest and the highest, as in [0.001, 0.2].")
        for pattern in map(PurePath, self.files or ()):
            if pattern.is_absolute() or ".." in pattern.parts:
                raise SettingError(
                    "files", f"write {pattern} as a path from the source, inside it."
                )
        if "" in (self.files or ()):
            raise SettingError("files", 'one is empty. Write "." for the whole source.')
        if not any(self.weights.as_dict().values()):
            raise SettingError("weights", "at least one must be above 0.")
        return self
