"""Calls a user's C or Python function inside a driver, which serves many inputs a request."""

import sys
import time

from faultbed.harness.builds.command import build_of, is_linked, not_linked, program_name
from faultbed.harness.executors.base import Executor
from faultbed.harness.limits import GOLD_SECONDS, seconds_allowed
from faultbed.harness.runner import GOLD, Replay, Runner, Variant
from faultbed.harness.runners.driver_protocol import Drivers
from faultbed.harness.runners.switched import SwitchedRunner
from faultbed.harness.runtime.launching.switchboard import consulted_in
from faultbed.harness.runtime_paths import program_command
from faultbed.support.text import some_of
from faultbed.support.workspace import Workspace


class DriverExecutor(Executor):
    def start_switched(self, faults: Variant) -> Runner:
        self._switches, timeout = len(faults), self.setup.settings.timeout
        self._program, self._timeout = self._build(), timeout or GOLD_SECONDS
        self._runner = self.setup.resources.enter_context(SwitchedRunner(self._start_drivers))
        if not timeout:
            self._timeout = seconds_allowed(self._slowest_gold_run())
            self._runner.retire()  # Its next drivers get the new time-out.
        self._flaky = sorted({*self._flaky_inputs(GOLD), *self._flaky_inputs(faults)})
        if self._flaky:
            self.setup.log.warn(
                f"The program is not deterministic: {len(self._flaky)} of "
                f"{len(self.inputs.sample)} tests that were repeated ended differently, such as "
                f"input {self._flaky[0]}. The counts include failures that no fault caused."
            )
        return self._runner

    @property
    def is_deterministic(self) -> bool:
        return not self._flaky

    def _build(self) -> list[str]:
        """Build the source with every switch off, and return the command that starts a driver."""
        spec, workspace = self.setup.settings, self.setup.workspace
        board, folder = workspace.new_folder() / "switches", self.setup.files.source.folder
        build_of(spec, workspace).with_board(board, self._switches).run(folder, workspace)
        if faults := sorted(fault for fault, _ in consulted_in(board)):
            self.setup.log.warn(
                f"The build runs code that has switches ({some_of(faults)}). A function is built "
                "once, with every switch off, so the counts leave out any effect on what the "
                "build makes. To include it, give subject.run in place of subject.function."
            )
        if spec.switches == "python":
            return [
                sys.executable,
                "-m",
                "faultbed.harness.runtime.function_driver",
                str(spec.function),
            ]
        program = folder / program_name(spec)
        if not is_linked(program):
            raise not_linked(spec)
        return [str(program)]

    def _start_drivers(self, workspace: Workspace, _: int) -> Drivers:
        watchdog = program_command("faultbed.harness.runtime.launching.watchdog")
        variables = ["env", f"FAULTBED_COUNT={self._switches}", "PYTHONHASHSEED=0"]
        command = [*watchdog, str(self._timeout), *variables, *self._program]
        folder, isolation = self.setup.files.source.folder, self.setup.settings.isolation
        return Drivers(command, self._switches, workspace, folder, isolation == "process")

    def _flaky_inputs(self, variant: Variant) -> list[int]:
        return [i for i in self.inputs.sample if self._run(variant, i) != self._run(variant, i)]

    def _run(self, variant: Variant, index: int) -> Replay:
        return self._runner.replay(variant, self.inputs.graph_stream, index)

    def _slowest_gold_run(self) -> float:
        self._run(GOLD, 0)  # This one also starts the driver, so it is not timed.
        slowest = 0.0
        for index in self.inputs.sample:
            began = time.perf_counter()
            self._run(GOLD, index)
            slowest = max(slowest, time.perf_counter() - began)
        return slowest
