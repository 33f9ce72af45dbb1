"""A user's tests: a file of lines, a folder of inputs, or what a command prints."""

import hashlib
import os
import re
import shlex
from pathlib import Path

from faultbed.formats.matrices.fault_matrix import MAX_TESTS
from faultbed.harness.inputs.base import SuiteTest
from faultbed.harness.settings import ProjectSettings
from faultbed.support.errors import InputError
from faultbed.support.text import read_bytes, unmarked
from faultbed.support.workspace import Workspace

GENERATOR_SECONDS = 600


def load_tests(spec: ProjectSettings, seed: int, workspace: Workspace) -> list[SuiteTest]:
    home = Path(spec.folder)
    if spec.generator:
        place = "subject.generator"
        command = spec.generator.replace("{seed}", str(seed)).replace("{count}", str(spec.count))
        words = shlex.split(command)
        printed = workspace.output_of(words, place, folder=home, timeout=GENERATOR_SECONDS)
        cases = _parse(printed, f"{place}'s output", [] if spec.framework else [home])
    elif (path := spec.path("tests")).is_dir() and spec.framework:
        place = str(path)
        cases = [SuiteTest([], name=os.path.relpath(path.resolve(), spec.source_folder))]
    elif path.is_dir():
        place, cases = str(path), _inputs_in(path)
    else:
        place, homes = str(path), [home, path.parent, spec.path("source")]
        cases = _parse(read_bytes(path), place, [] if spec.framework else homes)
    if not 0 < len(cases) <= MAX_TESTS:
        raise InputError(
            f"{place}: there are {len(cases):,} tests, and there must be from 1 to {MAX_TESTS:,}."
        )
    return cases


def fingerprint(cases: list[SuiteTest]) -> str:
    """It changes with any argument, and with the content of any input."""
    files = {case.stdin for case in cases}
    inputs = {file: hashlib.sha256(read_bytes(Path(file))).hexdigest() for file in files}
    described = [(case.arguments, inputs[case.stdin]) for case in cases]
    return hashlib.sha256(repr(described).encode()).hexdigest()


def _inputs_in(folder: Path) -> list[SuiteTest]:
    """A test for each file, which it reads on standard input."""
    cases = []
    for file in sorted(folder.rglob("*")):
        if file.is_file() and not file.name.startswith("."):
            name = _shown(os.fsencode(file.relative_to(folder)))
            cases.append(SuiteTest([], str(file.resolve()), name))
    return cases


def _shown(text: bytes) -> str:
    return text.decode(errors="backslashreplace")


def _parse(content: bytes, place: str, homes: list[Path]) -> list[SuiteTest]:
    """Input files are looked for in the `homes`. With none, each line is only a test's name."""
    cases = []
    # Arguments are bytes, and need not be text. Blank lines are not tests.
    for number, line in enumerate(unmarked(content).splitlines(), start=1):
        try:
            if line.strip():
                case = _case(split_line(os.fsdecode(line)), homes) if homes else SuiteTest([])
                cases.append(case._replace(name=_shown(line.strip())))
        except ValueError as error:
            raise InputError(f"{place}, line {number}: {error}.") from None
    return cases


def split_line(line: str) -> list[str | None]:
    """Words, by the shell's rules for quotes and nothing else. None stands for a bare `<`.

    >>> split_line('''-n 'a < b' "$HOME" <in.txt''')
    ['-n', 'a < b', '$HOME', None, 'in.txt']
    """
    if "\0" in line:
        raise ValueError("an argument cannot hold a zero byte")
    words: list[str | None] = []
    for word, stray in _WORDS.findall(line):
        if stray:
            raise ValueError(f"the {stray} is not closed")
        words.append(None if word == "<" else "".join(map(_unquoted, _PARTS.findall(word))))
    return words


_WORDS = re.compile(r"""((?:[^ \t<'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+|<)|(['"\\])""")
_PARTS = re.compile(r"""\\.|'[^']*'|"(?:[^"\\]|\\.)*"|[^'"\\]+""")


def _unquoted(part: str) -> str:
    if part[0] == '"':
        return re.sub(r'\\([$`"\\])', r"\1", part[1:-1])
    return part[1:-1] if part[0] == "'" else part.removeprefix("\\")


def _case(words: list[str | None], homes: list[Path]) -> SuiteTest:
    if None not in words:
        return SuiteTest([str(word) for word in words])
    place = words.index(None)
    if words.count(None) > 1 or place + 1 == len(words):
        raise ValueError("there must be one file after <")
    name = str(words[place + 1])
    if not (given := next((home / name for home in homes if (home / name).is_file()), None)):
        raise ValueError(f"the input file {name} is not in {homes[0]}")
    return SuiteTest(
        [str(word) for word in words[:place] + words[place + 2 :]], str(given.resolve())
    )
