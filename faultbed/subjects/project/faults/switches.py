"""A user's C or Python program whose faults stand behind switches: one build serves all."""

import time
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from faultbed.formats.tables.frames import frame_of
from faultbed.harness.builds.command import BUILD_ADVICE, is_linked, program_name
from faultbed.harness.builds.slots import Slots
from faultbed.harness.limits import build_seconds_allowed
from faultbed.harness.runner import Runner
from faultbed.harness.runners.caching import RecallingRunner
from faultbed.harness.runners.decision_trees import Decisions
from faultbed.harness.runners.marked_runs import MarkedRuns
from faultbed.harness.runners.switched_suite import SwitchedSuiteRunner
from faultbed.subjects.project.faults.find_switches import find_switches
from faultbed.subjects.project.processes import TestedSubject
from faultbed.subjects.project.project import OwnSubject
from faultbed.subjects.protocol.context import ExperimentFile, GraphPlan
from faultbed.subjects.protocol.specs import SubjectSpec
from faultbed.support.errors import InputError
from faultbed.support.workspace import Workspace

# Past this many runs for each input, a partial graph is likely to be quicker.
MANY_RUNS = 100


class SubjectWithSwitches(OwnSubject):
    """What a whole program with switches has in common with a function that has them."""

    method = "switches"

    def find_faults(self, spec: SubjectSpec) -> None:
        assert spec.switches
        self._switches = find_switches(self.project.source.folder, spec.switches)
        self.seeded = dict.fromkeys(self._switches, 1.0)
        self.digest = self.project.source.digest + self.project.tests_digest

    def source(self, repaired: Collection[int] = ()) -> str:
        return "".join(
            f"Fault {number}: {switch.file}, line {switch.line}\n  {switch.text}\n"
            for number, switch in self._switches.items()
        )

    def describe_faults(self, count: int) -> pd.DataFrame:
        rows = [(number, switch.file, switch.line) for number, switch in self._switches.items()]
        return frame_of(rows, ["fault", "file", "line"])

    def cost_of(self, plan: GraphPlan) -> str | None:
        return _cost_of_splitting(self, plan)


class SwitchedTests(TestedSubject):
    """A whole program whose variants are settled by the switches that each run asks about."""

    def keep_tests(self) -> None:
        super().keep_tests()
        self._recalled: Runner | None = None

    @property
    def recalling(self) -> Runner:
        assert self.suite is not None
        if not self._recalled:
            self._recalled = RecallingRunner(self.runner, self.graph_stream, self.suite)
        return self._recalled

    def cost_of(self, plan: GraphPlan) -> str | None:
        return ((_cost_of_splitting(self, plan) or "") + self.saved_note()).strip()


class SwitchesSubject(SwitchedTests, SubjectWithSwitches):
    @staticmethod
    def accepts(experiment: ExperimentFile) -> bool:
        spec = experiment.subject
        return bool(spec and spec.switches and not spec.function)

    def start(self, spec: SubjectSpec, workspace: Workspace) -> None:
        self.find_faults(spec)
        self.digest += self.oracle_keys(spec)
        cache, source = self.open_cache(), self.project.source
        faults = len(self.seeded)
        slots, began = Slots(spec, self.project, workspace, faults), time.monotonic()
        built = slots.build(source)
        seconds = build_seconds_allowed(time.monotonic() - began)
        if spec.switches == "c" and not any(map(is_linked, built.folder.rglob("*"))):
            raise not_linked(spec)
        self.take_reference(spec, slots, lambda: slots.another(built, source), faults)
        self.voice_doubts(spec)
        # The baseline does not show the switches that the build asked about.
        oracle, from_baseline = self.reference.oracle, not built.consulted
        decisions = Decisions(oracle, cache, self.salt(spec), from_baseline=from_baseline)
        self.resources.callback(decisions.close)
        self._runs = MarkedRuns(
            self.reference, decisions, lambda on: slots.build_with(source, on, seconds)
        )
        self.runner = self.resources.enter_context(SwitchedSuiteRunner(faults, self._runs))

    def closing_doubts(self) -> Iterator[str]:
        yield from super().closing_doubts()
        if self._runs.has_failed_builds:
            yield (
                "The build runs the tests or the program, and fails with some faults present. "
                "Those variants were built without their faults, so their counts leave out any "
                f"effect on what the build makes. {BUILD_ADVICE}"
            )


def not_linked(spec: SubjectSpec) -> InputError:
    return InputError(f'subject.build: it must make {program_name(spec)}, linked with "$FAULTBED".')


def _cost_of_splitting(subject: OwnSubject, plan: GraphPlan) -> str | None:
    if plan.partial:
        return None
    runs = [
        subject.runner.replay(subject.seeded, subject.graph_stream, index)
        for index in subject.sample
    ]
    each = np.mean([2 ** len(set(run.fired) & set(plan.known)) for run in runs])
    advice = " With --set graph.partial=true it takes fewer." if each > MANY_RUNS else ""
    return f"This graph takes roughly {each * subject.graph_inputs:,.0f} runs.{advice}"
