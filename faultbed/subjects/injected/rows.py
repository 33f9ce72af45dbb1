"""Measures rows of the matrix: the tests that a fault fails when it is the only one."""

import enum
import itertools
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from faultbed.harness.own.oracle import Oracle, Result, Run
from faultbed.harness.own.wary import WaryOracle
from faultbed.harness.runner import Words
from faultbed.harness.runtime.launching.messages import Ran, Slot
from faultbed.harness.suites.commands import Manner
from faultbed.subjects.injected.builds import Build
from faultbed.subjects.injected.survey import SurpriseError

# A fault that is too large is found out after at most this many runs too many.
RUNS_TOGETHER, FIRST_RUNS = 200, 25


class Way(enum.IntEnum):
    """How a fault is made present. Each is slower than the one before, and takes less on trust."""

    SWITCH = enum.auto()
    PATCH = enum.auto()
    PATCH_AND_FRESH_PROCESSES = enum.auto()


@dataclass(eq=False)
class Row:
    """It is left unfinished once it has too many `failures`.

    Its `unsteady` tests did not repeat, and its `vanished` ones were not there. If it
    `is_cut_short`, some of its time-outs had less than the usual time.
    """

    way: Way
    is_early: bool = False
    is_cut_short: bool = False
    failures: dict[int, Result] = field(default_factory=dict)
    unsteady: set[int] = field(default_factory=set)
    vanished: set[int] = field(default_factory=set)

    def words(self) -> Words:
        failures = [(test, *result) for test, result in self.failures.items()]
        return np.array([(self.way, self.is_early, self.is_cut_short), *failures], np.uint64)

    @classmethod
    def of_words(cls, words: Words) -> Self:
        (way, is_early, is_cut_short), *failures = words.reshape(-1, 3).tolist()
        results = {test: (status, output) for test, status, output in failures}
        return cls(Way(way), bool(is_early), bool(is_cut_short), results)


class Piece(NamedTuple):
    """Some `tests` to be run for the row of the fault that has this `switch`."""

    switch: int
    row: Row
    tests: Sequence[int]


class RowMeasurer:
    """It stops work on a row that has more than `most` failures."""

    def __init__(self, oracle: WaryOracle, most: int) -> None:
        self._oracle, self._most = oracle, most
        self._checked: set[tuple[Row, bool]] = set()
        self._lock = threading.Lock()

    def pieces_of(self, wholes: Sequence[Piece]) -> Iterator[Piece]:
        """File by file, so that each is collected once. An early fault needs its own start."""
        by_file: dict[str, list[Piece]] = {}
        for whole in wholes:
            if whole.row.is_early:
                yield whole
                continue
            for file, tests in itertools.groupby(whole.tests, self._oracle.suite.file_of):
                by_file.setdefault(file, []).append(whole._replace(tests=list(tests)))
        for pieces in by_file.values():
            yield from pieces

    def measure(self, build: Build, piece: Piece) -> None:
        if self._is_too_large(piece.row):
            return
        with build.slot() as slot:
            runs = self._run(slot, piece)
            if not self._is_too_large(piece.row):
                self._check(slot, piece, runs)

    def _is_too_large(self, row: Row) -> bool:
        return len(row.failures) > self._most

    def _run(self, slot: Slot, piece: Piece) -> dict[int, Ran]:
        oracle, row, runs = self._oracle, piece.row, dict[int, Ran]()
        is_careful = row.way is Way.PATCH_AND_FRESH_PROCESSES
        manner = careful_manner(oracle) if is_careful else Manner.QUICK
        while len(runs) < len(piece.tests) and not self._is_too_large(row):
            room = max(self._most + 1 - len(row.failures), FIRST_RUNS)
            step = len(piece.tests) if oracle.suite.runs_whole else min(room, RUNS_TOGETHER)
            tests = piece.tests[len(runs) : len(runs) + step]
            done = oracle.observe_some(slot, [_run_of(piece, test, manner) for test in tests])
            for test, ran in zip(tests, done, strict=False):
                runs[test] = ran
                if (result := oracle.verdict(test, ran)) != oracle.expected[test]:
                    row.failures[test] = result
                    row.vanished.update([test] if oracle.suite.lacks(ran) else [])
        return runs

    def _check(self, slot: Slot, piece: Piece, runs: Mapping[int, Ran]) -> None:
        """Run a failure again with no short cut, and a pass too if tests shared a process."""
        oracle, row = self._oracle, piece.row
        ended = [test for test, ran in runs.items() if ran.ending == "exit"]
        failed = [test for test in ended if test in row.failures]
        passed = [test for test in ended[1:] if test not in row.failures]
        for tests in (failed, passed if oracle.suite.reuses_processes else []):
            with self._lock:
                if not tests or (mark := (row, tests is failed)) in self._checked:
                    continue
                self._checked.add(mark)
            test = tests[-1]
            (again,) = oracle.observe_some(slot, [_run_of(piece, test, careful_manner(oracle))])
            if oracle.verdict(test, again) != oracle.verdict(test, runs[test]):
                if oracle.suite.reuses_processes:
                    raise SurpriseError([test])
                row.unsteady.add(test)


def careful_manner(oracle: Oracle) -> Manner:
    """Forks of one C program all have the same addresses, which can hide a fault's fickleness."""
    return Manner.USUAL if oracle.suite.command.is_pytest else Manner.UNFORKED


def _run_of(piece: Piece, test: int, manner: Manner) -> Run:
    if piece.row.way is Way.SWITCH:
        return Run(test, (piece.switch,), manner=manner)
    return Run(test, patched=frozenset([piece.switch]), manner=manner)
