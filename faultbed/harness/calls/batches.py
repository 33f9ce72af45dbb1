"""A batch of calls of a usage driver, and what they gave."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from faultbed.harness.runner import Runs
from faultbed.support.arrays import Counts, Flags, Words

Bits = NDArray[np.uint8]
"""Flags that are packed eight to a byte, the first in the lowest bit."""
BYTE, ALL_SET = 8, 0xFF


class CallCost(NamedTuple):
    """The time of one call and the bytes of memory that its process gains, or a limit on them."""

    seconds: float
    memory: float


@dataclass(frozen=True)
class CallBatch:
    """The driver is called on each of the `numbers`, with the switches in `on`.

    It is noted which calls ask about each `traced` switch. If the batch is `isolated`, each call
    has a process to itself. A call is cut off at the `limit`, and `until_timeout` ends the batch
    at the first that runs out of time.
    """

    numbers: Words
    limit: CallCost
    on: Collection[int] = ()
    traced: Sequence[int] = ()
    isolated: bool = False
    until_timeout: bool = False

    def at(self, places: Counts | slice) -> Self:
        return replace(self, numbers=self.numbers[places])

    def alone(self, places: Counts | slice = slice(None)) -> Self:
        """Return an isolated batch of the calls at those places."""
        return replace(self.at(places), isolated=True)

    def backwards(self) -> Self:
        return self.at(slice(None, None, -1))


@dataclass(frozen=True)
class Calls:
    """Each call's `status` and `output`, and a row of `fired` for each traced switch.

    `sums` has a checksum for each such switch, of how often each number asked about it. `text` is
    what the last call returned, if that is not the output itself. The program `keeps_state` if a
    check saw the calls take other paths in another order.
    """

    status: Words
    output: Words
    fired: Bits
    sums: Words | None = None
    text: str = ""
    keeps_state: bool = False

    @property
    def runs(self) -> Runs:
        return Runs(self.status, self.output, np.zeros_like(self.status))

    def flags(self) -> Flags:
        """Return whether each traced switch, in a row of its own, fired on each call."""
        return unpacked(self.fired, len(self.status))

    def at(self, places: Counts | slice) -> "Calls":
        """Return only the status and output of the calls at those places."""
        return Calls(self.status[places], self.output[places], self.fired[:0])

    def unlike(self, other: "Calls") -> Counts:
        """Return the places at which the other calls ended differently."""
        return np.flatnonzero((self.status != other.status) | (self.output != other.output))


def bytes_for(flags: int) -> int:
    return math.ceil(flags / BYTE)


def unpacked(bits: Bits, count: int) -> Flags:
    return np.unpackbits(bits, axis=-1, count=count, bitorder="little").view(np.bool_)


def packed(flags: Flags) -> Bits:
    return np.packbits(flags, axis=-1, bitorder="little")
