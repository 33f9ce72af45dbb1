"""A user's C or Python function whose faults stand behind switches. It is called in-process."""

import sys
import time
from collections.abc import Sequence

import numpy as np
import pandas as pd

from faultbed.harness.builds.command import build_of, is_linked, program_name
from faultbed.harness.inputs.suite_files import SuiteTest
from faultbed.harness.limits import GOLD_SECONDS, seconds_allowed
from faultbed.harness.runner import GOLD, Replay, Variant
from faultbed.harness.runners.driver_protocol import Drivers
from faultbed.harness.runners.switched import SwitchedRunner
from faultbed.harness.runtime.launching.switchboard import consulted_in
from faultbed.harness.runtime_paths import program_command
from faultbed.subjects.project.faults.switches import SubjectWithSwitches, not_linked
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import ExperimentFile
from faultbed.subjects.protocol.specs import SubjectSpec
from faultbed.support.arrays import Words
from faultbed.support.errors import InputError
from faultbed.support.text import some_of
from faultbed.support.workspace import Workspace


class FunctionSubject(SubjectWithSwitches):
    abilities = frozenset({Ability.CENSUS_WITH_GRAPH})
    runner: SwitchedRunner

    @staticmethod
    def accepts(experiment: ExperimentFile) -> bool:
        return bool(experiment.subject and experiment.subject.function)

    def start(self, spec: SubjectSpec, workspace: Workspace) -> None:
        self.find_faults(spec)
        self.suite = _arguments(self.project.tests)
        self._build(spec, workspace)
        self._program, self._timeout = self._driver(spec), spec.timeout or GOLD_SECONDS
        self.runner = self.resources.enter_context(SwitchedRunner(self._start_drivers))
        if not spec.timeout:
            self._timeout = seconds_allowed(self._slowest_gold_run())
            self.runner.retire()  # Its next drivers get the new time-out.
        self._unsteady = sorted({*self._unrepeatable(GOLD), *self._unrepeatable(self.seeded)})
        if self._unsteady:
            self.warn(
                f"The program is not deterministic: {len(self._unsteady)} of {len(self.sample)} "
                f"tests that were repeated ended differently, such as input {self._unsteady[0]}. "
                "The counts include failures that no fault caused."
            )

    @property
    def repeatable(self) -> bool:
        return not self._unsteady

    def describe_tests(self) -> pd.DataFrame:
        table = super().describe_tests()
        if self.project.tests:
            table.insert(1, "name", [case.name for case in self.project.tests])
        return table

    def _build(self, spec: SubjectSpec, workspace: Workspace) -> None:
        board = workspace.new_folder() / "switches"
        build = build_of(spec, workspace).with_board(board, len(self.seeded))
        build.run(self.project.source.folder, workspace)
        if faults := sorted(fault for fault, _ in consulted_in(board)):
            self.warn(
                f"The build runs code that has switches ({some_of(faults)}). A function is built "
                "once, with every switch off, so the counts leave out any effect on what the "
                "build makes. To include it, give subject.run in place of subject.function."
            )

    def _driver(self, spec: SubjectSpec) -> list[str]:
        if spec.switches == "python":
            return [sys.executable, "-m", "faultbed.harness.runtime.own_driver", str(spec.function)]
        program = self.project.source.folder / program_name(spec)
        if not is_linked(program):
            raise not_linked(spec)
        return [str(program)]

    def _start_drivers(self, workspace: Workspace, _: int) -> Drivers:
        faults = len(self.seeded)
        watchdog = program_command("faultbed.harness.runtime.launching.watchdog")
        variables = ["env", f"FAULTBED_COUNT={faults}", "PYTHONHASHSEED=0"]
        command = [*watchdog, str(self._timeout), *variables, *self._program]
        return Drivers(command, faults, workspace, self.project.source.folder)

    def _unrepeatable(self, variant: Variant) -> list[int]:
        return [i for i in self.sample if self._run(variant, i) != self._run(variant, i)]

    def _run(self, variant: Variant, index: int) -> Replay:
        return self.runner.replay(variant, self.graph_stream, index)

    def _slowest_gold_run(self) -> float:
        self._run(GOLD, 0)  # This one also starts the driver, so it is not timed.
        slowest = 0.0
        for index in self.sample:
            began = time.perf_counter()
            self._run(GOLD, index)
            slowest = max(slowest, time.perf_counter() - began)
        return slowest


def _arguments(tests: Sequence[SuiteTest]) -> Words | None:
    """A function's tests as its arguments."""
    numbers = [" ".join(test.arguments) for test in tests]
    if wrong := [text for text in numbers if not text.isdecimal() or int(text) >= 2**64]:
        raise InputError(
            f"subject.tests: a function's test is one number below 2^64, not {wrong[0]!r}."
        )
    return np.array(list(map(int, numbers)), dtype=np.uint64) if numbers else None
