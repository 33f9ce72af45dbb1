"""Marks faults in a Python program of your own.

Outside faultbed, the faults that are present are those listed in FAULTBED_FAULTS, as in "1,3".
"""

import mmap
import os
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

BOARD_VARIABLE = "FAULTBED_SWITCHES"


class Board:
    """The switches, in a file that every process of a test maps. `switches.c` is the same for C.

    It has four arrays by fault number: how often the fault was asked about and when it first was,
    in 32 bits, and whether it is on and whether it was asked about, in 8. `first[0]` is the clock.
    """

    BYTES_A_FAULT = 10

    def __init__(self, memory: mmap.mmap) -> None:
        view, slots = memoryview(memory), len(memory) // self.BYTES_A_FAULT
        counts, flags = view[: 8 * slots].cast("I"), view[8 * slots :]
        self.reached, self.first = counts[:slots], counts[slots:]
        self.on, self.seen = flags[:slots], flags[slots:]

    @classmethod
    def size(cls, faults: int) -> int:
        return (faults + 1) * cls.BYTES_A_FAULT

    def consult(self, number: int) -> bool:
        if not 0 < number < len(self.on):
            return False
        if not self.seen[number]:
            self.seen[number] = True
            self.first[number] = self.first[0] = self.first[0] + 1
        self.reached[number] += 1
        return bool(self.on[number])


def _listed(number: int) -> bool:
    return str(number) in os.environ.get("FAULTBED_FAULTS", "").replace(",", " ").split()


def _switches() -> Callable[[int], bool]:
    if not (path := os.environ.get(BOARD_VARIABLE)):
        return _listed
    with open(path, "r+b") as file:  # noqa: PTH123
        return Board(mmap.mmap(file.fileno(), 0)).consult


consult: Callable[[int], bool] = _switches()
"""The driver of a function puts its own switches here."""


def fault(number: int) -> bool:
    """Whether that fault is present.

    Every fault that a run asks about doubles that input's cost.
    """
    return consult(number)


def pick(number: int, wrong: T, right: T) -> T:
    """`wrong` if the fault is present. It does not ask where the two are surely the same."""
    return wrong if not _same(wrong, right) and consult(number) else right


def _same(one: object, other: object) -> bool:
    """Being equal is not enough: 1 and 1.0 print differently, and two lists can part later."""
    if one is other:
        return True
    if type(one) is not type(other):
        return False
    if type(one) is tuple and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    if type(one) in (float, complex):
        return repr(one) == repr(other)
    return type(one) in (int, str, bytes) and one == other
