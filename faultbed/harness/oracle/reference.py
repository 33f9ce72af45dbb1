"""Runs the reference version, which every other is compared with, and finds its flaky tests."""

import hashlib
import re
import time
from collections.abc import Callable, Sequence

from faultbed.harness.builds.slots import Slots
from faultbed.harness.frameworks.suite import Run, Suite
from faultbed.harness.oracle.oracle import PASSED, Oracle
from faultbed.harness.runtime.launching.messages import CompletedRun, Slot
from faultbed.support.errors import InputError
from faultbed.support.parallel import in_order

# Every test runs twice. A quick suite gets more rounds, for as long as this allows.
SPARE_ROUNDS, SPARE_SECONDS = 4, 0.3
# At the end, the tests that have failed get more rounds, within this share of the job's time.
CLOSING_ROUNDS, CLOSING_SHARE = 10, 0.01
# A test that has been seen to vary gets many more, to tell whether the reference varies too.
SEARCH_ROUNDS, SEARCH_SECONDS = 30, 10
# A guess at why tests fail is first tried on this many of them.
FEW = 8
# Tests that collide can miss each other by chance, so they get this many rounds side by side.
COLLISION_ROUNDS = 3
# Asking for a run takes about this long, however quick the test.
ASKING_SECONDS = 0.0003
TIMED_SUMMARIES = {
    "pytest": re.compile(r"\d+ (passed|failed|skipped|errors?).* in \d+\.\d+s"),
    "ctest": re.compile(r"Total Test time \(real\)"),
}


