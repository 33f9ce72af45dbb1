"""The `[testing]` and `[field]` tables."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from faultbed.settings import Probability, SettingError, Table, Whole, require_sum_of_one

MAX_DIRECTED_RUNS = 1_000_000


def _shares(profile: list[float]) -> list[float]:
    require_sum_of_one({f"operation {place + 1}": share for place, share in enumerate(profile)})
    return profile


Profile = Annotated[list[Probability], AfterValidator(_shares)]
"""The share of each of the program's operations."""


class TestingSpec(Table):
    """`docs/experiments.md` explains each key."""

    runs: Whole = Field(100_000, ge=1, le=10**10)
    failures: Whole | None = Field(None, ge=1)
    target: Annotated[float, Field(gt=0, le=1)] | None = None
    judge: str = "truth"
    seed: Whole | None = Field(None, ge=0)
    strategy: Literal["random", "partition", "antirandom", "statement", "branch"] = "random"
    candidates: Whole = Field(8, ge=2, le=100)
    profile: Profile | None = None
    burst: Whole = Field(1, ge=1, le=10**10)
    shift_at: Whole | None = Field(None, ge=1)
    shifted_profile: Profile | None = None
    unit_runs: Whole = Field(0, ge=0)
    noticed: float = Field(1, gt=0, le=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.shift_at and not self.shifted_profile:
            raise SettingError("shift_at", "it needs testing.shifted_profile.")
        if self.shift_at and self.shift_at < self.unit_runs:
            raise SettingError("shift_at", "it comes before the end of unit testing.")
        if self.strategy != "random" and (self.profile or self.shifted_profile or self.burst > 1):
            raise SettingError(
                "strategy", f"profiles and bursts apply to random testing, not to {self.strategy}."
            )
        if self.strategy in ("statement", "branch") and self.runs > MAX_DIRECTED_RUNS:
            raise SettingError("runs", f"directed testing takes up to {MAX_DIRECTED_RUNS:,} runs.")
        return self


class FieldSpec(Table):
    """How the program is used once released. With no profile, all operations are equally likely."""

    profile: Profile | None = None
