"""Finds the C compiler, and turns source text into a command that runs it."""

import os
import shlex
import shutil
import sys
from pathlib import Path

from faultbed.errors import FaultbedError
from faultbed.harness.runner import Source
from faultbed.harness.workspace import Workspace

RUNTIME = Path(__file__).parent / "runtime"
# -O2 takes twice as long to compile generated code and does not run it faster.
FLAGS = ("-std=gnu11", "-O1")
PYTHON = (sys.executable, "-I", "-S")


def find_compiler() -> list[str] | None:
    """The command in `CC`, which may carry flags, or else the first of gcc, cc and clang."""
    try:
        named = shlex.split(os.environ.get("CC", ""))
    except ValueError as error:
        raise FaultbedError(f"CC={os.environ['CC']} cannot be read: {error}.") from None
    candidates = [named] if named else [["gcc"], ["cc"], ["clang"]]
    return next((command for command in candidates if shutil.which(command[0])), None)


def why_no_compiler() -> str:
    if named := os.environ.get("CC", "").strip():
        return f"the C compiler that CC names ({named}) was not found"
    return "no C compiler (gcc, cc or clang) was found on PATH"


def require_compiler() -> list[str]:
    if compiler := find_compiler():
        return compiler
    raise FaultbedError(f"Cannot build a C subject: {why_no_compiler()}.")


def build_program(source: Source, workspace: Workspace) -> list[str | Path]:
    """The command for a whole program."""
    path = _write(source, workspace)
    return [*PYTHON, path] if source.language == "python" else [_compile(path, workspace)]


def build_driver(source: Source, workspace: Workspace, timeout: float) -> list[str | Path]:
    """The command for a driver that serves a subject's requests."""
    path, settings = _write(source, workspace), [str(source.faults), f"{timeout:.6f}"]
    if source.language == "python":
        return [*PYTHON, RUNTIME / "driver.py", *settings, path]
    return [_compile(path, workspace, "-I", RUNTIME, RUNTIME / "driver.c"), *settings]


def _write(source: Source, workspace: Workspace) -> Path:
    path = workspace.new_folder() / ("program.c" if source.language == "c" else "program.py")
    path.write_text(source.text, encoding="utf-8")
    return path


def _compile(path: Path, workspace: Workspace, *extra: str | Path) -> Path:
    compiler = require_compiler()
    executable, role = path.with_suffix(""), f"The compiler ({shlex.join(compiler)})"
    workspace.output_of([*compiler, *FLAGS, "-o", executable, path, *extra], role)
    if not executable.exists():
        raise FaultbedError(f"{role} wrote no program. Set CC to a C compiler.")
    return executable
