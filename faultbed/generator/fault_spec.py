"""The `[faults]` table: how many faults, where, and how large."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from faultbed.generator.spec import ProgramSpec
from faultbed.injection.exposures import Exposure, ExposureDistribution
from faultbed.injection.placement import Clustering, DepthWeight, Placement, Weights
from faultbed.support.settings import Probability, SettingError, Settings, Whole, require_sum_of_one
from faultbed.support.text import counted

MAX_FAULTS = 5_000

PairKind = Literal["masking", "partial-compensation", "full-compensation"]


class FaultSpec(Settings):
    """Which faults to seed. `docs/experiments.md` explains each key."""

    count: Whole | None = Field(None, ge=0, le=MAX_FAULTS)
    density: float | None = Field(None, ge=0, le=1000)
    kind: Literal["value", "trap", "mixed"] = "mixed"
    exposure: Exposure = ExposureDistribution(low=1e-5, high=0.03)
    exposure_per: Literal["encounter", "run"] = "encounter"
    drift: float = Field(1, gt=0)
    weights: Weights = Weights()
    placement: Placement = "even"
    clustering: Clustering = 0.2
    depth_weight: DepthWeight = 2
    per_function: dict[str, Annotated[Whole, Field(ge=0, le=MAX_FAULTS)]] | None = None
    severity: dict[str, Probability] | None = None
    pairs: list[PairKind] | None = None
    pair_share: Annotated[float, Field(gt=0, le=0.5)] | None = None
    trigger: Literal["random", "natural"] = "random"

    @property
    def paired(self) -> int:
        """The number of faults in interacting pairs. They come first."""
        return 2 * len(self.pairs or ())

    @model_validator(mode="after")
    def _check_count(self) -> Self:
        if self.count is not None and self.density is not None:
            raise SettingError("density", "give faults.count or faults.density, not both.")
        if self.per_function is not None and self.density is not None:
            raise SettingError("density", "give faults.per_function or faults.density, not both.")
        return self

    @model_validator(mode="after")
    def _check_trigger(self) -> Self:
        if self.trigger == "random":
            return self
        if self.drift != 1:
            raise SettingError(
                "drift", "a natural fault's size changes only with the inputs. Shift the profile."
            )
        if 0 in (self.exposure if isinstance(self.exposure, list) else [self.exposure]):
            raise SettingError("exposure", "a natural fault must fail some input, so not 0.")
        if self.kind == "trap" and not self.weights.assignment:
            raise SettingError("weights", "natural traps are in assignments, which have weight 0.")
        return self

    @field_validator("exposure", mode="before")
    @classmethod
    def _expand_name(cls, exposure: object) -> object:
        return {"distribution": exposure} if exposure == "adams" else exposure

    @field_validator("severity")
    @classmethod
    def _check_severity(cls, shares: dict[str, float] | None) -> dict[str, float] | None:
        if shares is not None:
            require_sum_of_one(shares)
        return shares

    def count_in(self, program: ProgramSpec) -> int:
        """Return the number of faults to seed in such a program."""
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
        if self.trigger == "natural" and program.style != "decision":
            raise SettingError(
                "faults.trigger",
                'natural faults need program.style = "decision". In the hash style, a wrong '
                "statement fails nearly every run that reaches it.",
            )
        if self.pairs and program.style == "decision":
            raise SettingError(
                "faults.pairs", "only the hash style has planted pairs. Natural faults need none."
            )
        count, weights = self.count_in(program), self.weights.as_dict()
        key = "faults.count" if self.density is None else "faults.density"
        room = sum(number for name, number in program.counts.items() if weights[name])
        if not room:
            raise SettingError("faults.weights", "every statement of the program has weight 0.")
        if count > room:
            which = "" if room == program.statements else " with a weight above 0"
            raise SettingError(
                key,
                f"{count:,} faults are more than the program's {counted(room, 'statement')}"
                f"{which}. Lower it or raise program.statements.",
            )
        if count > MAX_FAULTS:
            raise SettingError(key, f"{count:,} faults are past the limit of {MAX_FAULTS:,}.")
        if count < self.paired:
            raise SettingError("faults.pairs", f"they need {self.paired} faults, not {count}.")
        count -= self.paired
        if self.per_function is not None and (total := sum(self.per_function.values())) != count:
            placed = counted(total, "fault")
            raise SettingError("faults.per_function", f"it places {placed}, not {count}.")
        if isinstance(self.exposure, list) and len(self.exposure) != count:
            raise SettingError(
                "faults.exposure",
                f"the list has {counted(len(self.exposure), 'ratio')} for "
                f"{counted(count, 'fault')}. Give one for each that is not in a pair.",
            )
