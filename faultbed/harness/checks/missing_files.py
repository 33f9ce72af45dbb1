"""Warns of files that the scratch copy lacks, and of commands that reach outside it."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from faultbed.harness.builds.project_files import ProjectFiles
from faultbed.harness.checks.naming import named, share
from faultbed.harness.oracle.reference import Reference
from faultbed.harness.settings import ProjectSettings
from faultbed.support.file_trees import is_compiled

DATA_FILE = re.compile(
    r"[\w./ -]*\w\.(txt|csv|tsv|json|xml|ya?ml|toml|ini|cfg|dat|bin|in|inp|input|py|sh|c)"
)
PLAIN_PATH = re.compile(r"[\w.-]+(/[\w.-]+)*/[\w.-]*\w")
PYTEST_SETTINGS = {
    "pytest.toml": b"",
    "pytest.ini": b"",
    ".pytest.ini": b"",
    "pyproject.toml": b"[tool.pytest",
    "tox.ini": b"[pytest]",
    "setup.cfg": b"[tool:pytest]",
}
COMPILED_SOURCES = (".c", ".h", ".cc", ".cpp", ".hpp", ".rs", ".go", ".f", ".f90")


def missing_files(project: ProjectFiles, reference: Reference) -> Iterator[str]:
    suite, copy = reference.oracle.suite, reference.slot.folder
    if suite.gives_verdicts or reference.slot.command:
        return
    spec = suite.spec
    homes = [project.home, spec.source_folder, Path(project.home, spec.tests or ".").parent]
    is_missing: dict[str, bool] = {}
    lacking: dict[int, str] = {}
    for test in reference.kept:
        written = set(reference.oracle.baseline[test].written)
        for path in map(_path_in, suite.inputs.test(test).arguments):
            if path not in is_missing:
                is_missing[path] = not os.path.lexists(copy / path) and _is_meant(path, copy, homes)
            if is_missing[path] and not _is_among(path, written, copy):
                lacking.setdefault(test, path)
    if lacking:
        yield (
            f"{share(lacking, suite.inputs)} name a file that the copy of the source lacks, such "
            f"as {next(iter(lacking.values()))}, so they may test only an error message: "
            f"{named(lacking, suite.inputs)}. Tests run in the source's folder, and subject.files "
            "brings in others."
        )


def commands_past_the_copy(
    spec: ProjectSettings, project: ProjectFiles, built: Path
) -> Iterator[str]:
    """Warn of commands that would miss the faults in a copy such as `built`."""
    if spec.path("source").is_dir():
        original = re.compile(re.escape(str(spec.source_folder)) + r"(?![\w.-]|/\.?venv/)")
        for key in ("build", "run"):
            if original.search(getattr(spec, key) or ""):
                yield (
                    f"subject.{key} names {spec.source_folder}, which is the original source. No "
                    "fault is ever put there. Write the path relative to the source's folder."
                )
    changed = [step.name for change in project.changes for step in change.steps]
    program = built / (spec.run or "").partition(" ")[0]
    needs_compiling = any(name.endswith(COMPILED_SOURCES) for name in changed)
    if needs_compiling and not spec.build and os.path.isfile(program) and is_compiled(program):
        yield (
            f"There is no subject.build, so {program.name} is never compiled again, and no change "
            "to its source can have any effect."
        )


def pytest_settings_above(spec: ProjectSettings, built: Path) -> Iterator[str]:
    """Warn if pytest's settings are in a folder above the source, and so not copied."""
    if spec.framework != "pytest" or _pytest_settings_in(built):
        return
    if found := next(filter(None, map(_pytest_settings_in, spec.source_folder.parents)), None):
        yield (
            f"pytest would take its settings from {found}, which is outside the source and so not "
            "in its copy. Make that folder subject.source, or add the file to subject.files."
        )


def _pytest_settings_in(folder: Path) -> Path | None:
    for name, heading in PYTEST_SETTINGS.items():
        with contextlib.suppress(OSError):
            if heading in (folder / name).read_bytes():
                return folder / name
    return None


def _path_in(argument: str) -> str:
    """Return the path in an argument such as --input=FILE or FILE::TEST."""
    value = argument.partition("=")[2] if argument.startswith("-") else argument
    return value.partition("::")[0]


def _is_meant(path: str, copy: Path, homes: list[Path]) -> bool:
    """Return whether an argument that names no file seems meant to name one."""
    if not path or path.isdecimal():
        return False
    if DATA_FILE.fullmatch(path) or any(os.path.isfile(home / path) for home in homes):
        return True
    parent = os.path.dirname(path)
    has_a_folder = any(os.path.isdir(home / parent) for home in [copy, *homes])
    return bool(PLAIN_PATH.fullmatch(path)) and bool(parent.strip("./")) and has_a_folder


def _is_among(path: str, written: set[str], copy: Path) -> bool:
    """Return whether the test makes that file or folder itself."""
    name = os.path.relpath(copy / path, copy)
    return any(each == name or each.startswith(f"{name}/") for each in written)
