"""An oracle for faults that nobody chose, some of which loop for ever or eat memory."""

from collections.abc import Mapping, Sequence

from faultbed.harness.frameworks.suite import Run, RunMode, Suite
from faultbed.harness.limits import Limits, resources_allowed
from faultbed.harness.oracle.oracle import Oracle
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
        self._known_limits: dict[int, Limits] = {}

    def observe(self, slot: Slot, tests: Sequence[int]) -> list[CompletedRun]:
        return self.observe_all(slot, [Run(test, mode=RunMode.QUICK) for test in tests])

    def observe_some(
        self, slot: Slot, wanted: Sequence[Run], alone: bool = False
    ) -> list[CompletedRun]:
        runs = super().observe_some(slot, wanted, alone)
        for run, ran in zip(wanted, runs, strict=False):
            if ran.ending == "timeout":
                self._hanging.add(_faults_in(run))
        return runs

    def allow_for_switches(self, seconds: Mapping[int, float]) -> None:
        """Raise the time limits, given what each test takes with switches written in."""
        self.switched_seconds, self._known_limits = dict(seconds), {}

    def adopt(self, baseline: Mapping[int, CompletedRun]) -> None:
        super().adopt(baseline)
        self._known_limits = {}

    def _needs_quiet(self, run: Run, ran: CompletedRun) -> bool:
        """Run only a variant's first time-out again while nothing else runs.

        Every run has its full limit, and the clock leaves out any wait for a processor.
        """
        faults = _faults_in(run)
        if ran.ending == "timeout" and faults and faults in self._hanging:
            return False
        return super()._needs_quiet(run, ran)

    def _limits(self, test: int) -> Limits:
        if not self.baseline:
            return super()._limits(test)
        # The limits take as long to work out as a quick test takes to run.
        if test not in self._known_limits:
            usual = super()._limits(test)
            at_least = SWITCHED_ALLOWANCE * self.switched_seconds.get(test, 0)
            self._known_limits[test] = usual._replace(
                seconds=self._spec.timeout or max(usual.seconds, at_least),
                resources=resources_allowed(self.baseline[test].resources),
            )
        return self._known_limits[test]


def _faults_in(run: Run) -> frozenset[int]:
    return run.patched.union(run.on)
