"""The keys of the `[subject]` table, which say how to build and test a user's project."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from faultbed.formats.matrices.fault_matrix import MAX_TESTS
from faultbed.support.errors import InputError
from faultbed.support.settings import Settings, Whole


def _as_list(given: object) -> object:
    return [given] if isinstance(given, str) else given


Names = Annotated[list[str], BeforeValidator(_as_list)]


class ProjectSettings(Settings):
    """The keys that `docs/own-programs.md` describes. Paths are relative to `folder`."""

    folder: str = "."
    source: str | None = None
    matrix: str | None = None
    catalogue: str | None = None
    live: bool = False
    sample: Whole | None = Field(None, ge=1)
    revision: str | None = None
    repairs: Names | None = Field(None, min_length=1)
    faults: Names | None = Field(None, min_length=1)
    copies: Literal["whole", "partial"] | None = None
    switches: Literal["c", "python"] | None = None
    inject: Settings | None = None
    function: str | None = None
    isolation: Literal["shared", "process"] | None = None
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

    @property
    def language(self) -> str | None:
        """The language of the switches or of the function, if there are any."""
        of_function = self.function and ("python" if ":" in self.function else "c")
        return self.switches or of_function

    @property
    def has_usage_driver(self) -> bool:
        """Whether a function is called on faults that faultbed patches or seeds."""
        return bool(self.function and not self.switches)

    def path(self, key: str, name: str | None = None) -> Path:
        """Return the file or folder that a key names, which must exist."""
        path = Path(self.folder) / (name or getattr(self, key))
        if not path.exists():
            raise InputError(f"subject.{key}: {path} does not exist.")
        return path

    def name_of(self, key: str) -> str:
        """Return the name of a key's file or folder, even on a machine that lacks it."""
        return Path(self.folder, getattr(self, key)).resolve().name

    @property
    def source_folder(self) -> Path:
        source = self.path("source").resolve()
        return source if source.is_dir() else source.parent
