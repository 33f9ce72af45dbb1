"""The `[program]` table: the distributions and limits of a program."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from faultbed.support.settings import Probability, SettingError, Settings, Whole, require_sum_of_one
from faultbed.support.text import counted

# By default a function has about this many statements, and a tiny program is one function.
FUNCTION_SIZE, SMALLEST_WITH_CALLS = 50, 10
HELPER_SHARE = 0.3
MAX_STATEMENTS, MAX_FUNCTIONS, MAX_DEPTH = 200_000, 10_000, 12
MAX_INPUTS, MAX_NUMBER = 64, 10**9
DECISION_KEYS = ("inputs", "input_range", "special_cases")

LanguageName = Literal["c", "python"]


def apportion(total: int, weights: Sequence[float]) -> list[int]:
    """Split `total` into whole shares in proportion to `weights`, by largest remainder."""
    whole = math.fsum(weights)
    exact = [total * weight / whole for weight in weights]
    shares = [int(share) for share in exact]
    by_remainder = sorted(range(len(shares)), key=lambda i: shares[i] - exact[i])
    for i in by_remainder[: total - sum(shares)]:
        shares[i] += 1
    return shares


class Mix(Settings):
    """The share of each statement type. A type left out does not occur."""

    assignment: Probability = 0
    branch: Probability = 0
    loop: Probability = 0
    call: Probability = 0

    @model_validator(mode="after")
    def _check_sum(self) -> Self:
        require_sum_of_one(self.as_dict())
        return self


class ProgramSpec(Settings):
    """What kind of program to draw. `docs/experiments.md` explains each key."""

    language: LanguageName | None = None
    statements: Whole = Field(500, ge=1, le=MAX_STATEMENTS)
    functions: Whole | None = Field(None, ge=1, le=MAX_FUNCTIONS)
    mix: Mix | None = None
    depth: Whole = Field(3, ge=1, le=MAX_DEPTH)
    loop_length: list[Annotated[Whole, Field(ge=0, le=10_000)]] = Field([1, 4])
    branch_skew: float = Field(0.8, ge=0, lt=1)
    masking: Probability = 0.5
    size_spread: Annotated[float, Field(ge=0, le=3)] | None = None
    operations: Whole = Field(1, ge=1)
    style: Literal["hash", "decision"] = "hash"
    inputs: Whole = Field(8, ge=1, le=MAX_INPUTS)
    input_range: list[Annotated[Whole, Field(ge=-MAX_NUMBER, le=MAX_NUMBER)]] = Field([0, 1000])
    special_cases: Probability = 0.3

    @property
    def function_count(self) -> int:
        fewest = 1 if self.statements < SMALLEST_WITH_CALLS else 2
        return self.functions or max(fewest, round(self.statements / FUNCTION_SIZE))

    @property
    def helper_count(self) -> int:
        counts = self.counts
        wanted = max(1, round(self.function_count * HELPER_SHARE))
        return min(wanted, counts["assignment"]) if counts["call"] else 0

    @property
    def shares(self) -> Mix:
        if self.mix:
            return self.mix
        if self.function_count == 1:
            return Mix(assignment=0.7, branch=0.2, loop=0.1)
        return Mix(assignment=0.6, branch=0.2, loop=0.1, call=0.1)

    @property
    def counts(self) -> dict[str, int]:
        """The number of statements of each type."""
        shares = self.shares.as_dict()
        return dict(zip(shares, apportion(self.statements, list(shares.values())), strict=True))

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        for key in DECISION_KEYS:
            if self.style == "hash" and getattr(self, key) != ProgramSpec.model_fields[key].default:
                raise SettingError(key, 'it needs program.style = "decision".')
        if len(self.input_range) != 2 or self.input_range[0] >= self.input_range[1]:
            raise SettingError(
                "input_range", f"expected [lowest, highest], which differ, not {self.input_range}."
            )
        values = self.input_range[1] - self.input_range[0] + 1
        if self.style == "decision" and self.operations > values:
            raise SettingError(
                "operations",
                f"the first input chooses the operation, and it has only {values} values. Widen "
                "program.input_range.",
            )
        return self

    @model_validator(mode="after")
    def _check_structure(self) -> Self:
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
                f"{self.function_count} functions cannot share "
                f"{counted(simple, 'simple statement')}, as each needs an assignment or a call. "
                "Lower it or raise program.statements.",
            )
        if self.operations > (large := self.function_count - self.helper_count):
            raise SettingError(
                "operations",
                f"each needs a function of its own, and the program has {large} besides the "
                "helpers. Raise program.functions.",
            )
        if compound > simple * self.depth:
            raise SettingError(
                "mix",
                f"{compound} branches and loops nested {self.depth} deep need more assignments and "
                f"calls than {simple}. Raise their share or program.depth.",
            )
        return self
