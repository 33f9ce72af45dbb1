"""The `[program]` and `[faults]` tables: every distribution and limit of the generator."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from faultbed.settings import Probability, SettingError, Table, Whole, require_sum_of_one

MAX_FAULTS = 5_000
MAX_MEAN_STEPS = 10_000_000

Language = Literal["c", "python"]
PairKind = Literal["masking", "partial-compensation", "full-compensation"]
Weight = Annotated[float, Field(ge=0)]


def apportion(total: int, weights: Sequence[float]) -> list[int]:
    """Whole shares of `total` in proportion to `weights`, by largest remainder."""
    whole = math.fsum(weights)
    exact = [total * weight / whole for weight in weights]
    shares = [int(share) for share in exact]
    by_remainder = sorted(range(len(shares)), key=lambda i: shares[i] - exact[i])
    for i in by_remainder[: total - sum(shares)]:
        shares[i] += 1
    return shares


class Mix(Table):
    """The share of each statement type. A type left out does not occur."""

    assignment: Probability = 0
    branch: Probability = 0
    loop: Probability = 0
    call: Probability = 0

    @model_validator(mode="after")
    def _sums_to_one(self) -> Self:
        require_sum_of_one(self.as_dict())
        return self


class ProgramSpec(Table):
    """What kind of program to draw. `docs/experiments.md` explains each key."""

    language: Language | None = None
    statements: Whole = Field(500, ge=1, le=200_000)
    functions: Whole | None = Field(None, ge=1, le=10_000)
    mix: Mix | None = None
    depth: Whole = Field(3, ge=1, le=12)
    loop_length: list[Annotated[Whole, Field(ge=0, le=10_000)]] = Field([1, 4])
    branch_skew: float = Field(0.8, ge=0, lt=1)
    masking: Probability = 0.5

    @property
    def function_count(self) -> int:
        fewest = 1 if self.statements < 10 else 2
        return self.functions or max(fewest, round(self.statements / 50))

    @property
    def shares(self) -> Mix:
        if self.mix:
            return self.mix
        if self.function_count == 1:
            return Mix(assignment=0.7, branch=0.2, loop=0.1)
        return Mix(assignment=0.6, branch=0.2, loop=0.1, call=0.1)

    @property
    def counts(self) -> dict[str, int]:
        """How many statements of each type the program has."""
        shares = self.shares.as_dict()
        return dict(zip(shares, apportion(self.statements, list(shares.values())), strict=True))

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if len(self.loop_length) != 2 or not max(self.loop_length[0], 1) <= self.loop_length[1]:
            raise SettingError(
                "loop_length",
                f"expected [fewest, most] iterations, the most at least 1, not {self.loop_length}.",
            )
        counts = self.counts
        simple, compound = counts["assignment"] + counts["call"], counts["branch"] + counts["loop"]
        if not counts["assignment"]:
            raise SettingError("mix", "a program needs at least one assignment.")
        if counts["call"] and self.function_count == 1:
            raise SettingError(
                "mix", "calls need a second function. Set call = 0 or raise program.functions."
            )
        if self.function_count > simple:
            raise SettingError(
                "functions",
                f"{self.function_count} functions cannot share {simple} assignments and calls. "
                "Lower it or raise program.statements.",
            )
        if compound > simple * self.depth:
            raise SettingError(
                "mix",
                f"{simple} assignments and calls cannot fill {compound} branches and loops nested "
                f"{self.depth} deep. Raise their share or program.depth.",
            )
        return self


class Weights(Table):
    """How likely a statement of each type is to hold a fault, relative to the others."""

    assignment: Weight = 1
    branch: Weight = 1
    loop: Weight = 1
    call: Weight = 1


class ExposureDistribution(Table):
    distribution: Literal["loguniform", "uniform"] = "loguniform"
    low: float = Field(gt=0, le=1)
    high: float = Field(gt=0, le=1)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g}).")
        return self

    def quantile(self, share: float) -> float:
        if self.distribution == "uniform":
            return self.low + (self.high - self.low) * share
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
    weights: Weights = Weights()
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
        return self

    def count_in(self, program: ProgramSpec) -> int:
        """How many faults such a program is seeded with."""
        if self.count is not None:
            return self.count
        if self.density is not None:
            return math.floor(self.density * program.statements / 1000 + 0.5)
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
        if isinstance(self.exposure, list) and len(self.exposure) != count:
            raise SettingError(
                "faults.exposure",
                f"the list has {len(self.exposure)} ratios for {count} faults. Give one for each "
                "that is not in a pair.",
            )
