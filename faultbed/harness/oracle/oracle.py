"""Turns runs into results that can be compared, and confirms those that chance may have caused."""

import signal
import threading
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from faultbed.harness.frameworks.suite import Run, Suite
from faultbed.harness.limits import GOLD_BYTES, Limits, bytes_allowed, seconds_allowed
from faultbed.harness.oracle.tolerance import normalised
from faultbed.harness.runner import RunStatus
from faultbed.harness.runtime.launching.messages import CompletedRun, Slot, digest_of
from faultbed.support.shared_lock import SharedLock

T = TypeVar("T")
Result = tuple[int, int]
"""A `RunStatus`, and a number that stands for the output."""

PASSED: Result = RunStatus.FINISHED, 0
# The number for an output is its hash, followed by this many bits for the exit status or signal.
STATUS_BITS = 8
# No exit status is this, so a flood differs from every run that ends.
FLOODED = 2**STATUS_BITS
CUT_OFF: dict[str, Result] = {
    "timeout": (RunStatus.TIMEOUT, 0),
    "flood": (RunStatus.FINISHED, FLOODED),
    "unstartable": (RunStatus.CRASH, 0),
}
# A test's 1st, 10th, 100th and so on failure is run again. That finds a flaky test at little cost.
CONFIRMED = frozenset(10**power for power in range(10))
LARGEST_JOB = 1_000
SHOWN_BYTES = 200


class JudgedRun(NamedTuple):
    """A run with its result. One that causes a warning must not be saved in the cache."""

    test: int
    result: Result
    ran: CompletedRun
    may_be_saved: bool = True


class _FoundOnDemand(dict[int, T]):
    """A value for each test, which is found when it is first asked for."""

    def __init__(self, find: Callable[[int], T]) -> None:
        self._find = find

    def __missing__(self, test: int) -> T:
        return self.setdefault(test, self._find(test))


