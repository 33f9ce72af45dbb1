"""Runs a pytest suite, through the plugin in `runtime/plugins`."""

import importlib.util
import itertools
import json
import sys
from collections.abc import Iterator, Sequence
from importlib import resources
from typing import NamedTuple

from faultbed.harness.frameworks.ordering import order_repeats, stable_order
from faultbed.harness.frameworks.suite import LimitsOf, Run, Suite
from faultbed.harness.inputs.base import SuiteTest
from faultbed.harness.inputs.kinds.suite import SuiteInputs
from faultbed.harness.limits import GOLD_BYTES, GOLD_SECONDS, seconds_allowed
from faultbed.harness.runtime.launching.messages import (
    Command,
    CompletedRun,
    Launch,
    Slot,
)
from faultbed.harness.runtime.plugins.faultbed_servers import serving
from faultbed.support.errors import InputError
from faultbed.support.text import some_of
from faultbed.support.workspace import describe_exit

PLUGIN = "faultbed_servers.pytest_plugin"
WATCHER = resources.files("faultbed.harness") / "runtime" / "seeded" / "board.py"
# pyarrow, which pandas imports, would start a thread to free memory, and so rule out forks.
NO_ALLOCATOR_THREAD = "JE_ARROW_MALLOC_CONF", "background_thread:false"
ADVICE = (
    'To use another Python, set run = "/path/to/python -m pytest". If the package is in a folder '
    'such as src, set python_path = ["src"].'
)


class _Listing(NamedTuple):
    """What the plugin found. `files` has each test's file, by name and in the order of running.

    `collected` has the names in their order before any plugin could change it, and `drawing` has
    those of the tests that use Hypothesis.
    """

    files: dict[str, str]
    collected: list[str]
    errors: dict[str, str]
    skipped: list[str]
    drawing: list[str]
    has_parameters: bool
    seconds: float


class PytestSuite(Suite):
    """A suite whose tests' arguments are their file and their name."""

    gives_verdicts = True
    inputs: SuiteInputs

    def prepare(self, reference: Slot) -> None:
        lines = [line.name.removeprefix("./").rstrip("/") for line in self.inputs.tests]
        python = sys.executable if importlib.util.find_spec("pytest") else "python"
        watcher = serving.WATCHER_VARIABLE, str(WATCHER) if self.spec.inject else ""
        self.command = self.command._replace(
            argv=self.command.argv or (python, "-m", "pytest"),
            variables=(NO_ALLOCATOR_THREAD, watcher),
        )
        self.load_pytest_plugins(PLUGIN)
        files = dict.fromkeys(_file_of(line) for line in lines)
        existing = [file for file in files if (reference.folder / file).exists()]
        listing = self._collect(reference, existing)
        self._check(listing)
        later = (self._collect(reference, existing) for _ in itertools.count())
        names = self.known_order or _in_stable_order(listing, later)
        found = [
            SuiteTest([listing.files.get(name, _file_of(name)), name], name=name) for name in names
        ]
        self.inputs.tests = _selected(found, lines) if lines and not self.known_order else found
        drawing = set(listing.drawing)
        self.read_source = {
            test for test, case in enumerate(self.inputs.tests) if case.name in drawing
        }
        seconds = seconds_allowed(listing.seconds)
        self.command = self.command._replace(is_pytest=True, start_seconds=seconds)

    def run(
        self, slot: Slot, runs: Sequence[Run], limits: LimitsOf | None = None
    ) -> list[CompletedRun]:
        return list(map(_with_caveat, super().run(slot, runs, limits)))

    def file_of(self, test: int) -> str:
        return self.inputs.tests[test].arguments[0]

    def command_in(self, slot: Slot) -> Command:
        names = serving.NAMES_VARIABLE, " ".join(slot.names)
        return self.command._replace(variables=(*self.command.variables, names))

    def _collect(self, slot: Slot, files: list[str]) -> _Listing:
        command = self.command_in(slot)
        variables = *command.variables, (serving.LIST_VARIABLE, json.dumps(files))
        command = command._replace(variables=variables, with_errors=True)
        launch = Launch([], GOLD_SECONDS, GOLD_BYTES, keep_output=True)
        (ran,) = self.launchers.run(slot, command, [launch])
        if ran.ending == "unstartable":
            raise InputError(f"subject.run: {command.argv[0]} cannot be started: {ran.text}.")
        if not (answer := serving.answer_in(ran.text)):
            said = describe_exit("pytest", ran.status, ran.output)
            raise InputError(f"subject.framework: the tests cannot be collected. {said}\n{ADVICE}")
        return _Listing(**json.loads(answer), seconds=ran.seconds)

    def _check(self, listing: _Listing) -> None:
        errors = "; ".join(f"{file} ({error})" for file, error in listing.errors.items())
        if not listing.files:
            cause = f" It cannot collect {errors}.\n{ADVICE}" if errors else ""
            raise InputError(f"subject.framework: pytest finds no tests in the source.{cause}")
        if errors:
            self.warnings.append(
                f"pytest cannot collect {errors}. The tests there are missing from every count."
            )
        if listing.skipped:
            self.warnings.append(
                f"The reference version skips all of {some_of(listing.skipped)}. The tests there "
                "are missing from every count."
            )


def _in_stable_order(first: _Listing, later: Iterator[_Listing]) -> list[str]:
    """Return the names in an order that repeats. Plugins and parameters may shuffle."""
    names = list(first.files)
    if names != first.collected and order_repeats(names, (list(each.files) for each in later)):
        return names
    if first.has_parameters:
        return stable_order(first.collected, (each.collected for each in later))
    return first.collected


def _with_caveat(ran: CompletedRun) -> CompletedRun:
    if ran.text == serving.SKIPPED:
        return ran._replace(status=0, caveat="skipped")
    return ran._replace(caveat="presumed") if ran.text == serving.NOT_FOUND else ran


def _file_of(name: str) -> str:
    return name.partition("::")[0]


def _selected(found: Sequence[SuiteTest], lines: Sequence[str]) -> list[SuiteTest]:
    """Return the tests that the user listed. A name that matches none stays, and fails."""
    by_name = {case.name: [case] for case in found}
    tests: dict[str, SuiteTest] = {}
    for line in lines:
        within = ("",) if line == "." else (f"{line}::", f"{line}[", f"{line}/")
        cases = by_name.get(line) or [case for case in found if case.name.startswith(within)]
        for case in cases or [SuiteTest([_file_of(line), line], name=line)]:
            tests.setdefault(case.name, case)
    return list(tests.values())
