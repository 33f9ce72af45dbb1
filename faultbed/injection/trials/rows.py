"""Measures rows of the matrix: the tests that a fault fails when it is the only one."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from faultbed.harness.frameworks.suite import Run, RunMode, Suite
from faultbed.harness.oracle.oracle import Result
from faultbed.harness.runtime.launching.messages import CompletedRun
from faultbed.injection.trials.builds import SeededBuild
from faultbed.injection.trials.oracle import SeedingOracle
from faultbed.support.arrays import Words
from faultbed.support.parallel import for_each, in_any_order
from faultbed.support.progress import Advance, ignore, share_of_step

RUNS_TOGETHER = 500
# A fault that is too large is found out after at most this many runs too many.
SPARE_RUNS = 25


@dataclass(eq=False)
class MatrixRow:
    """The tests that one fault fails. It is unfinished if it has too many or is flaky.

    Its `flaky` tests did not repeat, and its `vanished` ones were not there. It `is_confirmed` once
    the real patch has been run on every test that might tell it from the switch.
    """

    has_switch: bool
    is_early: bool = False
    is_confirmed: bool = False
    failures: dict[int, Result] = field(default_factory=dict)
    flaky: set[int] = field(default_factory=set)
    vanished: set[int] = field(default_factory=set)
    skipped: set[int] = field(default_factory=set)

    def words(self) -> Words:
        failures = [(test, *result) for test, result in self.failures.items()]
        return np.array([(self.has_switch, self.is_early, self.is_confirmed), *failures], np.uint64)

    @classmethod
    def of_words(cls, words: Words) -> Self:
        (has_switch, is_early, is_confirmed), *failures = words.reshape(-1, 3).tolist()
        results = {test: (status, output) for test, status, output in failures}
        return cls(bool(has_switch), bool(is_early), bool(is_confirmed), results)


class RowPart(NamedTuple):
    """Some `tests` to be run for the row of the fault that has this `switch`."""

    switch: int
    row: MatrixRow
    tests: Sequence[int]


class RowMeasurer:
    """Measures rows in one build, and gives up on any with more than `most` failures."""

    def __init__(
        self,
        oracle: SeedingOracle,
        build: SeededBuild,
        most: int,
        workers: int,
        mode: RunMode = RunMode.QUICK,
    ) -> None:
        self._manner = mode
        self._oracle, self._build, self._most, self._workers = oracle, build, most, workers
        self._to_check: dict[tuple[MatrixRow, bool], RowPart] = {}

    def measure(self, wholes: Sequence[RowPart], advance: Advance = ignore) -> None:
        parts = list(self._parts_of(wholes))
        for done, _ in enumerate(in_any_order(self._measure, parts, self._workers), start=1):
            advance(share_of_step(done, len(parts), len(wholes)))
        checks = sorted(self._to_check.values(), key=lambda part: part.tests[0])
        for_each(self._check, checks, self._workers)

    def _parts_of(self, wholes: Sequence[RowPart]) -> Iterator[RowPart]:
        """Split rows by test file, so that each is collected once. An early fault stays whole."""
        by_file: dict[str, list[RowPart]] = {}
        for whole in wholes:
            if whole.row.is_early:
                yield whole
                continue
            for file, tests in itertools.groupby(whole.tests, self._oracle.suite.file_of):
                by_file.setdefault(file, []).append(whole._replace(tests=list(tests)))
        for parts in by_file.values():
            yield from parts

    def _measure(self, part: RowPart) -> None:
        oracle, row, left = self._oracle, part.row, part.tests
        while left and not self._is_lost(row):
            room = self._most - len(row.failures)
            step = len(left) if oracle.suite.runs_whole else min(room + SPARE_RUNS, RUNS_TOGETHER)
            with self._build.slot() as slot:
                done = oracle.observe_some(
                    slot, [self._run_of(part, t, self._manner) for t in left[:step]]
                )
            for test, ran in zip(left, done, strict=False):
                self._note(part, test, ran)
            left = left[len(done) :]
        if row.is_early:  # Its start is still at hand.
            for has_failed in (True, False):
                if check := self._to_check.pop((row, has_failed), None):
                    self._check(check)

    def _is_lost(self, row: MatrixRow) -> bool:
        return len(row.failures) > self._most or bool(row.flaky)

    def _note(self, part: RowPart, test: int, ran: CompletedRun) -> None:
        oracle, row = self._oracle, part.row
        result = oracle.verdict(test, ran)
        if has_failed := result != oracle.expected[test]:
            row.failures[test] = result
            if oracle.suite.lacks(ran):
                row.vanished.add(test)
        elif oracle.is_newly_skipped(test, ran):
            row.skipped.add(test)
        if ran.reads_unset_memory and not oracle.baseline[test].reads_unset_memory:
            row.flaky.add(test)
        if ran.ending == "exit" and (has_failed or oracle.suite.command.repeats):
            self._to_check[row, has_failed] = RowPart(part.switch, row, [test])

    def _check(self, part: RowPart) -> None:
        """Run one test again, to detect a fault that does not end in the same way twice."""
        oracle, row, (test,) = self._oracle, part.row, part.tests
        if self._is_lost(row):
            return
        with self._build.slot() as slot:
            (ran,) = oracle.observe_some(slot, [self._run_of(part, test, fresh_mode(oracle.suite))])
        if oracle.verdict(test, ran) != row.failures.get(test, oracle.expected[test]):
            row.flaky.add(test)

    def _run_of(self, part: RowPart, test: int, mode: RunMode) -> Run:
        if self._build.switched:
            return Run(test, (part.switch,), mode=mode)
        return Run(test, patched=frozenset([part.switch]), mode=mode)


def fresh_mode(suite: Suite) -> RunMode:
    """Return the mode for a check. Forks of a C program share addresses, which can hide a bug."""
    return RunMode.QUICK if suite.command.is_pytest else RunMode.UNFORKED
