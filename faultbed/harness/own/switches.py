"""Finds the switches in a user's source, and builds it with a driver that sets them."""

import os
import re
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

from faultbed.errors import InputError
from faultbed.harness.own.building import build_of, program_name
from faultbed.harness.own.limits import GOLD_BYTES
from faultbed.harness.own.project import Project
from faultbed.harness.own.spec import SubjectSpec
from faultbed.harness.own.trees import files_of
from faultbed.harness.protocol import Drivers
from faultbed.harness.workspace import Workspace

MAX_FAULTS = 5_000
SUFFIXES = {"c": (".c", ".h", ".cc", ".cpp", ".hpp"), "python": (".py",)}
SWITCHES = {
    "c": re.compile(r"\bFAULT(?:_PICK)?\s*\(\s*(\d+)"),
    "python": re.compile(r"\b(?:fault|pick)\s*\(\s*(\d+)"),
}
# A switch in a comment, or in the header's own examples, is not a fault.
COMMENTS = {"c": re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL), "python": re.compile(r"(?m)^\s*#.*")}


class Switch(NamedTuple):
    """Where a fault's switch first stands."""

    file: str
    line: int
    text: str


def find_switches(tree: Path, language: str) -> dict[int, Switch]:
    switches: dict[int, Switch] = {}
    for file in (file for file in files_of(tree) if file.endswith(SUFFIXES[language])):
        text = (tree / file).read_text(encoding="utf-8", errors="replace")
        code = COMMENTS[language].sub(lambda comment: "\n" * comment[0].count("\n"), text)
        for match in SWITCHES[language].finditer(code):
            line = code.count("\n", 0, match.start())
            switch = Switch(file, line + 1, text.split("\n")[line].strip())
            switches.setdefault(int(match[1]), switch)
    numbers = sorted(switches)
    if not 0 < len(numbers) <= MAX_FAULTS or numbers != list(range(1, len(numbers) + 1)):
        raise InputError(
            f"subject.source: faults must be marked 1, 2, 3 and so on, up to {MAX_FAULTS:,}, "
            f"but the marks are: {', '.join(map(str, numbers[:20])) or 'none'}."
        )
    return {number: switches[number] for number in numbers}


class SwitchedBuild:
    """With `run`, an input is the number of a test. With `function`, it is the argument."""

    def __init__(self, spec: SubjectSpec, project: Project, workspace: Workspace) -> None:
        self._spec, self._tree, self._workspace = spec, project.source.folder, workspace
        build_of(spec, workspace).run(self._tree, workspace)
        self._program = self._python() if spec.switches == "python" else self._compile()
        words = shlex.split(spec.run or "")
        starts_with_interpreter = len(words) > 1 and not words[0].endswith(".py")
        if spec.switches == "python" and starts_with_interpreter:
            words = words[1:]
        # `runtime/fork_server.h` describes this file.
        strings = []
        for test in project.tests:
            arguments = [*words, *test.arguments]
            strings += [str(len(arguments)), test.given, *arguments]
        self._tests = workspace.new_folder() / "tests"
        self._tests.write_bytes(b"".join(os.fsencode(string) + b"\0" for string in strings))

    def drivers(self, faults: int, timeout: float, workspace: Workspace) -> Drivers:
        variables = [
            f"FAULTBED_COUNT={faults}",
            f"FAULTBED_TIMEOUT={timeout:.6f}",
            f"FAULTBED_TESTS={self._tests}",
            f"FAULTBED_OUTPUT_LIMIT={GOLD_BYTES}",
            "PYTHONHASHSEED=0",
        ]
        return Drivers(["env", *variables, *self._program], faults, workspace, self._tree)

    def _python(self) -> list[str]:
        scripts = [word for word in shlex.split(self._spec.run or "") if word.endswith(".py")]
        if not (self._spec.function or scripts):
            raise InputError("subject.run: expected a Python script, as in `python main.py`.")
        target = self._spec.function or scripts[0]
        return [sys.executable, "-m", "faultbed.harness.runtime.own_driver", target]

    def _compile(self) -> list[str]:
        name = program_name(self._spec)
        program = self._tree / name
        if not program.is_file() or b"FAULTBED_COUNT" not in program.read_bytes():
            raise InputError(f'subject.build: it must make {name}, linked with "$FAULTBED".')
        return [str(program)]