class Reference:
    """The reference version's build and oracle, and the flaky tests that are `left_out`.

    `timed_by` names the framework that a plain command turned out to run, if any.
    """

    def __init__(
        self,
        suite: Suite,
        slots: Slots,
        build: Callable[[], Slot],
        workers: int,
        judged_by: type[Oracle] = Oracle,
    ) -> None:
        self.slots, self.build, self._workers = slots, build, workers
        self._began = time.monotonic()
        self.slot = build()
        suite.prepare(self.slot)
        self.oracle = judged_by(suite, slots.turns, self.slot)
        self.left_out: set[int] = set()
        self.timed_by: str | None = None
        self._everything = suite.inputs.checked
        self._searched: set[int] = set()

    @property
    def kept(self) -> list[int]:
        return [test for test in self._everything if test not in self.left_out]

    def salt(self) -> str:
        """Return a hash of the expected results, so that the cache recalls none for others."""
        expected = [self.oracle.expected[test] for test in self.kept]
        arguments = [self.oracle.suite.inputs.test(test).arguments for test in self._everything]
        described = expected, self.kept, arguments
        return hashlib.sha256(repr((described, self.oracle.by_status)).encode()).hexdigest()

    def take_baseline(self, left_out: Sequence[int] | None = None) -> None:
        """Run every test, and leave out the flaky ones or those an earlier job named."""
        self._notice_timings()
        if left_out is not None:
            self._adopt(self.oracle.observe(self.slot, self._everything))
            if self._fails_only_in_forks(set()):
                self._adopt(self.oracle.observe(self.slot, self._everything))
            self.left_out = set(left_out)
            return
        other = self.build()
        self.left_out = self._two_rounds(other)
        if self._fails_only_in_forks(self.left_out) or self._tests_collide(other):
            self.left_out = self._two_rounds(other)
        self.slots.remove(other)
        self.left_out |= self._varying(self.kept, SPARE_ROUNDS, SPARE_SECONDS, at_least=0)

    def recheck(self) -> set[int]:
        """Leave out the tests whose failures may be the reference's own doing, and return them."""
        suspects = sorted(self.oracle.flaky - self.left_out - self._searched)
        self._searched.update(suspects)
        varying = self._varying(suspects, SEARCH_ROUNDS, SEARCH_SECONDS)
        failed = set(self.oracle.failures) - self.left_out - varying
        seconds = max(SPARE_SECONDS, CLOSING_SHARE * (time.monotonic() - self._began))
        if failed:
            # A new build, since an output may hold the time at which it was made.
            fresh = self.build()
            varying |= self._varying(sorted(failed), CLOSING_ROUNDS, seconds, fresh)
            self.slots.remove(fresh)
        self.left_out |= varying
        return varying

    def _notice_timings(self) -> None:
        """Judge by exit status if the output is pytest's or ctest's, which varies."""
        suite, spec = self.oracle.suite, self.oracle.suite.spec
        if suite.gives_verdicts or spec.tolerance:
            return
        framework = self._framework_seen()
        if framework and not spec.verdict:
            self.timed_by, self.oracle.by_status = framework, True
        if framework == "pytest":
            plain = suite.command
            suite.load_pytest_plugins()
            # A script that sets PYTHONPATH hides the plugin, and then pytest does not start.
            if not self._framework_seen():
                suite.command = plain

    def _framework_seen(self) -> str | None:
        (ran,) = self.oracle.observe_all(self.slot, [Run(self._everything[0], keep_output=True)])
        seen = (name for name, summary in TIMED_SUMMARIES.items() if summary.search(ran.text))
        return next(seen, None)

    def _adopt(self, baseline: list[CompletedRun]) -> None:
        if all(ran.ending == "unstartable" for ran in baseline):
            spec = self.oracle.suite.spec
            key = "gold" if self.slot.command else "run"
            raise InputError(
                f"subject.{key}: {getattr(spec, key)} cannot be started: {baseline[0].text}."
            )
        self.oracle.adopt(dict(zip(self._everything, baseline, strict=True)))

    def _two_rounds(self, other: Slot) -> set[int]:
        """Run the tests in two folders and opposite orders, and return those that vary."""
        tests = self._everything
        forwards, backwards = in_order(
            lambda each: self.oracle.observe(*each),
            [(self.slot, tests), (other, self._backwards())],
            self._side_by_side,
        )
        self._adopt(forwards)
        return self._differing(self._backwards(), backwards)

    def _backwards(self) -> Sequence[int]:
        return self._everything[::-1]

    @property
    def _side_by_side(self) -> int:
        """How many rounds can run at once. The gold command has only one folder."""
        return 1 if self.slot.command else min(self._workers, 2)

    def _fails_only_in_forks(self, flaky: set[int]) -> bool:
        """Give a real process to each test that needs one in order to pass."""
        suite = self.oracle.suite
        if not suite.command.is_pytest:
            return False
        failing = [t for t in self._everything if self.oracle.expected[t] != PASSED]
        failing = [test for test in failing if test not in flaky]
        for tests in (failing[:FEW], failing[FEW:]):
            before = set(suite.unforked)
            suite.unforked |= set(tests)
            suite.unforked = before | self._differing(tests, self.oracle.observe(self.slot, tests))
            if not suite.unforked:
                break
        return bool(suite.unforked)

    def _tests_collide(self, other: Slot) -> bool:
        """Return whether tests repeat only one at a time, as if they share a port."""
        suspects = sorted(self.left_out)[:FEW]
        if not suspects or self._side_by_side == 1:
            return False
        runs = self.oracle.observe(self.slot, suspects)
        self.oracle.adopt(dict(zip(suspects, runs, strict=True)))
        alone = {test: self.oracle.expected[test] for test in suspects}
        if self._varying(suspects, SEARCH_ROUNDS, SEARCH_SECONDS, other, until_one=True):
            return False
        for _ in range(COLLISION_ROUNDS):
            # Two rounds that spoil each other can still agree, but not with the runs made alone.
            if self._two_rounds(other) or any(self.oracle.expected[t] != alone[t] for t in alone):
                self.oracle.one_at_a_time = True
                return True
        return False

    def _varying(
        self,
        tests: Sequence[int],
        rounds: int,
        seconds: float,
        slot: Slot | None = None,
        at_least: int = 1,
        until_one: bool = False,
    ) -> set[int]:
        """Return the tests that differ from the baseline in any of some further rounds."""
        varying: set[int] = set()
        spent = 0.0
        for done in range(rounds):
            left = [test for test in tests if test not in varying]
            spent += self.seconds_for(left)
            if not left or (done >= at_least and spent > seconds) or (until_one and varying):
                break
            varying |= self._differing(left, self.oracle.observe(slot or self.slot, left))
        return varying

    def seconds_for(self, tests: Sequence[int]) -> float:
        """Return how long the tests take on an idle machine."""
        least = ASKING_SECONDS if self.oracle.suite.command.repeats else 0
        each = [max(self.oracle.baseline[test].seconds, least) for test in tests]
        return max(each, default=0) if self.oracle.suite.runs_whole else sum(each)

    def _differing(self, tests: Sequence[int], runs: Sequence[CompletedRun]) -> set[int]:
        oracle, pairs = self.oracle, zip(tests, runs, strict=True)
        return {test for test, ran in pairs if oracle.result(test, ran) != oracle.expected[test]}
