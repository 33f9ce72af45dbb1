"""The files of a project that are to get faults, and their sites."""

import functools
import glob
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path, PurePosixPath

from faultbed.injection.languages.python import sites as python_sites
from faultbed.injection.languages.python.pytest_settings import PytestSettings, read_pytest_settings
from faultbed.injection.languages.python.switches import PythonWriter
from faultbed.injection.protocol.faults import SeededFault, faults_at
from faultbed.injection.protocol.syntax import Site
from faultbed.injection.rewriting import Writer, written
from faultbed.support.errors import InputError
from faultbed.support.text import read_bytes, some_of

SUFFIXES = (".py", ".c", ".h")
# The files that may define the macros of a C program.
C_SUFFIXES = (".c", ".h", ".inc", ".def")
TESTS = re.compile(
    r"(^|/)(tests?/|testing/|(test_[^/]*|[^/]*_tests?|tests?|conftest)\.\w+$)", re.IGNORECASE
)
# With no `files`, these are taken to be no part of the program either.
AROUND_THE_PROGRAM = re.compile(
    r"(^|/)(\.|site-packages/|node_modules/)|^(docs?|examples?|benchmarks?|build|dist|venv|env)/"
    r"|^(setup|noxfile)\.py$"
)
# `patch` does not count this as the end of a line, and a line holds at most one fault.
BARE_RETURN = re.compile(rb"\r(?!\n)")
SHOWN_FILES = 5


def program_files(names: Iterable[str]) -> list[str]:
    """Of all the files in a project, those that look like the program's own source."""
    sources = filter(_is_source, names)
    return [n for n in sources if not TESTS.search(n) and not AROUND_THE_PROGRAM.search(n)]


class Sources:
    """`names` are those of all the files in the `folder`. `doubts` are for the user.

    `python_version` gives the project's version of Python, or () if that is not known.
    """

    def __init__(
        self,
        folder: Path,
        names: Sequence[str],
        patterns: Sequence[str] | None,
        seed: int,
        python_version: Callable[[], tuple[int, ...]] = tuple,
    ) -> None:
        self._python_version = functools.cache(python_version)
        # Faults are told apart by identity, so each is made only once.
        self.faults_at = functools.cache(functools.partial(faults_at, seed=seed))
        self.doubts: list[str] = []
        chosen = self._matching(folder, names, patterns) if patterns else program_files(names)
        if not chosen:
            raise InputError(
                "subject.inject.files: the source has no .py, .c or .h file other than tests. "
                "Name the files that are to get faults."
            )
        self.files = sorted(chosen)
        self._settings = read_pytest_settings(folder)
        self.sites = [site for name in self.files for site in self._sites_in(folder, name)]
        self._writers: dict[str, Writer] = {"python": PythonWriter()}
        if any(site.file.language == "c" for site in self.sites):
            self._writers["c"] = _c_writer(folder, names)

    def can_switch(self, fault: SeededFault) -> bool:
        return self._writers[fault.file.language].switch(fault, 1) is not None

    def written(
        self, switched: Mapping[int, SeededFault], applied: Iterable[SeededFault], board: Path
    ) -> dict[str, bytes]:
        return written(self._writers, switched, applied, str(board))

    def _matching(self, folder: Path, names: Sequence[str], patterns: Sequence[str]) -> set[str]:
        chosen, regular = set(), set(names)
        for pattern in patterns:
            found = _found(folder, pattern) & regular
            sources = set(filter(_is_source, found))
            if not sources:
                raise InputError(
                    f"subject.inject.files: {pattern} matches no .py, .c or .h file in the source. "
                    f"Paths start at the source, as in {next(iter(program_files(names)), 'a.py')}."
                )
            # Files that look like tests are taken only by a pattern that matches nothing else.
            chosen |= {name for name in sources if not TESTS.search(name)} or sources
        return chosen

    def _sites_in(self, folder: Path, name: str) -> list[Site]:
        content = read_bytes(folder / name)
        try:
            sites = _read_sites(name, content, self._settings)
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            number = error.lineno if isinstance(error, SyntaxError) else None
            line = f", line {number}" if number else ""
            cause = str(getattr(error, "msg", error)).rstrip(".") or "it is nested too deeply"
            advice = f" {_version_advice(self._python_version())}" if number else ""
            self.doubts.append(f"{name}{line} cannot be read, and gets no faults: {cause}.{advice}")
            return []
        if len(BARE_RETURN.findall(content)) > content.count(b"\n"):
            self.doubts.append(
                f"{name} ends its lines with a bare carriage return, so it gets few faults or "
                "none. Convert its line ends to LF or CRLF."
            )
        return sites

    def __str__(self) -> str:
        return some_of(self.files, SHOWN_FILES)


def _version_advice(project_version: tuple[int, ...]) -> str:
    own = f"faultbed runs on Python {sys.version_info.major}.{sys.version_info.minor}"
    if project_version <= sys.version_info[:2]:
        return f"{own}. If the file needs a newer Python, install faultbed with that one."
    newer = "Python " + ".".join(map(str, project_version))
    return (
        f"The project uses {newer}, but {own}, which cannot read newer syntax. Install faultbed "
        f"with {newer} or later."
    )


def _is_source(name: str) -> bool:
    return PurePosixPath(name).suffix in SUFFIXES


def _read_sites(name: str, content: bytes, settings: PytestSettings) -> list[Site]:
    if name.endswith(".py"):
        return python_sites.sites_in(python_sites.decode(name, content), settings)
    from faultbed.injection.languages.c import sites as c_sites  # It loads tree-sitter.

    return c_sites.sites_in(c_sites.decode(name, content))


def _c_writer(folder: Path, names: Sequence[str]) -> Writer:
    from faultbed.injection.languages.c.switches import CWriter  # It loads tree-sitter.

    c_files = [name for name in names if name.endswith(C_SUFFIXES)]
    return CWriter(read_bytes(folder / name).decode("latin-1") for name in c_files)


def _found(folder: Path, pattern: str) -> set[str]:
    """A folder stands for all that is in it, and a link for the file that it leads to."""
    patterns = glob.escape(pattern), pattern, f"{pattern}/**"
    names = [n for each in patterns for n in glob.glob(each, root_dir=folder, recursive=True)]  # noqa: PTH207
    paths, root = [(folder / name).resolve() for name in names], folder.resolve()
    return {path.relative_to(root).as_posix() for path in paths if path.is_relative_to(root)}
