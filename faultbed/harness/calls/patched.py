"""Runs a usage driver on a user's own patches, with a build for each set of them."""

import functools
import hashlib

import numpy as np

from faultbed.harness.builds.project_files import ProjectFiles
from faultbed.harness.builds.slots import Files
from faultbed.harness.calls import rows
from faultbed.harness.calls.baseline import Baseline
from faultbed.harness.calls.batches import CallBatch, Calls
from faultbed.harness.calls.executor import CallExecutor
from faultbed.harness.calls.runner import CalledBuilds, CalledRunner, not_built
from faultbed.harness.runner import Stream, Variant
from faultbed.harness.runners.patched import files_with
from faultbed.patches.draft import ConflictError, Draft

# Nothing shows which inputs a patch affects, so each is tried on this many in a process each.
FRESH_INPUTS = 2_000


class CalledPatchesRunner(CalledRunner):
    """A variant runs all the graph's inputs at once, and is then recalled, so it is built once."""

    def __init__(self, executor: CallExecutor, project: ProjectFiles) -> None:
        super().__init__(executor)
        self._project, self._source = project, Draft(project.source.folder)
        self._baseline, self._salt = executor.baseline_of(executor.reference), executor.salt()
        self._builds = CalledBuilds[frozenset[int]](
            executor, lambda present: executor.slots.build(project.source, self._files(present))
        )
        self._keys = functools.cache(self._key_for)

    @property
    def baseline(self) -> Baseline:
        return self._baseline

    def build_error(self, variant: Variant) -> str | None:
        self._key_of(variant)
        return self._builds.errors.get(frozenset(variant))

    def conflict(self, variant: Variant) -> str | None:
        return None if self._key_of(variant) else self.build_error(variant)

    def _replay_faulty(
        self, variant: Variant, batch: CallBatch, right: Calls
    ) -> tuple[Calls, list[int]]:
        """Make the call. Every fault present counts as fired, since any may have."""
        return self._call(variant, batch, right), sorted(variant)

    def _shown(self, variant: Variant, batch: CallBatch) -> str | None:
        with self._builds.using(frozenset(variant)) as build:
            return build.program.shown(batch) if build else None

    def _run_faulty(self, variant: Variant, stream: Stream, inputs: range) -> Calls:
        if not self._blocks.hold(stream, inputs):
            return self._run_now(variant, stream, inputs)
        if (failures := self._failures(variant, inputs)) is None:
            return not_built(len(inputs), variant)
        calls, places = self._baseline.on(stream, inputs), failures[rows.PLACE].astype(np.int64)
        calls.status[places - inputs.start] = failures[rows.STATUS]
        calls.output[places - inputs.start] = failures[rows.OUTPUT]
        return calls

    def _run_now(self, variant: Variant, stream: Stream, inputs: range) -> Calls:
        right = self._baseline.on(stream, inputs)
        saved = rows.saved_row(self._executor.cache, self._key_of(variant))
        leaks = bool(saved and saved.leaks) or self._has_a_leaking_fault(variant)
        batch = self._batch(stream, inputs)
        return self._call(variant, batch.alone() if leaks else batch, right)

    def _call(self, variant: Variant, batch: CallBatch, right: Calls) -> Calls:
        with self._builds.using(frozenset(variant)) as build:
            if not build:
                return not_built(len(batch.numbers), variant)
            return self._checked(build.program, batch, right)

    def _measure_row(self, variant: Variant) -> rows.StreamRow | None:
        is_alone = len(variant) == 1
        fresh, leaks = FRESH_INPUTS * is_alone, not is_alone and self._has_a_leaking_fault(variant)
        with self._builds.using(frozenset(variant)) as build:
            if not build:
                return None
            key = self._key_of(variant)
            return self._row_for(rows.RowRequest(key, build.program, fresh=fresh, leaks=leaks))

    def _has_a_leaking_fault(self, variant: Variant) -> bool:
        return any(row and row.leaks for row in (self.row({fault: 1.0}) for fault in variant))

    def _key_of(self, variant: Variant) -> str:
        return self._keys(frozenset(variant))

    def _key_for(self, present: frozenset[int]) -> str:
        """Return a hash of the variant's files, or "" if its changes conflict."""
        try:
            described = repr((self._salt, self._files(frozenset()), self._files(present)))
        except ConflictError as error:
            self._builds.errors[present] = str(error)
            return ""
        return hashlib.sha256(described.encode()).hexdigest()

    def _files(self, present: frozenset[int]) -> Files:
        return files_with(present, self._executor.setup.settings, self._project, self._source)
