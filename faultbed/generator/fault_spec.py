"""The `[faults]` table: how many faults, where, and how large."""

import math
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from faultbed.generator.spec import ProgramSpec
from faultbed.settings import Probability, SettingError, Table, Whole, require_sum_of_one

MAX_FAULTS = 5_000

PairKind = Literal["masking", "partial-compensation", "full-compensation"]
Weight = Annotated[float, Field(ge=0)]


class Weights(Table):
    """How likely a statement of each type is to hold a fault, relative to the others."""

    assignment: Weight = 1
    branch: Weight = 1
    loop: Weight = 1
    call: Weight = 1


class ExposureDistribution(Table):
    distribution: Literal["loguniform", "uniform", "geometric", "pareto"] = "loguniform"
    low: float = Field(gt=0, le=1)
    high: float = Field(gt=0, le=1)
    tail: Annotated[float, Field(gt=0, le=100)] | None = None
    """Pareto's index: 1 unless given. The lower, the heavier the tail."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g}).")
        return self

    def quantile(self, share: float) -> float:
        if self.distribution == "uniform":
            return self.low + (self.high - self.low) * share
        if self.distribution == "pareto":
            tail = self.tail or 1
            return self.low * math.pow(1 - share * (1 - (self.low / self.high) ** tail), -1 / tail)
        return self.low * math.pow(self.high / self.low, share)


def _exposure_form(value: object) -> str:
    if isinstance(value, dict | ExposureDistribution):
        return "<drawn>"
    return "<listed>" if isinstance(value, list) else "<fixed>"


Exposure = Annotated[
    Annotated[Probability, Tag("<fixed>")]
    | Annotated[list[Probability], Field(min_length=1), Tag("<listed>")]
    | Annotated[ExposureDistribution, Tag("<drawn>")],
    Discriminator(_exposure_form),
]


class FaultSpec(Table):
    """Which faults to seed. `docs/experiments.md` explains each key."""

    count: Whole | None = Field(None, ge=0, le=MAX_FAULTS)
    density: float | None = Field(None, ge=0, le=1000)
    kind: Literal["value", "trap", "mixed"] = "mixed"
    exposure: Exposure = ExposureDistribution(low=1e-5, high=0.03)
    exposure_per: Literal["encounter", "run"] = "encounter"
    drift: float = Field(1, gt=0)
    weights: Weights = Weights()
    placement: Literal["even", "clustered", "depth"] = "even"
    clustering: float = Field(0.2, gt=0, lt=1)
    depth_weight: float = Field(2, ge=1e-3, le=1e3)
    per_function: dict[str, Annotated[Whole, Field(ge=0, le=MAX_FAULTS)]] | None = None
    severity: dict[str, Probability] | None = None
    pairs: list[PairKind] | None = None
    pair_share: Annotated[float, Field(gt=0, le=0.5)] | None = None

    @property
    def paired(self) -> int:
        """How many faults, the first ones, belong to interacting pairs."""
        return 2 * len(self.pairs or ())

    @model_validator(mode="after")
    def _one_way_to_count(self) -> Self:
        if self.count is not None and self.density is not None:
            raise SettingError("density", "give faults.count or faults.density, not both.")
        if self.per_function is not None and self.density is not None:
            raise SettingError("density", "give faults.per_function or faults.density, not both.")
        return self

    @field_validator("severity")
    @classmethod
    def _classes_cover_all(cls, shares: dict[str, float] | None) -> dict[str, float] | None:
        if shares is not None:
            require_sum_of_one(shares)
        return shares

    def count_in(self, program: ProgramSpec) -> int:
        """How many faults such a program is seeded with."""
        if self.count is not None:
            return self.count
        if self.density is not None:
            return math.floor(self.density * program.statements / 1000 + 0.5)
        if self.per_function is not None:
            return self.paired + sum(self.per_function.values())
        if isinstance(self.exposure, list):
            return self.paired + len(self.exposure)
        return max(self.paired, min(50, math.ceil(program.statements / 10)))

    def check_against(self, program: ProgramSpec) -> None:
        """Raise `SettingError` unless such a program has room for these faults."""
        count, weights = self.count_in(program), self.weights.as_dict()
        key = "faults.count" if self.density is None else "faults.density"
        room = sum(number for name, number in program.counts.items() if weights[name])
        if not room:
            raise SettingError("faults.weights", "every statement of the program has weight 0.")
        if count > room:
            which = "" if room == program.statements else " with a weight above 0"
            raise SettingError(
                key,
                f"{count:,} faults are more than the program's {room:,} statements{which}. "
                "Lower it or raise program.statements.",
            )
        if count > MAX_FAULTS:
            raise SettingError(key, f"{count:,} faults are past the limit of {MAX_FAULTS:,}.")
        if count < self.paired:
            raise SettingError("faults.pairs", f"they need {self.paired} faults, not {count}.")
        count -= self.paired
        if self.per_function is not None and (total := sum(self.per_function.values())) != count:
            raise SettingError("faults.per_function", f"it places {total} faults, not {count}.")
        if isinstance(self.exposure, list) and len(self.exposure) != count:
            raise SettingError(
                "faults.exposure",
                f"the list has {len(self.exposure)} ratios for {count} faults. Give one for each "
                "that is not in a pair.",
            )
