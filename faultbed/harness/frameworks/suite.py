"""Runs a suite in which each test is one command. The other frameworks extend this."""

import enum
import os
import shlex
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from faultbed.harness.frameworks.fork_servers import (
    PLUGINS,
    is_an_interpreter,
    is_preloaded,
    is_script,
    server_for,
)
from faultbed.harness.inputs.base import Inputs
from faultbed.harness.launchers import Launchers
from faultbed.harness.limits import FLOOR_SECONDS, GOLD_SECONDS, Limits
from faultbed.harness.runtime.launching.messages import (
    Command,
    CompletedRun,
    Launch,
    Slot,
)
from faultbed.harness.settings import ProjectSettings

# A fork server must agree with real processes on this many tests.
FORKS_CHECKED = 8
SEEDS_PLUGIN = "faultbed_servers.pytest_seeds"

LimitsOf = Callable[[int], Limits]
"""Gives the limits for a test, by its number."""


class RunMode(enum.Enum):
    """How a test is run."""

    USUAL = enum.auto()
    """In a fork of its own if that is sound, with a note of the switches that it asks about."""
    QUICK = enum.auto()
    """With no such note, which lets the repeater run it if the program is in C."""
    UNFORKED = enum.auto()
    """In a new process, and never in a fork."""


class Run(NamedTuple):
    """A test to run, the switches that are `on` for it, and any seeded faults `patched` in."""

    test: int
    on: Sequence[int] = ()
    patched: frozenset[int] = frozenset()
    mode: RunMode = RunMode.USUAL
    keep_output: bool = False


class Suite:
    """Finds a project's tests, and starts them through the launchers.

    The `unforked` tests get a new process. Those that `read_source` take inputs from its text, so a
    switch would change them. A study's worker is given the tests' names in `known_order`.
    """

    gives_verdicts = False
    """Whether a status of 0 means that the test passed, and any other that it failed."""
    runs_whole = False
    """Whether one test cannot be run without all the others."""

    def __init__(
        self, spec: ProjectSettings, inputs: Inputs, launchers: Launchers, switches: int = 0
    ) -> None:
        self.spec, self.inputs, self.launchers = spec, inputs, launchers
        self.unforked: set[int] = set()
        self.read_source: set[int] = set()
        self.known_order: Sequence[str] = ()
        self.warnings: list[str] = []
        self.reference_limits = Limits(spec.timeout or GOLD_SECONDS)
        self.command = Command(
            _argv(spec),
            python_path=tuple(spec.python_path or ()),
            outputs=tuple(spec.outputs or ()),
            switches=switches,
        )

    def prepare(self, reference: Slot) -> None:
        """Settle the tests and the `command`, now that there is a build to ask."""
        if server := server_for(self.spec, self.command.argv, reference):
            self._try_server(server, reference)

    def _try_server(self, server: tuple[str, ...], reference: Slot) -> None:
        tests = self.inputs.checked
        step = max(len(tests) // FORKS_CHECKED, 1)
        sample = [Run(test) for test in tests[::step]]
        real, plain = self._behaviour(reference, sample), self.command
        repeats = is_preloaded(server) and not plain.outputs
        self.command = plain._replace(server=server, start_seconds=FLOOR_SECONDS, repeats=repeats)
        if self._behaviour(reference, sample) != real:
            self.command = plain

    def run(
        self, slot: Slot, runs: Sequence[Run], limits: LimitsOf | None = None
    ) -> list[CompletedRun]:
        """Make at least the first of the runs. By default they have the reference's limits."""
        limits = limits or (lambda _: self.reference_limits)
        launches = [self.launch(slot, run, limits(run.test)) for run in runs]
        return self.launchers.run(slot, self.command_in(slot), launches)

    def run_all(
        self, slot: Slot, runs: Sequence[Run], limits: LimitsOf | None = None
    ) -> list[CompletedRun]:
        results: list[CompletedRun] = []
        while len(results) < len(runs):
            results += self.run(slot, runs[len(results) :], limits)
        return results

    def lacks(self, ran: CompletedRun) -> bool:
        """Return whether the test counts as failed, though the run shows no failure of its own."""
        return ran.caveat == "presumed"

    def load_pytest_plugins(self, *others: str) -> None:
        """Make the command, which runs pytest, load those plugins and the one that fixes seeds."""
        plugins = filter(None, [os.environ.get("PYTEST_PLUGINS"), SEEDS_PLUGIN, *others])
        self.command = self.command._replace(
            variables=(*self.command.variables, ("PYTEST_PLUGINS", ",".join(plugins))),
            python_path=(*self.command.python_path, str(PLUGINS)),
        )

    def file_of(self, test: int) -> str:
        """Return the file that holds a test, if any. Tests of one file are quicker in a row."""
        return ""

    def command_in(self, slot: Slot) -> Command:
        return self.command

    def launch(self, slot: Slot, run: Run, limits: Limits) -> Launch:
        case = self.inputs.test(run.test)
        return Launch(
            case.arguments,
            *limits,
            on=run.on,
            keep_output=run.keep_output or self.command.is_pytest or bool(self.spec.tolerance),
            stdin=case.stdin,
            may_fork=run.test not in self.unforked and run.mode is not RunMode.UNFORKED,
            is_quiet=run.mode is RunMode.QUICK,
        )

    def _behaviour(self, slot: Slot, runs: Sequence[Run]) -> list[object]:
        by_output = self.spec.verdict != "exit"
        return [
            (ran.ending, ran.status, by_output and ran.digest, sorted(ran.consulted))
            for ran in self.run_all(slot, runs)
        ]


def _argv(spec: ProjectSettings) -> tuple[str, ...]:
    argv = tuple(shlex.split(spec.run or ""))
    if spec.switches == "python" and argv:
        # The switches need an interpreter that has faultbed, and this one surely does.
        if is_script(argv):
            return sys.executable, *argv
        if is_an_interpreter(argv[0]):
            return sys.executable, *argv[1:]
    if argv and Path(argv[0]).parts[:1] == (".venv",):
        # The copy lacks it.
        return str(spec.source_folder / argv[0]), *argv[1:]
    return argv
