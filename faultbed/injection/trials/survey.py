"""Finds the tests that each fault can affect, in one run of the suite with every switch off.

A run is the same with a switch on as off, up to the moment when it asks about that switch. So a
fault cannot affect a test that never asks about it, unless the build asks about it, or the test
reads the source as text.
"""

import statistics
import time
from collections.abc import Sequence
from typing import NamedTuple

from faultbed.harness.frameworks.suite import Run
from faultbed.harness.runtime.launching.messages import CompletedRun
from faultbed.harness.runtime.seeded.board import PROGRAM_STARTED, SOURCE_READ
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.trials.builds import Builder, SeededBuild
from faultbed.injection.trials.oracle import SeedingOracle
from faultbed.support.parallel import in_order
from faultbed.support.progress import Advance

# Until it has been timed, a test with thousands of switches in its way may be this much slower.
SLOWEST = 30
TESTS_TOGETHER, TESTS_TIMED = 50, 50


class UnexpectedResultError(Exception):
    """With every switch off, those `tests` did not end as they do in the reference version."""

    def __init__(self, tests: Sequence[int]) -> None:
        self.tests = tests


class Reach(NamedTuple):
    """The tests that ask about a fault's switch. It `is_early` if some do so as they start.

    It `is_in_build` if the build asks about it. Then it can affect any test, and only as a patch.
    """

    tests: Sequence[int]
    is_early: bool
    is_in_build: bool


class ReachSurvey:
    """Finds the `reach` of each fault whose switch builds.

    The `readers` are the tests that read their source, and the `starters` start other programs.
    """

    def __init__(
        self, builder: Builder, oracle: SeedingOracle, faults: Sequence[SeededFault]
    ) -> None:
        began = time.monotonic()
        self.build: SeededBuild = builder.with_most_switches(faults)
        self._build_seconds, self._seconds_lost = time.monotonic() - began, 0.0
        self.reach: dict[SeededFault, Reach] = {}
        self.readers: list[int] = []
        self.starters: list[int] = []
        self._builder, self._oracle = builder, oracle

    def run(self, tests: Sequence[int], workers: int, advance: Advance) -> None:
        oracle, timed = self._oracle, self._oracle.switched_seconds
        oracle.allow_for_switches({t: SLOWEST * oracle.baseline[t].seconds for t in tests})
        step = len(tests) if oracle.suite.runs_whole else TESTS_TOGETHER
        parts = [tests[start : start + step] for start in range(0, len(tests), step)]
        runs: dict[int, CompletedRun] = {}
        for part, done in zip(parts, in_order(self._observe, parts, workers), strict=True):
            runs.update(zip(part, done, strict=True))
            advance(len(part))
        if odd := [t for t, ran in runs.items() if oracle.verdict(t, ran) != oracle.expected[t]]:
            oracle.allow_for_switches(timed)
            raise UnexpectedResultError(odd)
        oracle.allow_for_switches({t: max(ran.seconds, timed.get(t, 0)) for t, ran in runs.items()})
        self._note_reach(runs)
        self._time_switches(parts[-1][-TESTS_TIMED:])

    def serves(self, faults: Sequence[SeededFault]) -> bool:
        """Return whether it is quicker to try faults here than in a build with fewer switches."""
        if not self.build.switched.issuperset(faults):
            return False
        runs = sum(len(self.reach[fault].tests) for fault in faults)
        return runs * self._seconds_lost < 2 * self._build_seconds

    def _time_switches(self, tests: Sequence[int]) -> None:
        with self.build.slot() as slot:
            now = statistics.median(ran.seconds for ran in self._oracle.observe(slot, tests))
        before = statistics.median(self._oracle.baseline[test].seconds for test in tests)
        self._seconds_lost = now - before

    def _observe(self, tests: Sequence[int]) -> list[CompletedRun]:
        with self.build.slot() as slot:
            return self._oracle.observe_all(slot, [Run(test) for test in tests])

    def _note_reach(self, runs: dict[int, CompletedRun]) -> None:
        faults = {self._builder.switch_of(fault): fault for fault in self.build.switched}
        tests: dict[int, list[int]] = {switch: [] for switch in faults}
        tests |= {SOURCE_READ: self.readers, PROGRAM_STARTED: self.starters}
        early: set[int] = set()
        for test, ran in runs.items():
            early.update(switch for switch, _ in ran.consulted[: ran.early])
            for switch, _ in ran.consulted:
                tests[switch].append(test)
        for switch, fault in faults.items():
            self.reach[fault] = Reach(
                tests[switch], switch in early, switch in self.build.consulted
            )
