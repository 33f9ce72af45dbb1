"""The command that starts a fork server for a user's program, where one is possible."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from faultbed.harness.builds.command import is_linked
from faultbed.harness.builds.compiler import find_compiler, write_library
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.harness.runtime_paths import RUNTIME
from faultbed.harness.settings import ProjectSettings
from faultbed.support.file_trees import is_compiled
from faultbed.support.workspace import CommandError

PLUGINS = RUNTIME / "plugins"
INTERPRETER = re.compile(r"(python|pypy)[\d.]*")
PRELOAD = "LD_PRELOAD="
SCRIPT_SERVER = (
    "import sys; sys.path.append(sys.argv[1]); "
    "from faultbed_servers.script import serve; sys.path.pop(); serve(sys.argv[2])"
)


def server_for(spec: ProjectSettings, argv: tuple[str, ...], slot: Slot) -> tuple[str, ...]:
    """Return the command that starts a fork server, or () if each test needs a new process."""
    program = slot.folder / argv[0] if "/" in argv[0] else None
    if spec.switches == "c" and program and is_linked(program):
        return argv[:1]
    if spec.switches == "python" and argv[0] == sys.executable and is_script(argv[1:]):
        return argv[0], "-c", f"import faultbed.switches; {SCRIPT_SERVER}", str(PLUGINS), argv[1]
    if spec.inject and is_an_interpreter(argv[0]) and is_script(argv[1:]):
        return argv[0], "-c", SCRIPT_SERVER, str(PLUGINS), argv[1]
    if spec.inject and program and (library := _library_for(program, slot)):
        return "env", f"{PRELOAD}{library}", argv[0]
    return ()


def is_preloaded(server: Sequence[str]) -> bool:
    return any(word.startswith(PRELOAD) for word in server)


def is_script(argv: Sequence[str]) -> bool:
    return bool(argv) and argv[0].endswith(".py")


def is_an_interpreter(word: str) -> bool:
    return bool(INTERPRETER.fullmatch(Path(word).name))


def _library_for(program: Path, slot: Slot) -> Path | None:
    """Return a library that makes a fork server of an unchanged C program, if one can."""
    if not (program.is_relative_to(slot.area) and program.is_file() and is_compiled(program)):
        return None
    content, compiler = program.read_bytes(), find_compiler()
    is_loaded = b"/ld-" in content and b"__libc_start_main" in content
    if not (is_loaded and compiler) or "LD_PRELOAD" in os.environ:
        return None
    try:
        return write_library(compiler, "switches.c", slot.root, "-DFAULTBED_PRELOAD")
    except CommandError:
        return None
