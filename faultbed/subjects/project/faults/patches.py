"""Faults or repairs that are given as patches, to a program in any language."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from faultbed.harness.checks.imports import imports_from_outside
from faultbed.harness.checks.partial_copies import CopyResolver, ResultsWith
from faultbed.harness.executors.base import Executor
from faultbed.harness.executors.processes import ProcessExecutor
from faultbed.harness.runner import Runner
from faultbed.harness.runners.patched import PatchedRunner, files_with
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.patches.draft import ConflictError, Draft
from faultbed.subjects.project.faults.base import ProjectFaults
from faultbed.support.data_frames import frame_of
from faultbed.support.errors import InputError

TEST_FILE = re.compile(r"(^|/)(test_[^/]*|[^/]*_test|conftest)\.py$")


class PatchFaults(ProjectFaults):
    method = "patches"

    def start(self, executor: Executor) -> Runner:
        assert isinstance(executor, ProcessExecutor)
        self._slots = executor.new_slots()
        executor.run_reference(self._slots, self._build_reference)
        warnings, has_changed = self._settle_partial_copies(executor.results_with)
        if has_changed:
            executor.run_reference(self._slots, self._build_reference)
        changed = [step.name for change in self.files.changes for step in change.steps]
        outside = imports_from_outside(changed, executor.reference)
        executor.check_reference(warnings, outside, self._changed_tests())
        self._runner = PatchedRunner(
            self.files, executor.reference, executor.cache, executor.salt()
        )
        return self._adopt(self._runner)

    def digest(self) -> str:
        spec, gold = self._spec, self.files.gold_source
        commands = spec.build, spec.run, spec.gold, spec.tolerance, spec.timeout
        return self._digest_with(gold.digest if gold else "", commands)

    def source(self, repaired: Collection[int] = ()) -> str:
        role, text = "Fault" if self._spec.faults else "Repair of fault", ""
        for change in self.files.changes:
            text += f"{role} {change.number}, from {Path(change.origin).name}\n"
            text += "".join(step.text() for step in change.steps)
        return text

    def table(self, introduced: Sequence[int] = ()) -> pd.DataFrame:
        rows = [(change.number, change.origin, *change.place) for change in self.files.changes]
        table = frame_of(rows, ["fault", "origin", "file", "line"])
        return table.astype({"line": "Int64"}) if table["line"].hasnans else table

    def leave_out_flaky(self, executor: Executor) -> str | None:
        if self._runner.has_failed_builds and not self._spec.gold:
            # If this fails too, the machine is to blame and not the variants.
            self._slots.remove(self._build_reference())
        return executor.leave_out_flaky()

    def _build_reference(self) -> Slot:
        spec, files = self._spec, self.files
        if spec.gold:
            return self._slots.for_command(spec.gold)
        if files.gold_source:
            return self._slots.build(files.gold_source)
        return self._build_repaired()

    def _build_repaired(self) -> Slot:
        files = self.files
        try:
            changed = files_with(frozenset(), self._spec, files, Draft(files.source.folder))
        except ConflictError as error:
            raise InputError(
                f"subject.repairs: the reference version needs every repair, but {error}"
            ) from None
        return self._slots.build(files.source, changed)

    def _adopt(self, runner: Runner) -> Runner:
        self.seeded = dict.fromkeys(range(1, len(self.files.changes) + 1), 1.0)
        self._job.resources.enter_context(runner)
        self.has_gold = bool(self._spec.faults or runner.separate_gold)
        if self._job.setup.testing and (conflict := runner.conflict(self.seeded)):
            raise InputError(
                f"subject.faults: testing starts with every fault present, but {conflict} Run "
                "`faultbed matrix`, and give its folder as subject.matrix in place of the program."
            )
        return runner

    def _settle_partial_copies(self, results_with: ResultsWith) -> tuple[list[str], bool]:
        """Decide whether each changed copy deletes the files that it lacks.

        Return the warnings, and whether that has changed the version with every repair.
        """
        resolver, before = CopyResolver(self.files, self._spec, results_with), self.source()
        self.files = replace(self.files, changes=resolver.changes)
        return resolver.warnings, bool(self._spec.repairs) and self.source() != before

    def _changed_tests(self) -> Iterator[str]:
        changes = self.files.changes if self._spec.framework == "pytest" else []
        touching = [c for c in changes if any(TEST_FILE.search(step.name) for step in c.steps)]
        if touching:
            yield (
                f"{', '.join(change.label for change in touching)} also changes the tests. A test "
                "that a variant lacks counts as failed. Leave the tests' changes out, so that "
                "every variant meets the same tests."
            )
