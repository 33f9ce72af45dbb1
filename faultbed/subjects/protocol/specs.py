"""The `[subject]` and `[truth]` tables of an experiment file."""

import shlex
from typing import Self

from pydantic import Field, field_validator, model_validator

from faultbed.catalogue.entries import INPUTS, entry_of
from faultbed.harness.settings import ProjectSettings
from faultbed.injection.exposures import ExposureDistribution
from faultbed.injection.spec import InjectSpec
from faultbed.support.settings import SettingError, Settings, Whole

WAYS_TO_GIVE_FAULTS = ("repairs", "faults", "switches", "inject", "matrix", "catalogue")
WITH_A_MATRIX = {"folder", "source", "matrix", "tests", "sample"}
WITH_THE_CATALOGUE = {"folder", "catalogue", "sample", "live"}
WHEN_LIVE = {"cache", "timeout"}
# The keys that each key rules out.
EXCLUDES = {
    "tests": ["generator"],
    "switches": ["gold", "gold_source", "tolerance", "copies"],
    "inject": ["copies"],
    "function": ["run", "verdict", "outputs", "framework", "tolerance"],
    "framework": ["gold", "outputs", "tolerance"],
    "gold": ["gold_source", "outputs"],
}
WIDENING, MOST_COUNTS = 10, 20_000_000


class SubjectSpec(ProjectSettings):
    """A project's settings, with the checks that its keys go together."""

    inject: InjectSpec | None = None

    @property
    def measured_inputs(self) -> int | None:
        """How many inputs the catalogue measured the program on, if it is one of its own."""
        return INPUTS[entry_of(self.catalogue).language] if self.catalogue else None

    @field_validator("run", "gold", "generator", "select")
    @classmethod
    def _is_a_command(cls, command: str | None) -> str | None:
        if command is not None and not shlex.split(command):
            raise ValueError("the command is empty.")
        return command

    @field_validator("catalogue")
    @classmethod
    def _is_in_the_catalogue(cls, name: str | None) -> str | None:
        return None if name is None else entry_of(name).name

    @model_validator(mode="after")
    def _complete(self) -> Self:
        ways = [key for key in WAYS_TO_GIVE_FAULTS if getattr(self, key)]
        if len(ways) != 1:
            raise ValueError("give one of repairs, faults, switches, inject, matrix and catalogue.")
        if self.catalogue:
            self._check_catalogue()
            return self
        if self.live:
            raise SettingError("live", "it goes with subject.catalogue.")
        if self.matrix:
            if needless := self.model_dump(exclude_defaults=True).keys() - WITH_A_MATRIX:
                raise SettingError(min(needless), "a matrix needs no program. Leave this out.")
            return self
        if self.sample:
            raise SettingError("sample", "it goes with subject.matrix or subject.catalogue.")
        if self.source is None:
            raise SettingError("source", "this key is required.")
        for one, others in EXCLUDES.items():
            self._refuse_with(one, others)
        if self.function:
            self._check_function(self.function)
        else:
            self._check_whole_program()
        if not (self.function or self.run or self.framework in ("pytest", "ctest")):
            raise SettingError("run", "this key is required here.")
        if not (self.function or self.tests or self.generator or self.framework):
            raise SettingError("tests", "give the tests, a generator of them, or a framework.")
        self._check_oracle()
        return self

    def _check_catalogue(self) -> None:
        given = self.model_dump(exclude_defaults=True).keys() - WITH_THE_CATALOGUE
        if needless := given - WHEN_LIVE:
            raise SettingError(min(needless), "the catalogue has this already. Leave it out.")
        if given and not self.live:
            raise SettingError(min(given), "it goes with live = true. A matrix runs no program.")

    def _refuse_with(self, one: str, others: list[str]) -> None:
        for other in others:
            if getattr(self, one) and getattr(self, other):
                raise SettingError(other, f"it cannot go with subject.{one}.")

    def _check_function(self, function: str) -> None:
        is_python = ":" in function
        is_a_name = function.rpartition(":")[2].isidentifier() and not function.startswith(":")
        if is_python != (self.language == "python") or not is_a_name:
            raise SettingError("function", "write it as NAME for C, and as MODULE:NAME for Python.")
        if self.switches:
            self._refuse_with("function", ["cache", "python_path"])

    def _check_whole_program(self) -> None:
        self._refuse_with("inject", ["gold", "gold_source"])
        if self.isolation:
            raise SettingError("isolation", "it goes with subject.function. A test has it anyway.")
        if self.inject and isinstance(self.inject.size, ExposureDistribution):
            raise SettingError(
                "inject.size",
                "a distribution needs subject.function. For a suite, give the lowest and the "
                "highest, as in [0.001, 0.2].",
            )

    def _check_oracle(self) -> None:
        if self.framework and self.verdict == "output":
            raise SettingError("verdict", "a framework gives its own verdicts. Leave this out.")
        for key in ("outputs", "tolerance"):
            if self.verdict == "exit" and getattr(self, key):
                raise SettingError(key, 'it has no effect with verdict = "exit".')
        for key in ("report", "select"):
            if getattr(self, key) and self.framework != "junit":
                raise SettingError(key, 'it goes with framework = "junit".')
        if self.framework != "junit":
            return
        if not self.report and "{report}" not in (self.run or ""):
            raise SettingError(
                "report", "name the XML files that the suite writes, or put {report} in run."
            )
        if self.select and not any(name in self.select for name in ("{name}", "{pattern}")):
            raise SettingError("select", "it must hold {name} or {pattern}, to stand for a test.")
        if self.switches and not self.select:
            raise SettingError("select", "switches need a way to run one test at a time.")


class TruthSpec(Settings):
    """The `[truth]` table: how many inputs are profiled, and how many trials a variant gets."""

    inputs: Whole = Field(20_000, ge=100, le=1_000_000)
    trials: Whole = Field(1_000, ge=10, le=1_000_000)

    def wider_inputs(self, faults: int) -> int:
        """Return the larger sample for variants that `inputs` cannot measure."""
        return max(self.inputs, min(WIDENING * self.inputs, MOST_COUNTS // max(faults, 1)))
