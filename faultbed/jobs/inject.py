"""The job behind `faultbed inject`: an experiment file for a project, from a look at its folder."""

import glob
import os
import re
import shlex
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from faultbed.experiment import Experiment
from faultbed.injection.sources import known_suffixes, program_files
from faultbed.support.disk import create_file
from faultbed.support.errors import InputError
from faultbed.support.file_trees import files_of
from faultbed.support.settings import to_toml
from faultbed.support.text import encodable, read_bytes

NAME = "faultbed.toml"
PYTEST_FILE = re.compile(r"(^|/)(test_[^/]*|[^/]*_test)\.py$")
RUNS_PYTEST = re.compile(r"\bpy\.?test\b")
MAIN = re.compile(rb"\bmain\s*\([^;{]*\)\s*\{")
MAKEFILES = {"Makefile", "makefile", "GNUmakefile"}
CMAKE = "cmake -S . -B build && cmake --build build"
MOST_PATTERNS = 12

TEMPLATE = """\
# faultbed seeds faults into copies of this project. Your own files are only read.
# The faulty code runs with your rights. If the tests can delete or send anything that matters,
# work in a container.

seed = 1  # Another seed gives other faults.

[subject]
{subject}
[subject.inject]
count = 30
# The files that get faults, relative to the source.
files = {files}
# Keep only the faults that fail this share of the tests. Leave it out to keep every size.
size = [0.000001, 0.2]
# How likely each type of statement is to hold a fault.
# weights = {{ assignment = 1, branch = 1, loop = 1, call = 1 }}
# placement = "even"  # or "clustered", or "depth"

[testing]
runs = 300  # Each is one test, drawn at random. Stop while some faults are left to predict.

[graph]
faults = 6  # Every set of repairs to the first faults found is measured.
"""
DRIVER_TEMPLATE = """\
# faultbed seeds faults into copies of this project. Your own files are only read.
# The faulty code runs with your rights. If it can delete or send anything that matters, work in a
# container.

seed = 1  # Another seed gives other faults, and other inputs.

[subject]
{subject}# A process for each input is slow, but the driver then need not be pure.
# isolation = "process"
# The seconds that one call may take. Faults that hang are seeded only if this is set.
# timeout = 0.1

[subject.inject]
count = 30
# The files that get faults, relative to the source.
files = {files}
# Keep only the faults that fail this share of the inputs.
size = [{smallest}, 0.01]
# size = {{ distribution = "loguniform", low = {smallest}, high = 0.01 }}  # Or draw each size.

[testing]
runs = {runs:_}  # Stop while some faults are left to predict.

[graph]
inputs = {inputs:_}  # Every fault is measured on this many.
faults = 10  # Every set of repairs to the first faults found is measured.
"""
C_INPUTS, PYTHON_INPUTS, INPUTS_FOR_A_RUN = 1_000_000, 100_000, 50
COMMENTS = {
    "source": "The project, relative to this file.",
    "build": "This runs in each copy of the project.",
    "function": "The usage driver. It makes an input from a 64-bit number, and returns the result.",
    "framework": "It lists the tests, and gives each one's verdict.",
    "run": "The command that runs the tests.",
    "tests": "A folder of inputs, or a file with a line for each test.",
    "report": "The JUnit XML that the command writes.",
    "python_path": "The tests must import the copy that has the faults, and no installed one.",
}


@dataclass(frozen=True)
class ProjectCommands:
    """The keys of `[subject]` that say how to test. Any that is None and needed is guessed."""

    build: str | None = None
    framework: str | None = None
    run: str | None = None
    tests: Path | None = None
    report: str | None = None
    function: str | None = None


def write_first_experiment(project: Path, given: ProjectCommands, path: Path) -> None:
    if not project.is_dir():
        raise InputError(f"{project} is not a folder. Give the folder of your project.")
    if os.path.lexists(path):
        raise InputError(f"{path} already exists. Edit it, or choose another file with --out.")
    if given.tests and not given.tests.exists():
        raise InputError(f"--tests: {given.tests} does not exist.")
    names, home = files_of(project), path.resolve().parent
    if not (program := program_files(names)):
        raise InputError(f"{project} has no {known_suffixes()} file other than tests.")
    way = given if given.function else _completed(given, project, names)
    if way.function:
        drivers = _driver_files(way.function, project, names)
        program = [name for name in program if name not in drivers] or program
        if not (way.build or ":" in way.function):
            way = replace(way, build=_build_with_driver(project, names, drivers))
    subject: dict[str, object] = {"source": os.path.relpath(project.resolve(), home), **vars(way)}
    subject["tests"] = way.tests and os.path.relpath(way.tests.resolve(), home)
    if any(name.startswith("src/") and name.endswith(".py") for name in program):
        subject["python_path"] = ["src"]
    subject = {key: value for key, value in subject.items() if value}
    for key, value in subject.items():
        if isinstance(value, str) and encodable(value) != value:
            raise InputError(
                f"subject.{key}: {encodable(value)} is not UTF-8, so an experiment file cannot "
                "hold it. Rename that file or folder."
            )
    Experiment.load({"subject": subject | {"inject": {}}})
    lines = [f"# {COMMENTS[key]}\n{key} = {to_toml(value)}\n" for key, value in subject.items()]
    inputs = PYTHON_INPUTS if ":" in (way.function or "") else C_INPUTS
    text = (DRIVER_TEMPLATE if way.function else TEMPLATE).format(
        subject="".join(lines),
        files=to_toml(_patterns(program)),
        inputs=inputs,
        runs=inputs // INPUTS_FOR_A_RUN,
        smallest=f"{1 / inputs:f}".rstrip("0"),
    )
    create_file(path, text.encode())


