"""The `[subject.inject]` table."""

import math
from pathlib import PurePath
from typing import Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator

from faultbed.harness.settings import Names
from faultbed.injection.exposures import ExposureDistribution
from faultbed.injection.placement import Clustering, DepthWeight, Placement, Weights
from faultbed.support.settings import Probability, SettingError, Settings, Whole

MAX_SEEDED = 100_000
# A share such as 0.29 of 100 tests must come to 29, and not to 28.999.
ROUNDING = 1e-9


def _size_tag(value: object) -> str:
    return "<drawn>" if isinstance(value, dict | ExposureDistribution) else "<range>"


Sizes = Annotated[
    Annotated[list[Probability], Tag("<range>")] | Annotated[ExposureDistribution, Tag("<drawn>")],
    Discriminator(_size_tag),
]


def failures_allowed(low: float, high: float, tests: int) -> tuple[int, int]:
    """Return the fewest and the most of the tests that a fault with a size in that range fails."""
    fewest = max(math.ceil(low * tests - ROUNDING), 1) if low else 0
    return fewest, math.floor(high * tests + ROUNDING)


class InjectSpec(Settings):
    """The settings that `docs/seeding.md` explains. `files` are relative to the source."""

    count: Whole = Field(30, ge=1, le=MAX_SEEDED)
    files: Names | None = Field(None, min_length=1)
    size: Sizes | None = None
    weights: Weights = Weights()
    placement: Placement = "even"
    clustering: Clustering = 0.2
    depth_weight: DepthWeight = 2

    @property
    def size_range(self) -> tuple[float, float]:
        """The lowest and the highest size, which are 0 and 1 unless `size` is a range."""
        low, high = self.size if isinstance(self.size, list) else (0, 1)
        return low, high

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if isinstance(self.size, list) and (len(self.size) != 2 or self.size[0] > self.size[1]):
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
