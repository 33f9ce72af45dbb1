"""A user's program whose faults are marked by switches: one build serves every variant."""

import os
import re
import shlex
import sys
import time
from pathlib import Path
from typing import NamedTuple

from faultbed.errors import FaultbedError, InputError
from faultbed.harness.compiler import FLAGS, RUNTIME, find_compiler, why_no_compiler
from faultbed.harness.own import suite
from faultbed.harness.own.patched import (
    ALLOWANCE,
    BUILD_SECONDS,
    FLOOR_SECONDS,
    GOLD_BYTES,
    GOLD_SECONDS,
)
from faultbed.harness.own.spec import SubjectSpec
from faultbed.harness.own.trees import files_of, snapshot
from faultbed.harness.protocol import Drivers
from faultbed.harness.runner import GOLD, Source, Stream
from faultbed.harness.switched import SwitchedRunner

INCLUDE = RUNTIME.parent / "include"
MAX_FAULTS = 5_000
MARKS = {
    "c": ((".c", ".h", ".cc", ".cpp", ".hpp"), re.compile(r"\bFAULT(?:_PICK)?\s*\(\s*(\d+)")),
    "python": ((".py",), re.compile(r"\b(?:fault|pick)\s*\(\s*(\d+)")),
}
# A mark in a comment, or in the header's own examples, is not a fault.
COMMENTS = {"c": re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL), "python": re.compile(r"(?m)^\s*#.*")}


class Mark(NamedTuple):
    file: str
    line: int
    text: str


class SwitchesRunner(SwitchedRunner):
    """With `run`, an input is the number of a test.

    With `function`, it is that function's argument.
    """

    def __init__(self, spec: SubjectSpec) -> None:
        super().__init__(Source(spec.switches or "c", "", 0), timeout=spec.timeout or GOLD_SECONDS)
        self.spec = spec

    def start(self, seed: int) -> None:
        spec, self._tree = self.spec, self.workspace.new_folder()
        self.digest = snapshot(
            spec.path("source"), [spec.path("files", name) for name in spec.files], self._tree
        )
        self.marks = self._find_marks()
        self._source = Source(self._source.language, "", len(self.marks))
        self.cases = (
            suite.load_tests(spec, seed, self.workspace) if spec.tests or spec.generator else []
        )
        self.digest += suite.fingerprint(self.cases)
        self._program = self._python() if spec.switches == "python" else self._compile()
        self._tests = self.workspace.new_folder() / "tests"
        words = shlex.split(spec.run or "")
        words = words[
            len(words) > 1 and spec.switches == "python" and not words[0].endswith(".py") :
        ]
        rows = [
            [str(len(words) + len(case.arguments)), case.given, *words, *case.arguments]
            for case in self.cases
        ]
        self._tests.write_bytes(b"".join(os.fsencode(word) + b"\0" for row in rows for word in row))

    def scale_timeout(self, stream: Stream, sample: range) -> None:
        """From the slowest of some runs of the gold version."""
        if self.spec.timeout:
            return
        self.replay(GOLD, stream, 0)
        slowest = 0.0
        for index in sample:
            began = time.perf_counter()
            self.replay(GOLD, stream, index)
            slowest = max(slowest, time.perf_counter() - began)
        self.build().retire()
        self._timeout, self._drivers = max(FLOOR_SECONDS, ALLOWANCE * slowest), None

    def _start(self) -> Drivers:
        variables = {
            "COUNT": len(self.marks),
            "TIMEOUT": f"{self._timeout:.6f}",
            "TESTS": self._tests,
            "OUTPUT_LIMIT": GOLD_BYTES,
        }
        command: list[str | Path] = [
            "env",
            *(f"FAULTBED_{k}={v}" for k, v in variables.items()),
            "PYTHONHASHSEED=0",
            *self._program,
        ]
        return Drivers(command, len(self.marks), self.workspace, self._tree)

    def _find_marks(self) -> dict[int, Mark]:
        language, marks = self._source.language, dict[int, Mark]()
        suffixes, pattern = MARKS[language]
        for file in (file for file in files_of(self._tree) if file.endswith(suffixes)):
            text = (self._tree / file).read_text(encoding="utf-8", errors="replace")
            code = COMMENTS[language].sub(lambda comment: "\n" * comment[0].count("\n"), text)
            for match in pattern.finditer(code):
                line = code.count("\n", 0, match.start())
                marks.setdefault(
                    int(match[1]), Mark(file, line + 1, text.split("\n")[line].strip())
                )
        if not marks or sorted(marks) != list(range(1, len(marks) + 1)) or len(marks) > MAX_FAULTS:
            found = ", ".join(map(str, sorted(marks)[:20])) or "none"
            raise InputError(
                f"subject.source: faults must be marked 1, 2, 3 and so on, up to {MAX_FAULTS:,}, "
                f"but the marks are: {found}."
            )
        return dict(sorted(marks.items()))

    def _python(self) -> list[str]:
        self._run_build({})
        script = next(
            (word for word in shlex.split(self.spec.run or "") if word.endswith(".py")), None
        )
        if not (target := self.spec.function or script):
            raise InputError("subject.run: expected a Python script, as in `python main.py`.")
        return [sys.executable, "-m", "faultbed.harness.runtime.own_driver", target]

    def _compile(self) -> list[str]:
        spec, compiler = self.spec, find_compiler()
        if not compiler:
            raise FaultbedError(f"Cannot build a C subject: {why_no_compiler()}.")
        if spec.build and "FAULTBED" not in spec.build:
            raise InputError(
                'subject.build: with switches, it must link "$FAULTBED", as in gcc -o prog *.c '
                '"$FAULTBED".'
            )
        mode = f"-Dsubject={spec.function}" if spec.function else "-DFAULTBED_MAIN"
        driver = self.workspace.new_folder() / "driver.o"
        command: list[str | Path] = [
            *compiler,
            *FLAGS,
            "-fPIC",
            "-DFAULTBED_OWN_PROGRAM",
            mode,
            "-c",
            "-o",
            driver,
            RUNTIME / "driver.c",
        ]
        self.workspace.output_of(command, "The compiler")
        program = shlex.split(spec.run or "./prog")[0]
        usual = f'{shlex.join(compiler)} -O1 -o {shlex.quote(program)} *.c "$FAULTBED" -lm'
        include = os.pathsep.join(filter(None, [str(INCLUDE), os.environ.get("CPATH")]))
        self._run_build({"FAULTBED": str(driver), "CPATH": include}, usual)
        if (
            not (self._tree / program).is_file()
            or b"FAULTBED_COUNT" not in (self._tree / program).read_bytes()
        ):
            raise InputError(f'subject.build: it must make {program}, linked with "$FAULTBED".')
        return [str(self._tree / program)]

    def _run_build(self, variables: dict[str, str], usual: str | None = None) -> None:
        if build := self.spec.build or usual:
            self.workspace.output_of(
                ["sh", "-c", build],
                "subject.build",
                folder=self._tree,
                variables=variables,
                timeout=BUILD_SECONDS,
            )
