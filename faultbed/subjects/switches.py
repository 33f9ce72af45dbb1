"""A user's C or Python program whose faults stand behind switches: one build serves all."""

import time
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from faultbed.errors import InputError
from faultbed.harness.own.limits import GOLD_SECONDS, seconds_allowed
from faultbed.harness.own.project import Project
from faultbed.harness.own.recalling import RecallingRunner
from faultbed.harness.own.spec import SubjectSpec
from faultbed.harness.own.suite import Case
from faultbed.harness.own.switches import SwitchedBuild, find_switches
from faultbed.harness.runner import GOLD, Replay, Runner, Variant, Words
from faultbed.harness.switched import SwitchedRunner
from faultbed.harness.workspace import Workspace
from faultbed.subjects.own import OwnSubject
from faultbed.subjects.terms import ExperimentFile, GraphPlan

# Past this many runs for each input, a partial graph is likely to be quicker.
MANY_RUNS = 100


class SwitchesSubject(OwnSubject):
    method = "switches"
    runner: SwitchedRunner

    @staticmethod
    def accepts(experiment: ExperimentFile) -> bool:
        return bool(experiment.subject and experiment.subject.switches)

    def start(self, spec: SubjectSpec, project: Project, workspace: Workspace) -> None:
        assert spec.switches
        self._switches = find_switches(project.source.folder, spec.switches)
        self.seeded = dict.fromkeys(self._switches, 1.0)
        self.digest = project.source.digest + project.tests_digest
        tests = project.tests
        self.suite = np.arange(len(tests), dtype=np.uint64) if spec.run else _arguments(tests)
        build, timeout = SwitchedBuild(spec, project, workspace), spec.timeout or GOLD_SECONDS
        runner = SwitchedRunner(lambda own, _: build.drivers(len(self.seeded), timeout, own))
        self.runner = self.resources.enter_context(runner)
        self._forks = bool(spec.run)
        self._recalled = RecallingRunner(runner, self.graph_stream, self.inputs)
        if not spec.timeout:
            timeout = seconds_allowed(self._slowest_gold_run())
            runner.retire()  # Its next drivers get the new time-out.

    @property
    def recalling(self) -> Runner:
        """A fork for each run is slow beside a look-up. A function's call is not."""
        return self._recalled if self._forks and self.repeatable else self.runner

    def unrepeatable(self, variant: Variant) -> Sequence[int]:
        return [i for i in self.sample if self._run(variant, i) != self._run(variant, i)]

    def source(self, repaired: Collection[int] = ()) -> str:
        return "".join(
            f"Fault {number}: {switch.file}, line {switch.line}\n  {switch.text}\n"
            for number, switch in self._switches.items()
        )

    def describe_faults(self, count: int) -> pd.DataFrame:
        rows = [(number, switch.file, switch.line) for number, switch in self._switches.items()]
        return pd.DataFrame(rows, columns=["fault", "file", "line"])

    def cost_of(self, plan: GraphPlan) -> str | None:
        if plan.partial:
            return None
        checked = [set(self._run(self.seeded, i).fired) & set(plan.known) for i in self.sample]
        each = np.mean([2 ** len(faults) for faults in checked])
        advice = " With --set graph.partial=true it takes fewer." if each > MANY_RUNS else ""
        runs = each * self.graph_inputs
        return f"This graph takes one build and roughly {runs:,.0f} runs.{advice}"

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


def _arguments(tests: Sequence[Case]) -> Words | None:
    """A function's tests as its arguments."""
    numbers = [" ".join(test.arguments) for test in tests]
    if wrong := [text for text in numbers if not text.isdecimal() or int(text) >= 2**64]:
        raise InputError(
            f"subject.tests: a function's test is one number below 2^64, not {wrong[0]!r}."
        )
    return np.array(list(map(int, numbers)), dtype=np.uint64) if numbers else None
