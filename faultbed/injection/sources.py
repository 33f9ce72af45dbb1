"""Chooses the files of a project that get faults, and finds their sites."""

import functools
import glob
import re
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath

from faultbed.harness.settings import ProjectSettings
from faultbed.injection.languages import languages_by_suffix
from faultbed.injection.operators import faults_at
from faultbed.injection.protocol.faults import Probe, SeededFault
from faultbed.injection.protocol.language import Language, Switch
from faultbed.injection.protocol.syntax import Site, SourceFile
from faultbed.support.errors import InputError
from faultbed.support.text import read_bytes
from faultbed.support.workspace import Workspace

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


def program_files(names: Iterable[str]) -> list[str]:
    """Return the files that look like the program's own source."""
    return [n for n in _sources(names) if not TESTS.search(n) and not AROUND_THE_PROGRAM.search(n)]


def known_suffixes() -> str:
    """Return the suffixes of the files that can get faults, as a phrase."""
    *others, last = languages_by_suffix()
    return f"{', '.join(others)} or {last}"


class Sources:
    """The `files` that get faults, and their `sites`. `names` are all the files in the `folder`."""

    def __init__(
        self, folder: Path, names: Sequence[str], patterns: Sequence[str] | None, seed: int
    ) -> None:
        self.files = sorted(
            _matching(folder, names, patterns) if patterns else program_files(names)
        )
        if not self.files:
            raise InputError(
                f"subject.inject.files: the source has no {known_suffixes()} file other than "
                "tests. Name the files that are to get faults."
            )
        self.sites: list[Site] = []
        self._has_a_driver = False
        self.language_of: dict[SourceFile, Language] = {}
        # A warning of a syntax error comes with the language that can advise on it.
        self._warnings: list[tuple[str, Language | None]] = []
        # Faults are told apart by identity, so each is made only once.
        self.faults_at = functools.cache(lambda s: faults_at(s, self.language_of[s.file], seed))
        types = languages_by_suffix()
        languages = {each: each(folder, names) for each in types.values()}
        for name in self.files:
            self._read(name, languages[types[PurePosixPath(name).suffix]])

    def use_driver(self, function: str) -> None:
        """Drop the sites in the driver's file, or if no other has any, those in its function."""
        self._has_a_driver = True
        module, _, name = function.rpartition(":")
        path = re.escape(module.removesuffix(".py").replace(".", "/"))
        file_name = re.compile(rf"(^|/){path}(/__init__)?\.py$")
        own = [site for site in self.sites if site.function_name.partition(".")[0] == name]
        files = {site.file for site in own}
        if module:
            files = {file for file in self.language_of if file_name.search(file.name)}
        others = [site for site in self.sites if site.file not in files]
        if others:
            self.files = sorted(set(self.files) - {file.name for file in files})
        self.sites = others or [site for site in self.sites if site not in own]

    def switch(self, fault: SeededFault, number: int) -> Switch | None:
        language = self.language_of[fault.file]
        if isinstance(fault, Probe):
            return language.probe(fault, number)
        return (language.sparing_switch if self._has_a_driver else language.switch)(fault, number)

    def can_switch(self, fault: SeededFault) -> bool:
        return self.switch(fault, 1) is not None

    def warnings(self, settings: ProjectSettings, workspace: Workspace) -> list[str]:
        """Return a warning for each file that could not be read, or only in part."""
        languages = {language for _, language in self._warnings if language}
        advice = {each: each.syntax_advice(settings, workspace) for each in languages}
        return [f"{text} {advice[each]}".strip() if each else text for text, each in self._warnings]

    def _read(self, name: str, language: Language) -> None:
        content = read_bytes(language.folder / name)
        try:
            file = language.read(name, content)
            self.sites += language.sites(file)
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            number = error.lineno if isinstance(error, SyntaxError) else None
            line = f", line {number}" if number else ""
            cause = str(getattr(error, "msg", error)).rstrip(".") or "it is nested too deeply"
            warning = f"{name}{line} cannot be read, and gets no faults: {cause}."
            self._warnings.append((warning, language if number else None))
            return
        self.language_of[file] = language
        if len(BARE_RETURN.findall(content)) > content.count(b"\n"):
            warning = (
                f"{name} ends its lines with a bare carriage return, so it gets few faults or "
                "none. Convert its line ends to LF or CRLF."
            )
            self._warnings.append((warning, None))


def _sources(names: Iterable[str]) -> list[str]:
    suffixes = languages_by_suffix()
    return [name for name in names if PurePosixPath(name).suffix in suffixes]


def _matching(folder: Path, names: Sequence[str], patterns: Sequence[str]) -> set[str]:
    chosen, sources = set(), set(_sources(names))
    for pattern in patterns:
        if not (found := _found(folder, pattern) & sources):
            example = next(iter(program_files(names)), "a.py")
            raise InputError(
                f"subject.inject.files: {pattern} matches no {known_suffixes()} file in the "
                f"source. Paths start at the source, as in {example}."
            )
        # Files that look like tests are taken only by a pattern that matches nothing else.
        chosen |= {name for name in found if not TESTS.search(name)} or found
    return chosen


def _found(folder: Path, pattern: str) -> set[str]:
    """Return a pattern's matches. A folder stands for its files, and a link for its target."""
    patterns = glob.escape(pattern), pattern, f"{pattern}/**"
    names = [n for each in patterns for n in glob.glob(each, root_dir=folder, recursive=True)]  # noqa: PTH207
    paths, root = [(folder / name).resolve() for name in names], folder.resolve()
    return {path.relative_to(root).as_posix() for path in paths if path.is_relative_to(root)}