def _driver_files(function: str, project: Path, names: list[str]) -> list[str]:
    """Return the files that have the driver, or raise an error if none has."""
    module, _, name = function.rpartition(":")
    stem = module.removesuffix(".py").replace(".", "/")
    modules = [f"{top}{stem}{end}" for top in ("", "src/") for end in (".py", "/__init__.py")]
    files = [each for each in names if (each in modules if module else each.endswith(".c"))]
    if module and not files:
        raise InputError(f"--function: {project} has no {stem}.py.")
    ending = rb"\b" if module else rb"\s*\([^;{]*\)\s*\{"
    mention = re.compile(rb"\b" + re.escape(os.fsencode(name)) + ending)
    if found := [each for each in files if mention.search(read_bytes(project / each))]:
        return found
    if module:
        raise InputError(f"--function: {project / files[0]} has no function {name}.")
    raise InputError(
        f"--function: no C file in {project} has the function {name}. For Python, write "
        "MODULE:NAME."
    )


def _build_with_driver(project: Path, names: list[str], drivers: list[str]) -> str | None:
    """Return a build for the program's C files, unless they are just those at the top."""
    sources = [each for each in names if each.endswith(".c")]
    needed = {*program_files(sources), *drivers}
    # One main() does no harm, since it never runs.
    if len(mains := {each for each in needed if MAIN.search(read_bytes(project / each))}) > 1:
        needed -= mains.difference(drivers)
    if needed == {each for each in sources if "/" not in each}:
        return None
    headers = [PurePosixPath(each) for each in program_files(names) if each.endswith(".h")]
    words = [*sorted({f"-I{header.parent}" for header in headers}), *sorted(needed)]
    return f'cc -O1 -o prog {shlex.join(words)} "$FAULTBED" -lm'


def _completed(way: ProjectCommands, project: Path, names: list[str]) -> ProjectCommands:
    is_c = any(name.endswith(".c") for name in program_files(names))
    framework = way.framework or _framework(way, names)
    build, run = way.build, way.run
    if framework == "pytest":
        if not run and (project / ".venv/bin/pytest").exists():
            run = ".venv/bin/python -m pytest"
    elif is_c and not build:
        build = _build(names)
    if run and not (framework or way.tests):
        raise InputError("--tests: give a folder of inputs, or a file with each test's arguments.")
    if not (framework or run):
        raise InputError(
            f"It is not clear how {project} is tested. Give --framework pytest or ctest. Or give "
            "--run with the program's command, and --tests with its inputs."
        )
    return replace(way, build=build, framework=framework, run=run)


def _framework(way: ProjectCommands, names: list[str]) -> str | None:
    if way.report or "{report}" in (way.run or ""):
        return "junit"
    if way.run:
        if way.run.split()[:1] == ["ctest"]:
            return "ctest"
        return "pytest" if RUNS_PYTEST.search(way.run) else None
    if "CMakeLists.txt" in names:
        return "ctest"
    return "pytest" if any(map(PYTEST_FILE.search, names)) else None


def _build(names: list[str]) -> str:
    if "CMakeLists.txt" in names:
        return CMAKE
    if MAKEFILES.isdisjoint(names):
        raise InputError('--build: say how to build the program, as in "cc -o prog *.c".')
    return "make"


def _patterns(program: list[str]) -> list[str]:
    """Return a pattern for each folder if there are few, and else the top folders."""
    paths = list(map(PurePosixPath, program))
    patterns = list(map(_pattern_for, paths))
    if len(set(patterns)) > MOST_PATTERNS:
        patterns = [path.parts[0] for path in paths]
    # TOML cannot hold a byte that is not UTF-8. It becomes a question mark, which matches it.
    return list(dict.fromkeys(each.encode(errors="replace").decode() for each in patterns))


def _pattern_for(path: PurePosixPath) -> str:
    """Return the pattern of a file's folder, or at the top, where setup.py may be, its own name."""
    if not path.parent.name:
        return path.name
    return f"{glob.escape(str(path.parent))}/*{path.suffix}"
