"""Runs a user's whole program with switches, and splits its tests on demand.

The Python driver answers each request from the runs that are known. One run at a time is slow to
ask of a launcher, so those that a request is sure to need are first made in batches.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence

import numpy as np

from faultbed.harness.frameworks.suite import Run
from faultbed.harness.oracle.oracle import Oracle
from faultbed.harness.runner import Leaves, Runs, Stream, Variant, tests_at
from faultbed.harness.runners.decision_trees import Leaf
from faultbed.harness.runners.driver_protocol import DriverBackend
from faultbed.harness.runners.switched import SwitchedRunner
from faultbed.harness.runtime.driving.machine import Machine, Result
from faultbed.harness.runtime.driving.requests import Request
from faultbed.support.arrays import Words


class KnownRuns(ABC):
    """The runs of a program's variants, each of which is made when it is first asked for."""

    oracle: Oracle

    @abstractmethod
    def leaves(self, wanted: Sequence[Run]) -> list[Leaf]: ...

    @abstractmethod
    def shown(self, run: Run) -> str: ...


class _Tests(DriverBackend):
    """Answers a driver's requests from the known runs. An input is the number of a test."""

    def __init__(self, faults: int, runs: KnownRuns) -> None:
        super().__init__(faults)
        self._runs = runs

    def answer(self, request: Words) -> tuple[Words, float]:
        reply = Request(_Machine(self.faults, self._runs), request[1:].tolist()).answer()
        return np.array(list(reply), np.uint64), 0

    def retire(self) -> None:
        """There are no drivers to end."""


class _Machine(Machine):
    """Looks a run up, and leaves the state that a run in this process would have left."""

    def __init__(self, faults: int, runs: KnownRuns) -> None:
        super().__init__(faults, timeout=0)
        self._runs = runs

    def call(self) -> Result:
        on = [fault for fault, gate in enumerate(self.gate) if gate and self.on[fault]]
        (leaf,) = self._runs.leaves([Run(self.input, on)])
        for fault, times in leaf.consulted:
            self.reached[fault] = times
            if self.gate[fault]:
                self.firings[fault] = times
                self.order[0] += 1
                self.order[self.order[0]] = fault
        return *leaf.result, 0


class SwitchedSuiteRunner(SwitchedRunner):
    tests_together = 32
    """The runs of this many tests are batched together, and so held in memory together."""

    def __init__(self, faults: int, runs: KnownRuns) -> None:
        self._runs, self._oracle = runs, runs.oracle
        super().__init__(lambda _, needed: _Tests(max(faults, needed), runs))

    @property
    def cpu_seconds(self) -> float:
        return self._oracle.cpu_seconds

    def run(self, variant: Variant, stream: Stream, inputs: range) -> Runs:
        leaves = self._runs.leaves(
            [Run(test, list(variant)) for test in tests_at(stream, inputs).tolist()]
        )
        status, output = np.array([leaf.result for leaf in leaves], np.uint64).reshape(-1, 2).T
        return Runs(status, output, np.zeros_like(status))

    def matrix(self, variant: Variant, stream: Stream, inputs: range) -> Words:
        rows = []
        for index, test in zip(inputs, tests_at(stream, inputs).tolist(), strict=True):
            (correct,) = self._runs.leaves([Run(test)])
            faults = [n for n, _ in correct.consulted if n in variant]
            leaves = self._runs.leaves([Run(test, [fault]) for fault in faults])
            for fault, leaf in zip(faults, leaves, strict=True):
                if leaf.result != self._oracle.expected[test]:
                    rows.append((index, fault, leaf.result[0]))
        return np.array(rows, np.uint64).reshape(-1, 3)

    def split(
        self, variant: Variant, known: Sequence[int], stream: Stream, inputs: range
    ) -> Leaves:
        parts, undiscovered = [], [fault for fault in variant if fault not in known]
        for start in range(0, len(inputs), self.tests_together):
            some = inputs[start : start + self.tests_together]
            roots = [Run(test, undiscovered) for test in tests_at(stream, some).tolist()]
            self._explore(roots, known)
            parts.append(super().split(variant, known, stream, some))
        return Leaves(*map(np.concatenate, zip(*parts, strict=True)))

    def shown(self, variant: Variant, stream: Stream, index: int) -> str:
        return self._runs.shown(Run(int(tests_at(stream, [index])[0]), list(variant)))

    def _explore(self, roots: list[Run], known: Collection[int]) -> None:
        """Make the runs of a split level by level, so that each level is a batch."""
        level = [(root, frozenset(known)) for root in roots]
        while level:
            leaves, deeper = self._runs.leaves([run for run, _ in level]), []
            for (run, free), leaf in zip(level, leaves, strict=True):
                for fault in [fault for fault, _ in leaf.consulted if fault in free]:
                    free -= {fault}
                    deeper.append((Run(run.test, [*run.on, fault]), free))
            level = deeper
