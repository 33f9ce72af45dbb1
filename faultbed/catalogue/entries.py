"""The catalogue's programs. Each has a folder, whose `program.toml` describes it."""

import functools
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from faultbed.support.errors import InputError, suggest
from faultbed.support.records import Record
from faultbed.support.settings import Tables

HOME = Path(__file__).parent / "programs"
ENTRY_FILE = "program.toml"
# How each program is measured. A fault may have any size from one input up to the largest.
FAULTS, LARGEST_SIZE = 100, 0.02
INPUTS = {"c": 1_000_000, "python": 100_000}


class PinnedSource(Record):
    """An `archive` of the package index, and the files that are taken from its `folder`.

    The `seeded` files get faults. The `others` are patterns for the rest of what the program needs.
    """

    requirement: str
    archive: str
    sha256: str
    folder: str
    seeded: list[str]
    others: Sequence[str] = ()
    build: str | None = None


class CatalogueEntry(Record):
    """A program. For C, `version` is the library's, and not that of the package that holds it."""

    name: str
    language: Literal["c", "python"]
    kind: str
    about: str
    version: str
    licence: str
    authors: str
    source: PinnedSource

    @property
    def home(self) -> Path:
        return HOME / self.name

    @property
    def driver_files(self) -> list[Path]:
        if self.language == "c":
            return [self.home / "usage.c", HOME / "usage.h"]
        return [self.home / "usage.py"]

    def as_a_project(self, source: Path) -> Tables:
        """Return the `[subject]` table that seeds the program's faults into its laid-out source."""
        sizes = [1 / INPUTS[self.language], LARGEST_SIZE]
        return {
            "source": str(source),
            "function": "use" if self.language == "c" else "usage:run",
            "build": self.source.build,
            "inject": {"count": FAULTS, "files": self.source.seeded, "size": sizes},
        }


def program_names() -> list[str]:
    return sorted(path.parent.name for path in HOME.glob(f"*/{ENTRY_FILE}"))


@functools.cache
def entry_of(name: str) -> CatalogueEntry:
    if name not in (names := program_names()):
        raise InputError(f"the catalogue has no program called {name!r}. {suggest(name, names)}")
    described = tomllib.loads((HOME / name / ENTRY_FILE).read_text("utf-8"))
    return CatalogueEntry.read({"name": name, **described})
