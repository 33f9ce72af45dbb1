"""The command that builds a copy of a user's source."""

import os
import shlex
from pathlib import Path
from typing import NamedTuple

from faultbed.errors import InputError
from faultbed.harness.compiler import RUNTIME, require_compiler, write_driver_object
from faultbed.harness.own.limits import BUILD_SECONDS
from faultbed.harness.own.spec import SubjectSpec
from faultbed.harness.workspace import Workspace

INCLUDE = RUNTIME.parent / "include"


class Build(NamedTuple):
    command: str | None
    variables: dict[str, str]

    def run(self, folder: Path, workspace: Workspace) -> None:
        if self.command:
            workspace.output_of(
                ["sh", "-c", self.command],
                "subject.build",
                folder=folder,
                variables=self.variables,
                timeout=BUILD_SECONDS,
            )


def build_of(spec: SubjectSpec, workspace: Workspace) -> Build:
    """C with switches is linked with the code that sets them."""
    if spec.switches != "c":
        return Build(spec.build, {})
    compiler = require_compiler()
    if spec.build and "FAULTBED" not in spec.build:
        raise InputError(
            'subject.build: with switches, it must link "$FAULTBED", as in gcc -o prog *.c '
            '"$FAULTBED".'
        )
    mode = f"-Dsubject={spec.function}" if spec.function else "-DFAULTBED_MAIN"
    flags = ["-fPIC", "-DFAULTBED_OWN_PROGRAM", mode]
    linked = write_driver_object(compiler, workspace.new_folder(), *flags)
    usual = f'{shlex.join(compiler)} -O1 -o {shlex.quote(program_name(spec))} *.c "$FAULTBED" -lm'
    include = os.pathsep.join(filter(None, [str(INCLUDE), os.environ.get("CPATH")]))
    return Build(spec.build or usual, {"FAULTBED": str(linked), "CPATH": include})


def program_name(spec: SubjectSpec) -> str:
    return shlex.split(spec.run or "./prog")[0]
