"""Finds the C compiler, and turns source text into a command that runs it."""

import contextlib
import functools
import os
import re
import shlex
import shutil
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from faultbed.harness.runtime_paths import PYTHON, RUNTIME, program_command
from faultbed.support.errors import FaultbedError
from faultbed.support.workspace import CommandError, Workspace

# -O2 takes twice as long to compile generated code and does not run it faster.
FLAGS = ("-std=gnu11", "-O1")
# This compiles in a third of the time again, and runs up to half as fast.
HASTY = "-Og"
# What gcc and clang say when an allocation fails, or when the system kills one of their processes.
OUT_OF_MEMORY = re.compile("out of memory|memory exhausted|Killed")
Compiler = tuple[str, ...]

# Builds that run side by side wait for one copy of the driver, and do not each compile their own.
_COMPILING_RUNTIME = threading.Lock()


@dataclass(frozen=True, slots=True)
class Source:
    """Program text whose faults are numbered no higher than `faults`.

    One that is `seldom_run` is worth little of the compiler's time.
    """

    language: Literal["c", "python"]
    text: str
    faults: int
    seldom_run: bool = False


# It needs the compiler, the C library's headers and the linker.
TRIAL = Source("c", '#include <stdio.h>\nint main(void) { return puts(""); }\n', 0)


def find_compiler() -> Compiler | None:
    """Return the command in `CC`, which may carry flags, or the first of gcc, cc and clang.

    One that cannot compile does not count. macOS has such a gcc until its tools are installed.
    """
    return next((command for command in _installed() if not _why_broken(command)), None)


def why_no_compiler() -> str:
    if installed := _installed():
        return f"the C compiler does not work. {_why_broken(installed[0])}"
    if named := os.environ.get("CC", "").strip():
        return f"the C compiler that CC names ({named}) was not found"
    return "no C compiler (gcc, cc or clang) was found on PATH"


def require_compiler() -> Compiler:
    if compiler := find_compiler():
        return compiler
    raise FaultbedError(f"Cannot build a C subject: {why_no_compiler()}.")


def build_program(source: Source, workspace: Workspace) -> list[str | Path]:
    """Build a whole program, and return the command that runs it."""
    path = _write(source, workspace)
    if source.language == "python":
        return [*PYTHON, path]
    return [_compile(require_compiler(), path, workspace)]


def build_driver(source: Source, workspace: Workspace, timeout: float) -> list[str | Path]:
    """Build a program with its driver, and return the command that starts the driver."""
    path, settings = _write(source, workspace), [str(source.faults), f"{timeout:.6f}"]
    if source.language == "python":
        return [*program_command("faultbed.harness.runtime.driving.driver"), *settings, path]
    compiler, effort = require_compiler(), [HASTY] if source.seldom_run else []
    # The program comes first, since by then another build may have compiled the driver.
    compiled = _compile(compiler, path, workspace, *effort, "-c", "-I", RUNTIME)
    program = compiled.rename(path.with_suffix(".o"))
    driver = write_object(compiler, "driver.c", path.parent)
    return [_compile(compiler, program, workspace, driver), *settings]


def write_object(compiler: Compiler, source: str, folder: Path, *flags: str) -> Path:
    """Compile one of the files in `runtime` to an object file, and return its path."""
    with _COMPILING_RUNTIME:
        content = _compiled(compiler, source, *flags, "-c")
    (path := (folder / Path(source).name).with_suffix(".o")).write_bytes(content)
    return path


def write_library(compiler: Compiler, source: str, folder: Path, *flags: str) -> Path:
    """Compile one of the files in `runtime` to a shared library, and return its path."""
    content = _compiled(compiler, source, *flags, "-shared", "-fPIC", "-ldl")
    (path := (folder / source).with_suffix(".so")).write_bytes(content)
    return path


@functools.cache
def _compiled(compiler: Compiler, source: str, *flags: str) -> bytes:
    """Compile a file of the runtime once, since it is the same for every program."""
    with contextlib.closing(Workspace()) as workspace:
        path = Path(shutil.copy(RUNTIME / source, workspace.new_folder()))
        return _compile(compiler, path, workspace, *flags, "-I", RUNTIME).read_bytes()


def _installed() -> list[Compiler]:
    try:
        named = shlex.split(os.environ.get("CC", ""))
    except ValueError as error:
        raise FaultbedError(f"CC={os.environ['CC']} cannot be read: {error}.") from None
    candidates = [named] if named else [["gcc"], ["cc"], ["clang"]]
    return [(path, *flags) for name, *flags in candidates if (path := shutil.which(name))]


@functools.cache
def _why_broken(compiler: Compiler) -> str | None:
    with contextlib.closing(Workspace()) as workspace:
        try:
            _compile(compiler, _write(TRIAL, workspace), workspace)
        except CommandError as error:
            return " ".join(str(error).split()).removesuffix(".")
    return None


def _write(source: Source, workspace: Workspace) -> Path:
    path = workspace.new_folder() / ("program.c" if source.language == "c" else "program.py")
    path.write_text(source.text, encoding="utf-8")
    return path


def _compile(compiler: Compiler, path: Path, workspace: Workspace, *extra: str | Path) -> Path:
    executable, role = path.with_suffix(""), f"The compiler ({shlex.join(compiler)})"
    try:
        workspace.output_of([*compiler, *FLAGS, "-o", executable, path, *extra], role)
    except CommandError as error:
        if not OUT_OF_MEMORY.search(str(error)):
            raise
        raise FaultbedError(
            f"{error}\nThere is not enough memory to compile. Use fewer --workers, lower "
            "program.statements, or give the job more memory."
        ) from None
    if not executable.exists():
        raise CommandError(f"{role} wrote no program. Set CC to a C compiler.")
    return executable
