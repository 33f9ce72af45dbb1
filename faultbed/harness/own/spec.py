"""The `[subject]` table."""

import shlex
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from faultbed.errors import InputError
from faultbed.settings import SettingError, Table, Whole

MAX_TESTS = 1_000_000


class SubjectSpec(Table):
    """`docs/own-programs.md` explains each key. Paths are relative to `folder`."""

    folder: str = "."
    source: str
    revision: str | None = None
    repairs: list[str] | None = Field(None, min_length=1)
    faults: list[str] | None = Field(None, min_length=1)
    copies: Literal["whole", "partial"] | None = None
    switches: Literal["c", "python"] | None = None
    function: str | None = None
    build: str | None = None
    run: str | None = None
    tests: str | None = None
    generator: str | None = None
    count: Whole = Field(1000, ge=1, le=MAX_TESTS)
    files: list[str] = Field([])
    gold: str | None = None
    gold_source: str | None = None
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None
    timeout: Annotated[float, Field(ge=0.01, le=86_400)] | None = None
    cache: str | None = None

    @field_validator("repairs", "faults", "files", mode="before")
    @classmethod
    def _one_is_a_list(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given

    @field_validator("run", "gold", "generator")
    @classmethod
    def _is_a_command(cls, command: str | None) -> str | None:
        if command is not None and not shlex.split(command):
            raise ValueError("the command is empty.")
        return command

    @model_validator(mode="after")
    def _complete(self) -> Self:
        ways = [key for key in ("repairs", "faults", "switches") if getattr(self, key)]
        if len(ways) != 1:
            raise ValueError("give one of repairs, faults and switches.")
        for one, other in (("tests", "generator"), ("gold", "gold_source"), ("function", "run")):
            if getattr(self, one) and getattr(self, other):
                raise SettingError(other, f"give subject.{one} or subject.{other}, not both.")
        patches_only = "gold", "gold_source", "tolerance", "cache", "copies"
        for key in patches_only if self.switches else ["function"]:
            if getattr(self, key):
                raise SettingError(key, f"it cannot go with subject.{ways[0]}.")
        if self.function and (":" in self.function) != (self.switches == "python"):
            raise SettingError("function", "write it as NAME for C, and as MODULE:NAME for Python.")
        if not self.function and not self.run:
            raise SettingError("run", "this key is required here.")
        if not (self.function or self.tests or self.generator):
            raise SettingError("tests", "give the tests, or a generator of them.")
        return self

    def path(self, key: str, name: str | None = None) -> Path:
        """The file or folder that a key names, which must exist."""
        path = Path(self.folder) / (name or getattr(self, key))
        if not path.exists():
            raise InputError(f"subject.{key}: {path} does not exist.")
        return path

    @property
    def source_folder(self) -> Path:
        source = self.path("source").resolve()
        return source if source.is_dir() else source.parent
