"""A user's program in any language, whose faults or repairs are patches."""

import hashlib
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from faultbed.formats.tables.frames import frame_of
from faultbed.harness.builds.slots import Slots
from faultbed.harness.checks.imports import imports_from_outside
from faultbed.harness.checks.partial_copies import Settling
from faultbed.harness.runners.patched import PatchedRunner, files_with
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.patches.draft import ConflictError, Draft
from faultbed.subjects.project.processes import TestedSubject
from faultbed.subjects.protocol.context import ExperimentFile, GraphPlan
from faultbed.subjects.protocol.specs import SubjectSpec
from faultbed.support.errors import InputError
from faultbed.support.text import counted
from faultbed.support.workspace import Workspace

# Past this many builds, the user is told what a partial graph would save.
MANY_BUILDS = 64
TEST_FILE = re.compile(r"(^|/)(test_[^/]*|[^/]*_test|conftest)\.py$")


class PatchesSubject(TestedSubject):
    method = "patches"
    runner: PatchedRunner

    @staticmethod
    def accepts(experiment: ExperimentFile) -> bool:
        spec = experiment.subject
        return bool(spec and (spec.faults or spec.repairs))

    def start(self, spec: SubjectSpec, workspace: Workspace) -> None:
        self._spec, cache = spec, self.open_cache()
        self._slots = Slots(spec, self.project, workspace)
        self.seeded = dict.fromkeys(range(1, len(self.project.changes) + 1), 1.0)
        self.take_reference(spec, self._slots, self._build_reference)
        doubts = self._settle_copies()
        project = self.project
        changed = [step.name for change in project.changes for step in change.steps]
        self.voice_doubts(
            spec, doubts, imports_from_outside(changed, self.reference), self._changed_tests()
        )
        runner = PatchedRunner(project, self.reference, cache, self.salt(spec))
        self.runner = self.resources.enter_context(runner)
        self.has_gold = bool(spec.faults or runner.separate_gold)
        gold = project.gold_source.digest if project.gold_source else ""
        commands = spec.build, spec.run, spec.gold, spec.tolerance, spec.timeout
        described = repr((project.source.digest, gold, commands, project.tests_digest))
        self.digest = hashlib.sha256(described.encode()).hexdigest()
        self.digest += self.source() + self.oracle_keys(spec)
        if self.setup.testing and (conflict := runner.conflict(self.seeded)):
            raise InputError(
                f"subject.faults: testing starts with every fault present, but {conflict} Run "
                "`faultbed matrix`, and give its folder as subject.matrix in place of the program."
            )

    def leave_out_flaky(self) -> str | None:
        if self.runner.has_failed_builds and not self._spec.gold:
            # If this fails too, the machine is to blame and not the variants.
            self._slots.remove(self._build_reference())
        return super().leave_out_flaky()

    def _build_reference(self) -> Slot:
        spec, project = self._spec, self.project
        if spec.gold:
            return self._slots.for_command(spec.gold)
        if project.gold_source:
            return self._slots.build(project.gold_source)
        try:
            files = files_with(frozenset(), spec, project, Draft(project.source.folder))
        except ConflictError as error:
            raise InputError(
                f"subject.repairs: the reference version needs every repair, but {error}"
            ) from None
        return self._slots.build(project.source, files)

    def _settle_copies(self) -> list[str]:
        settling, before = Settling(self.project, self.reference), self.source()
        self.project = replace(self.project, changes=settling.changes)
        if self._spec.repairs and self.source() != before:
            self.take_reference(self._spec, self._slots, self._build_reference)
        return settling.doubts

    def _changed_tests(self) -> Iterator[str]:
        changes = self.project.changes if self._spec.framework == "pytest" else []
        touching = [c for c in changes if any(TEST_FILE.search(step.name) for step in c.steps)]
        if touching:
            yield (
                f"{', '.join(change.label for change in touching)} also changes the tests. A test "
                "that a variant lacks counts as failed. Leave the tests' changes out, so that "
                "every variant meets the same tests."
            )

    def source(self, repaired: Collection[int] = ()) -> str:
        role, text = "Fault" if self._spec.faults else "Repair of fault", ""
        for change in self.project.changes:
            text += f"{role} {change.number}, from {Path(change.origin).name}\n"
            text += "".join(step.text() for step in change.steps)
        return text

    def describe_faults(self, count: int) -> pd.DataFrame:
        rows = [(change.number, change.origin, *change.place) for change in self.project.changes]
        table = frame_of(rows, ["fault", "origin", "file", "line"])
        return table.astype({"line": "Int64"}) if table["line"].hasnans else table

    def cost_of(self, plan: GraphPlan) -> str:
        builds = plan.partial_size if plan.partial else 2 ** len(plan.known)
        takes = "takes up to" if plan.partial else "takes"
        runs = counted(builds * self.graph_inputs, "run")
        message = f"This graph {takes} {counted(builds, 'build')} and {runs}."
        message += self.saved_note()
        if builds > max(MANY_BUILDS, plan.partial_size):
            seconds = self.reference.seconds_for(self.reference.kept[: self.graph_inputs])
            minutes = builds * seconds / self.setup.workers / 60
            message += (
                f" The runs alone need about {minutes:,.1f} minutes. With --set "
                f"graph.partial=true it takes up to {plan.partial_size:,} builds."
            )
        return message
