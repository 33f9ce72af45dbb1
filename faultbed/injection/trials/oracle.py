"""An oracle for faults that nobody chose, some of which loop for ever or eat memory."""

from collections.abc import Mapping, Sequence

from faultbed.harness.frameworks.suite import RunMode, Suite, Trial
from faultbed.harness.limits import resources_allowed
from faultbed.harness.oracle.oracle import Oracle, Run
from faultbed.harness.runtime.launching.messages import CompletedRun, Slot
from faultbed.support.shared_lock import SharedLock

# A test may always take this many times what it took with every switch written in.
SWITCHED_ALLOWANCE = 3


class SeedingOracle(Oracle):
    """Limits each test's memory and writing, and allows for the time that switches add to it."""

    def __init__(self, suite: Suite, turns: SharedLock, reference: Slot) -> None:
        super().__init__(suite, turns, reference)
        self.switched_seconds: dict[int, float] = {}
        self._hanging: set[frozenset[int]] = set()
        self._trials: dict[int, Trial] = {}

    def observe(
        self, slot: Slot, tests: Sequence[int], keep_output: bool = False
    ) -> list[CompletedRun]:
        return self.observe_all(
            slot, [Run(test, mode=RunMode.QUICK) for test in tests], keep_output
        )

    def observe_some(
        self, slot: Slot, wanted: Sequence[Run], keep_output: bool = False, alone: bool = False
    ) -> list[CompletedRun]:
        runs = super().observe_some(slot, wanted, keep_output, alone)
        for run, ran in zip(wanted, runs, strict=False):
            if ran.ending == "timeout":
                self._hanging.add(_faults_in(run))
        return runs

    def allow_for_switches(self, seconds: Mapping[int, float]) -> None:
        """Raise the time limits, given what each test takes with switches written in."""
        self.switched_seconds, self._trials = dict(seconds), {}

    def adopt(self, baseline: Mapping[int, CompletedRun]) -> None:
        super().adopt(baseline)
        self._trials = {}

    def _needs_quiet(self, run: Run, ran: CompletedRun) -> bool:
        """Run only a variant's first time-out again while nothing else runs.

        Every run has its full limit, and the clock leaves out any wait for a processor.
        """
        faults = _faults_in(run)
        if ran.ending == "timeout" and faults and faults in self._hanging:
            return False
        return super()._needs_quiet(run, ran)

    def _trial(self, run: Run) -> Trial:
        if not self.baseline:
            return super()._trial(run)
        # The limits take as long to work out as a quick test takes to run.
        if run.test not in self._trials:
            usual = super()._trial(Run(run.test))
            at_least = SWITCHED_ALLOWANCE * self.switched_seconds.get(run.test, 0)
            self._trials[run.test] = usual._replace(
                seconds=self._spec.timeout or max(usual.seconds, at_least),
                resources=resources_allowed(self.baseline[run.test].resources),
            )
        return self._trials[run.test]._replace(on=run.on, mode=run.mode)


def _faults_in(run: Run) -> frozenset[int]:
    return run.patched.union(run.on)
