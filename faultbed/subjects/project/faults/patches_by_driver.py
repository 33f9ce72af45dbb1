"""Faults or repairs that are given as patches, and run on the inputs of a usage driver."""

from collections.abc import Sequence
from contextlib import closing

import pandas as pd

from faultbed.harness.builds.slots import Files
from faultbed.harness.calls.batches import CallBatch
from faultbed.harness.calls.executor import CallExecutor
from faultbed.harness.calls.patched import CalledPatchesRunner
from faultbed.harness.executors.base import Executor
from faultbed.harness.oracle.oracle import STATUS_BITS, Result
from faultbed.harness.runner import Runner
from faultbed.subjects.project.faults.patches import PatchFaults
from faultbed.subjects.protocol.faults import with_witnesses
from faultbed.support.parallel import in_order


class DriverPatchFaults(PatchFaults):
    def start(self, executor: Executor) -> Runner:
        assert isinstance(executor, CallExecutor)
        self._executor, self._slots = executor, executor.slots
        executor.start(self._build_repaired())
        warnings, has_changed = self._settle_partial_copies(self._first_results)
        if has_changed:
            executor.start(self._build_repaired())
        self._job.log.warn(*warnings)
        self._calls = CalledPatchesRunner(executor, self.files)
        return self._adopt(self._calls)

    def digest(self) -> str:
        return super().digest() + repr((self._spec.function, self._spec.isolation))

    def table(self, introduced: Sequence[int] = ()) -> pd.DataFrame:
        alone = [{fault: 1.0} for fault in self.seeded]
        rows = in_order(self._calls.row, alone, self._job.setup.workers)
        witnesses = [row.witness if row and row.failed else None for row in rows]
        return with_witnesses(super().table(), witnesses)

    def leave_out_flaky(self, executor: Executor) -> str | None:
        return None

    def _first_results(self, files: Files) -> list[Result]:
        """Return the first inputs' results with those files, in the form of a test's."""
        executor, slot = self._executor, self._slots.build(self.files.source, files)
        with closing(executor.program_in(slot)) as program:
            calls = program.call(CallBatch(executor.first_numbers, executor.pool.limit))
        self._slots.remove(slot)
        each = zip(calls.status.tolist(), calls.output.tolist(), strict=True)
        return [(status, output << STATUS_BITS) for status, output in each]
