"""Runs a subject once, as `../execute.h` does.

The subject defines `subject(input)`. It knows this module as `faultbed_driver`, and imports
`fault`, `trap` and `steps` from it.
"""

import mmap
import os
import runpy
import signal
import sys
from array import array
from collections.abc import Callable

FINISHED, TRAP, CRASH, TIMEOUT = range(4)
GOLDEN, LONG, ALWAYS = 0x9E3779B97F4A7C15, 2**64 - 1, 2**53

Result = tuple[int, int, int]
"""Status, output and steps."""

steps = [0]
entry = [0]
"""0, or the number of the one function to test."""
numbers: list[int] = []
"""The input's numbers, if they were chosen."""


def mix(x: int) -> int:
    x &= LONG
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9 & LONG
    x = (x ^ (x >> 27)) * 0x94D049BB133111EB & LONG
    return x ^ (x >> 31)


def differ(a: Result, b: Result) -> bool:
    return a[:2] != b[:2]


class Machine:
    """Runs the subject once, with a given set of switches on. Lists are indexed by fault number."""

    subject: Callable[[int], int]

    def __init__(self, faults: int, timeout: float) -> None:
        self.slots, self.timeout = faults + 1, timeout
        self.key = self.input = self.trapped = self.isolated = 0
        self.threshold = self.gate = self.quiet = [0] * self.slots
        self.on = [False] * self.slots
        self.forced = (0, 0)
        # Shared memory outlives a run that crashes.
        self.result, self.reached, self.firings, self.order = (
            memoryview(mmap.mmap(-1, 8 * size)).cast("Q") for size in (3, *[self.slots] * 3)
        )
        self.zeros = memoryview(bytes(8 * self.slots)).cast("Q")

    @property
    def consulted(self) -> list[int]:
        return self.order[1 : 1 + self.order[0]].tolist()

    @property
    def fired(self) -> list[int]:
        return [number for number in self.consulted if self.on[number]]

    def fault(self, number: int) -> bool:
        encounter = self.reached[number]
        self.reached[number] = encounter + 1
        if not self.gate[number]:
            return False
        draw = mix(self.key + GOLDEN * ((number << 32) + encounter)) >> 11
        return draw < self.gate[number] and self._consult(number, encounter, draw)

    def natural(self, number: int, differs: bool, offset: int, width: int) -> bool:
        """Return whether a natural fault fires, as in `subject.h`."""
        self.reached[number] += 1
        if not (differs and (share := self.gate[number] / ALWAYS)):
            return False
        return (share == 1 or offset < share * width) and self._consult(number, 0, 0)

    def trap(self, number: int) -> int:
        self.trapped = number
        return number // 0

    def execute(self) -> Result:
        self.reached[:] = self.firings[:] = self.zeros
        self.order[0] = 0
        return self.call()

    def call(self) -> Result:
        return self._call_in_child() if self.isolated else self.call_here()

    def load(self, target: str) -> None:
        sys.modules["faultbed_driver"] = sys.modules[__name__]
        globals().update(fault=self.fault, natural=self.natural, trap=self.trap)
        self.subject = runpy.run_path(target)["subject"]

    def execute_alone(self, number: int) -> Result:
        """Run with just one switch on. The faults that would have fired are still noted."""
        variant, self.on = self.on, [False] * self.slots
        self.on[number] = True
        result = self.execute()
        self.on = variant
        return result

    def execute_gold(self) -> Result:
        return self.execute_alone(0)  # There is no fault 0.

    def _consult(self, number: int, encounter: int, draw: int) -> bool:
        if number < self.forced[0] and encounter < self.quiet[number]:
            return False
        due = encounter > self.forced[1] and draw < self.threshold[number]
        if number == self.forced[0] and encounter != self.forced[1] and not due:
            return False
        if not self.firings[number]:
            self.order[0] += 1
            self.order[self.order[0]] = number
        self.firings[number] += 1
        return self.on[number]

    def call_here(self) -> Result:
        steps[0] = self.trapped = 0
        signal.setitimer(signal.ITIMER_REAL, self.timeout)
        try:
            return FINISHED, self.subject(self.input) & LONG, steps[0]
        except ZeroDivisionError:
            return TRAP, self.trapped, steps[0]
        except (Exception, SystemExit):
            return CRASH, 0, 0
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)

    def _call_in_child(self) -> Result:
        self.result[:] = array("Q", (CRASH, 0, 0))
        child = os.fork()
        if not child:
            try:
                self.result[:] = array("Q", self.call_here())
            finally:
                os._exit(0)
        # With no time-out of its own, the driver is under a watchdog.
        cut_off = signal.SIGALRM if self.timeout else signal.SIGKILL
        if os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -cut_off:
            return TIMEOUT, 0, 0
        return self.result[0], self.result[1], self.result[2]
