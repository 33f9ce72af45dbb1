"""The command that builds a copy of a user's source."""

import os
import re
import shlex
from pathlib import Path
from typing import NamedTuple

from faultbed.harness.builds.compiler import Compiler, require_compiler, write_object
from faultbed.harness.limits import BUILD_SECONDS
from faultbed.harness.runtime_paths import RUNTIME
from faultbed.harness.settings import ProjectSettings
from faultbed.support.errors import InputError
from faultbed.support.file_trees import is_compiled
from faultbed.support.workspace import Workspace
from faultbed.switches import BOARD_VARIABLE, Board

BUILD_ADVICE = (
    "Set subject.build to a command that builds the tests without running them, such as make with "
    "the program's name as its target."
)
IN_A_MACRO = "note: in expansion of macro"
DIAGNOSTIC = re.compile(rf"([^\n:/]+):(\d+):(?:\d+:)? (?:fatal )?(error|warning|{IN_A_MACRO})")
INCLUDE = RUNTIME.parent / "include"


class BuildCommand(NamedTuple):
    command: str | None
    variables: dict[str, str]
    seconds: float = BUILD_SECONDS

    def with_board(self, board: Path, switches: int) -> "BuildCommand":
        """Write a board whose switches are all off, and return a build whose programs use it."""
        board.write_bytes(bytes(Board.size(switches)))
        return self._replace(variables=self.variables | {BOARD_VARIABLE: str(board)})

    def run(self, folder: Path, workspace: Workspace) -> None:
        if self.command:
            workspace.output_of(
                ["sh", "-c", self.command],
                "subject.build",
                folder=folder,
                variables=self.variables,
                timeout=self.seconds,
            )


def places_of_errors(said: str) -> set[tuple[str, int]]:
    """Return the file and line of each of a compiler's errors, and of each macro's use in one.

    >>> said = "a.h:1:9: error: x\\na.c:7:2: note: in expansion of macro 'M'\\n"
    >>> sorted(places_of_errors(said + said.replace("error", "warning").replace("a.", "b.")))
    [('a.c', 7), ('a.h', 1)]
    """
    places, is_an_error = set(), False
    for name, line, kind in DIAGNOSTIC.findall(said):
        if kind != IN_A_MACRO:
            is_an_error = kind == "error"
        if is_an_error:
            places.add((name, int(line)))
    return places


def build_of(spec: ProjectSettings, workspace: Workspace) -> BuildCommand:
    """Return a project's build command, which links C with the code that sets its switches."""
    if spec.language != "c":
        return BuildCommand(spec.build, {})
    compiler = require_compiler()
    if spec.switches and spec.build and "FAULTBED" not in spec.build:
        raise InputError(
            'subject.build: with switches, it must link "$FAULTBED", as in gcc -o prog *.c '
            '"$FAULTBED".'
        )
    linked = _object_to_link(spec, compiler, workspace)
    usual = f'{shlex.join(compiler)} -O1 -o {shlex.quote(program_name(spec))} *.c "$FAULTBED" -lm'
    include = os.pathsep.join(filter(None, [str(INCLUDE), os.environ.get("CPATH")]))
    return BuildCommand(spec.build or usual, {"FAULTBED": str(linked), "CPATH": include})


def program_name(spec: ProjectSettings) -> str:
    return shlex.split(spec.run or "./prog")[0]


def not_linked(spec: ProjectSettings) -> InputError:
    return InputError(f'subject.build: it must make {program_name(spec)}, linked with "$FAULTBED".')


def is_linked(program: Path) -> bool:
    """Return whether a program was linked with "$FAULTBED"."""
    if not (program.is_file() and is_compiled(program)):
        return False
    content = program.read_bytes()
    return any(b"FAULTBED_" + mark in content for mark in (b"SERVER", b"COUNT", b"CALLS"))


def _object_to_link(spec: ProjectSettings, compiler: Compiler, workspace: Workspace) -> Path:
    folder = workspace.new_folder()
    if not spec.function:
        return write_object(compiler, "switches.c", folder, "-fPIC")
    flags = "-fPIC", "-DFAULTBED_OWN_PROGRAM", "-Dsubject=faultbed_subject"
    sources = ["driver.c"] if spec.switches else ["calling/moat.c", "calling/server.c"]
    parts = [
        *(write_object(compiler, source, folder, *flags) for source in sources),
        write_object(
            compiler, "function.c", folder, "-fPIC", f"-DFAULTBED_FUNCTION={spec.function}"
        ),
    ]
    joined = folder / "faultbed.o"
    workspace.output_of([*compiler, "-r", "-nostdlib", "-o", joined, *parts], "The linker")
    return joined
