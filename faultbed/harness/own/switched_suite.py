"""A user's whole program with switches. It is split on demand here, and run by the launchers."""

import queue
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from faultbed.harness.own.decisions import Decisions, Leaf
from faultbed.harness.own.reference import Reference
from faultbed.harness.protocol import Answerer
from faultbed.harness.runner import Stream, Variant, Words, key_and_inputs
from faultbed.harness.runtime.driver import Machine, Request, Result
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.harness.switched import SwitchedRunner


class _Tests(Answerer):
    """An input is the number of a test. Each thread that runs one has a slot to itself."""

    def __init__(self, faults: int, reference: Reference, decisions: Decisions) -> None:
        super().__init__(faults)
        self._reference, self._decisions = reference, decisions
        self._idle: queue.LifoQueue[Slot] = queue.LifoQueue()
        self._idle.put(reference.slot)

    def answer(self, request: Words) -> tuple[Words, float]:
        reply = Request(_Machine(self), request[1:].tolist()).answer()
        return np.array(list(reply), np.uint64), 0

    def retire(self) -> None:
        """There are no drivers to end."""

    def leaf(self, test: int, on: list[int]) -> Leaf:
        bits = sum(1 << fault for fault in on)
        if not (leaf := self._decisions.find(test, bits)):
            with self.slot() as slot:
                (judged,) = self._reference.oracle.judge(slot, [test], on)
            leaf = Leaf(judged.result, judged.ran.consulted, bits)
            self._decisions.add(test, leaf, judged.is_steady)
        return leaf

    @contextmanager
    def slot(self) -> Iterator[Slot]:
        try:
            slot = self._idle.get_nowait()
        except queue.Empty:
            slot = self._reference.build()
        yield slot
        self._idle.put(slot)


class _Machine(Machine):
    """It leaves behind what a run in this very process would have."""

    def __init__(self, tests: _Tests) -> None:
        super().__init__(tests.faults, timeout=0)
        self._tests = tests

    def call(self) -> Result:
        on = [fault for fault, gate in enumerate(self.gate) if gate and self.on[fault]]
        leaf = self._tests.leaf(self.input, on)
        for fault, times in leaf.consulted:
            self.reached[fault] = times
            if self.gate[fault]:
                self.firings[fault] = times
                self.order[0] += 1
                self.order[self.order[0]] = fault
        return *leaf.result, 0


class SwitchedSuiteRunner(SwitchedRunner):
    def __init__(self, faults: int, reference: Reference, decisions: Decisions) -> None:
        self._tests, self._oracle = _Tests(faults, reference, decisions), reference.oracle
        super().__init__(lambda *_: self._tests)

    @property
    def cpu_seconds(self) -> float:
        return self._oracle.cpu_seconds

    def shown(self, variant: Variant, stream: Stream, index: int) -> str:
        test = int(key_and_inputs(stream, [index])[1][0, 0])
        with self._tests.slot() as slot:
            return self._oracle.shown(slot, test, list(variant))
