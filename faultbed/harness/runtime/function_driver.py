"""Lets the driver serve a user's Python function whose faults are marked by switches.

Run it as a module under `launching/watchdog.py`, with MODULE:FUNCTION as its argument and with
FAULTBED_COUNT set to the number of faults.
"""

import hashlib
import importlib
import mmap
import os
import sys
from pathlib import Path

from faultbed import switches
from faultbed.harness.runtime.driving.driver import serve
from faultbed.harness.runtime.driving.machine import Machine, Result

# The places of the two numbers that `launching/watchdog.py` reads.
CALLS, CALLER = range(2)


def digest(content: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest())


class InProcess(Machine):
    """Calls a function, whose results are compared by their `repr`."""

    def load(self, target: str) -> None:
        with Path(os.environ["FAULTBED_PROGRESS"]).open("r+b") as file:
            self._progress = memoryview(mmap.mmap(file.fileno(), 0)).cast("Q")
        module, _, name = target.partition(":")
        function = getattr(importlib.import_module(module.removesuffix(".py")), name)
        self.subject = lambda value: digest(repr(function(value)).encode())

    def call(self) -> Result:
        result = super().call()
        self._progress[CALLER] = 0
        return result

    def call_here(self) -> Result:
        self._progress[CALLS] += 1
        self._progress[CALLER] = os.getpid()
        return super().call_here()


if __name__ == "__main__":
    machine = InProcess(int(os.environ["FAULTBED_COUNT"]), timeout=0)
    switches.consult = lambda number: number < machine.slots and machine.fault(number)
    serve(machine, sys.argv[1])