class Oracle:
    """Runs tests, and compares their results with those of the reference version.

    The `baseline` is the reference's first run of each test, and sets every variant's limits. It is
    made when it is first needed, so the inputs may be endless. `failures` counts each test's
    results that were not as `expected`. With some faults, the `flaky` tests did not repeat, the
    `vanished` ones failed with no failure of their own to show, and the `skipped` ones were skipped
    though the reference runs them.
    """

    def __init__(self, suite: Suite, turns: SharedLock, reference: Slot) -> None:
        self._reference = reference
        self.suite, self._turns, self._spec = suite, turns, suite.spec
        self.by_status = suite.gives_verdicts or suite.spec.verdict == "exit"
        self.most_at_once = len(suite.inputs.checked) if suite.runs_whole else LARGEST_JOB
        self.one_at_a_time = False
        self.baseline = _FoundOnDemand(self._first_run)
        self.expected = _FoundOnDemand(lambda test: self.result(test, self.baseline[test]))
        self.failures = Counter[int]()
        self.flaky: set[int] = set()
        self.vanished: set[int] = set()
        self.skipped: set[int] = set()
        self.cpu_seconds = 0.0
        self._lock = threading.Lock()

    def adopt(self, baseline: Mapping[int, CompletedRun]) -> None:
        """Take those runs of the reference as the baseline of their tests."""
        self.baseline.update(baseline)
        self.expected.clear()

    def judge(self, slot: Slot, wanted: Sequence[Run], alone: bool = False) -> list[JudgedRun]:
        """Make and judge the first runs: all of them, or as many as a few seconds allow."""
        done = zip(wanted, self.observe_some(slot, wanted, alone=alone), strict=False)
        judged = [JudgedRun(run.test, self.verdict(run.test, ran), ran) for run, ran in done]
        suspect = [place for place, each in enumerate(judged) if self._needs_confirming(each)]
        again = self.observe_all(slot, [wanted[place] for place in suspect])
        for place, ran in zip(suspect, again, strict=True):
            test, first, _, _ = judged[place]
            if self.result(test, ran) != first:
                with self._lock:
                    self.flaky.add(test)
                (last,) = self.observe_some(slot, [wanted[place]], alone=True)
                judged[place] = JudgedRun(test, self.result(test, last), last, may_be_saved=False)
        for place, (test, result, ran, _) in enumerate(judged):
            has_vanished = self.suite.lacks(ran) and result != self.expected[test]
            if has_vanished or self.is_newly_skipped(test, ran):
                with self._lock:
                    (self.vanished if has_vanished else self.skipped).add(test)
                judged[place] = JudgedRun(test, result, ran, may_be_saved=False)
        return judged

    def is_newly_skipped(self, test: int, ran: CompletedRun) -> bool:
        return ran.caveat == "skipped" and self.baseline[test].caveat != "skipped"

    def observe(self, slot: Slot, tests: Sequence[int]) -> list[CompletedRun]:
        """Run the tests with every switch off, and record no failures."""
        return self.observe_all(slot, [Run(test) for test in tests])

    def note_failures(self, tests: Sequence[int]) -> None:
        """Count failures that an earlier job saved."""
        with self._lock:
            self.failures.update(tests)

    def result(self, test: int, ran: CompletedRun) -> Result:
        if ran.ending != "exit":
            return CUT_OFF[ran.ending]
        digest = 0 if self.by_status else ran.digest
        if self._spec.tolerance:
            expected = self.baseline[test].output
            digest = digest_of(normalised(ran.output, expected, self._spec.tolerance))
        if ran.status == -signal.SIGFPE:
            return RunStatus.TRAP, digest << STATUS_BITS
        status = RunStatus.CRASH if ran.status < 0 else RunStatus.FINISHED
        return status, digest << STATUS_BITS | abs(ran.status)

    def shown(self, slot: Slot, test: int, on: Sequence[int] = ()) -> str:
        """Run a test, and return its output for people to read."""
        (ran,) = self.observe_all(slot, [Run(test, on, keep_output=True)])
        if self.suite.gives_verdicts and ran.ending == "exit" and ran.status >= 0:
            return ran.text[:SHOWN_BYTES]
        quoted = repr(ran.output[:SHOWN_BYTES]).removeprefix("b")
        ending = f"status {ran.status}" if ran.ending == "exit" else ran.ending
        return f"{quoted}, {ending}"

    def verdict(self, test: int, ran: CompletedRun) -> Result:
        """Return a run's result. A framework's test that the reference fails always agrees."""
        is_judged = self._spec.repairs or self.expected[test] == PASSED
        if self.suite.gives_verdicts and not is_judged:
            return self.expected[test]
        return self.result(test, ran)

    def _needs_confirming(self, judged: JudgedRun) -> bool:
        if judged.result == self.expected[judged.test]:
            return False
        with self._lock:
            self.failures[judged.test] += 1
            is_due = self.failures[judged.test] in CONFIRMED or judged.test in self.flaky
        return is_due and not _may_be_load(judged.ran)

    def observe_all(self, slot: Slot, wanted: Sequence[Run]) -> list[CompletedRun]:
        runs: list[CompletedRun] = []
        while len(runs) < len(wanted):
            runs += self.observe_some(slot, wanted[len(runs) : len(runs) + self.most_at_once])
        return runs

    def observe_some(
        self, slot: Slot, wanted: Sequence[Run], alone: bool = False
    ) -> list[CompletedRun]:
        """Make at least the first of the runs, and record no failures."""
        # Finding a limit may run the reference, which must not happen while a turn is held.
        limits = {run.test: self._limits(run.test) for run in wanted}.__getitem__
        with self._turns.alone() if alone or self.one_at_a_time else self._turns.shared():
            runs = self._timed(self.suite.run(slot, wanted, limits))
        if suspect := [p for p, ran in enumerate(runs) if self._needs_quiet(wanted[p], ran)]:
            with self._turns.alone():
                again = self.suite.run_all(slot, [wanted[place] for place in suspect], limits)
            for place, ran in zip(suspect, self._timed(again), strict=True):
                runs[place] = ran
        return runs

    def _first_run(self, test: int) -> CompletedRun:
        with self._turns.shared():
            return self._timed(self.suite.run(self._reference, [Run(test)]))[0]

    def _needs_quiet(self, run: Run, ran: CompletedRun) -> bool:
        return _may_be_load(ran)

    def _timed(self, runs: list[CompletedRun]) -> list[CompletedRun]:
        with self._lock:
            self.cpu_seconds += sum(ran.cpu_seconds for ran in runs)
        return runs

    def _limits(self, test: int) -> Limits:
        if not self.baseline:
            return self.suite.reference_limits
        first = self.baseline[test]
        size = GOLD_BYTES if self.by_status else bytes_allowed(first.size)
        return Limits(self._spec.timeout or seconds_allowed(first.seconds), size)


def succeeds(result: Result) -> bool:
    """Return whether the run ended with an exit status of 0."""
    status, output = result
    exit_status = output % 2**STATUS_BITS
    return status == RunStatus.FINISHED and output != FLOODED and exit_status == 0


def _may_be_load(ran: CompletedRun) -> bool:
    """Return whether a busy machine may have slowed the test, refused it or killed it."""
    return ran.ending in ("timeout", "unstartable") or ran.status == -signal.SIGKILL
