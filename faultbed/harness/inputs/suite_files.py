"""Reads a user's tests from a file of lines, a folder of inputs, or a command's output."""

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
    """Return a hash of every test's arguments and standard input."""
    files = {case.stdin for case in cases}
    inputs = {file: hashlib.sha256(read_bytes(Path(file))).hexdigest() for file in files}
    described = [(case.arguments, inputs[case.stdin]) for case in cases]
    return hashlib.sha256(repr(described).encode()).hexdigest()


def _inputs_in(folder: Path) -> list[SuiteTest]:
    """Return a test for each file of a folder, which reads it on standard input."""
    cases = []
    for file in sorted(folder.rglob("*")):
        if file.is_file() and not file.name.startswith("."):
            name = _shown(os.fsencode(file.relative_to(folder)))
            cases.append(SuiteTest([], str(file.resolve()), name))
    return cases


def _shown(text: bytes) -> str:
    return text.decode(errors="backslashreplace")


def _parse(content: bytes, place: str, homes: list[Path]) -> list[SuiteTest]:
    """Return a test for each line. Input files are in the `homes`; with none, a line is a name."""
    cases = []
    # Arguments are bytes, and need not be text. Blank lines are not tests.
    for number, line in enumerate(unmarked(content).splitlines(), start=1):
        try:
            if line.strip():
                case = _test_of(os.fsdecode(line), homes) if homes else SuiteTest([])
                cases.append(case._replace(name=_shown(line.strip())))
        except ValueError as error:
            raise InputError(f"{place}, line {number}: {error}.") from None
    return cases


def split_line(line: str) -> tuple[list[str], str | None]:
    """Return the arguments on a line, by the shell's rules for quotes, and any file after `<`.

    >>> split_line("-n 'a < b' $HOME <in.txt")
    (['-n', 'a < b', '$HOME'], 'in.txt')
    """
    if "\0" in line:
        raise ValueError("an argument cannot hold a zero byte")
    line = re.sub(r"\\.", _as_shlex_needs, line)
    if not _is_closed(line):
        raise ValueError("a quotation is not closed, or the line ends in a backslash")
    signs = [place for place, sign in enumerate(line) if sign == "<" and _is_closed(line[:place])]
    if not signs:
        return shlex.split(line), None
    after = shlex.split(line[signs[0] + 1 :])
    if len(signs) > 1 or not after:
        raise ValueError("there must be one file after <")
    return shlex.split(line[: signs[0]]) + after[1:], after[0]


def _is_closed(text: str) -> bool:
    """Return whether the text ends outside any quotation or escape."""
    try:
        shlex.split(text)
    except ValueError:
        return False
    return True


def _as_shlex_needs(escape: re.Match[str]) -> str:
    """Between double quotes, the shell drops a backslash before $ or `, and shlex does not."""
    character = escape[0][1]
    is_dropped = character in "$`" and _is_closed(escape.string[: escape.start()] + '"')
    return character if is_dropped else escape[0]


def _test_of(line: str, homes: list[Path]) -> SuiteTest:
    arguments, name = split_line(line)
    if name is None:
        return SuiteTest(arguments)
    for home in homes:
        if (home / name).is_file():
            return SuiteTest(arguments, str((home / name).resolve()))
    raise ValueError(f"the input file {name} is not in {homes[0]}")
