"""The `[subject]` table."""

import shlex
from pathlib import Path, PurePath
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from faultbed.formats.matrices.fault_matrix import MAX_TESTS
from faultbed.injection.placement import Clustering, DepthWeight, Placement, Weights
from faultbed.support.errors import InputError
from faultbed.support.settings import Probability, SettingError, Settings, Whole

MAX_SEEDED = 100_000
WAYS_TO_GIVE_FAULTS = ("repairs", "faults", "switches", "inject", "matrix")
WITH_A_MATRIX = {"folder", "source", "matrix", "tests", "sample"}
# The keys that each key rules out.
EXCLUDES = {
    "tests": ["generator"],
    "repairs": ["function"],
    "faults": ["function"],
    "switches": ["gold", "gold_source", "tolerance", "copies"],
    "inject": ["gold", "gold_source", "function", "copies"],
    "function": ["run", "cache", "verdict", "outputs", "framework", "python_path"],
    "framework": ["gold", "outputs", "tolerance"],
    "gold": ["gold_source", "outputs"],
}


def _as_a_list(given: object) -> object:
    return [given] if isinstance(given, str) else given


Names = Annotated[list[str], BeforeValidator(_as_a_list)]


class InjectSpec(Settings):
    """`docs/seeding.md` explains each key. `files` are relative to the source."""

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


class SubjectSpec(Settings):
    """`docs/own-programs.md` leads to each key. Paths are relative to `folder`."""

    folder: str = "."
    source: str | None = None
    matrix: str | None = None
    sample: Whole | None = Field(None, ge=1)
    revision: str | None = None
    repairs: Names | None = Field(None, min_length=1)
    faults: Names | None = Field(None, min_length=1)
    copies: Literal["whole", "partial"] | None = None
    switches: Literal["c", "python"] | None = None
    inject: InjectSpec | None = None
    function: str | None = None
    build: str | None = None
    run: str | None = None
    verdict: Literal["output", "exit"] | None = None
    outputs: Names | None = Field(None, min_length=1)
    framework: Literal["pytest", "ctest", "junit"] | None = None
    report: str | None = None
    select: str | None = None
    python_path: Names | None = Field(None, min_length=1)
    tests: str | None = None
    generator: str | None = None
    count: Whole = Field(1000, ge=1, le=MAX_TESTS)
    files: Names = Field([])
    gold: str | None = None
    gold_source: str | None = None
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None
    timeout: Annotated[float, Field(ge=0.01, le=86_400)] | None = None
    cache: str | None = None

    @field_validator("run", "gold", "generator", "select")
    @classmethod
    def _is_a_command(cls, command: str | None) -> str | None:
        if command is not None and not shlex.split(command):
            raise ValueError("the command is empty.")
        return command

    @model_validator(mode="after")
    def _complete(self) -> Self:
        ways = [key for key in WAYS_TO_GIVE_FAULTS if getattr(self, key)]
        if len(ways) != 1:
            raise ValueError("give one of repairs, faults, switches, inject and matrix.")
        if self.matrix:
            if needless := self.model_dump(exclude_defaults=True).keys() - WITH_A_MATRIX:
                raise SettingError(min(needless), "a matrix needs no program. Leave this out.")
            return self
        if self.sample:
            raise SettingError("sample", "it goes with subject.matrix.")
        if self.source is None:
            raise SettingError("source", "this key is required.")
        for one, others in EXCLUDES.items():
            for other in others:
                if getattr(self, one) and getattr(self, other):
                    raise SettingError(other, f"it cannot go with subject.{one}.")
        if self.function and (":" in self.function) != (self.switches == "python"):
            raise SettingError("function", "write it as NAME for C, and as MODULE:NAME for Python.")
        if not (self.function or self.run or self.framework in ("pytest", "ctest")):
            raise SettingError("run", "this key is required here.")
        if not (self.function or self.tests or self.generator or self.framework):
            raise SettingError("tests", "give the tests, a generator of them, or a framework.")
        self._check_oracle()
        return self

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

    def path(self, key: str, name: str | None = None) -> Path:
        """The file or folder that a key names, which must exist."""
        path = Path(self.folder) / (name or getattr(self, key))
        if not path.exists():
            raise InputError(f"subject.{key}: {path} does not exist.")
        return path

    def name_of(self, key: str) -> str:
        """Of the file or folder that a key names, even on a machine that lacks it."""
        return Path(self.folder, getattr(self, key)).resolve().name

    @property
    def source_folder(self) -> Path:
        source = self.path("source").resolve()
        return source if source.is_dir() else source.parent
