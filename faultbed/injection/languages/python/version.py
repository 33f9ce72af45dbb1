"""Finds which version of Python a project is written for."""

import contextlib
import re
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

from faultbed.harness.frameworks.fork_servers import is_an_interpreter
from faultbed.harness.settings import ProjectSettings
from faultbed.support.workspace import CommandError, Workspace

VERSION = re.compile(r"(?:Python |[>~=]=\s*)(\d+)\.(\d+)")
SECONDS_TO_ANSWER = 30


def version_advice(settings: ProjectSettings, workspace: Workspace) -> str:
    """Return advice on a syntax error, which may only be syntax that this Python is too old for."""
    own = f"faultbed runs on Python {sys.version_info.major}.{sys.version_info.minor}"
    if (version := python_version(settings, workspace)) <= sys.version_info[:2]:
        return f"{own}. If the file needs a newer Python, install faultbed with that one."
    newer = "Python " + ".".join(map(str, version))
    return (
        f"The project uses {newer}, but {own}, which cannot read newer syntax. Install faultbed "
        f"with {newer} or later."
    )


def python_version(spec: ProjectSettings, workspace: Workspace) -> tuple[int, ...]:
    """Return the newest that `subject.run` starts or pyproject.toml requires, or () if neither."""
    said = _version_of_run(spec, workspace), _required_version(spec)
    found = [(int(match[1]), int(match[2])) for match in map(VERSION.search, said) if match]
    return max(found, default=())


def _version_of_run(spec: ProjectSettings, workspace: Workspace) -> str:
    """Return what the interpreter says of its version. Any other command might run the tests."""
    if not spec.run:
        return ""
    word = shlex.split(spec.run)[0]
    program = shutil.which(spec.source_folder / word if "/" in word else word) or word
    with contextlib.suppress(OSError, CommandError):
        command = [str(program)]
        if not is_an_interpreter(word):
            with Path(program).open(errors="replace") as script:
                command = script.readline().split() if script.read(2) == "#!" else []
        if command and is_an_interpreter(command[-1]):
            return workspace.output_of(
                [*command, "--version"], word, folder=spec.source_folder, timeout=SECONDS_TO_ANSWER
            ).decode(errors="replace")
    return ""


def _required_version(spec: ProjectSettings) -> str:
    with contextlib.suppress(OSError, ValueError, KeyError):
        settings = tomllib.loads((spec.source_folder / "pyproject.toml").read_text("utf-8"))
        return str(settings["project"]["requires-python"])
    return ""
