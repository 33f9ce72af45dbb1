"""Adds up sub-cubes of variants without visiting each variant of each.

With x_f = 1 where fault f is present, a cube is a product of factors x_f and (1 - x_f). Multiplied
out, the sum of all cubes is a polynomial, and one subset-sum transform evaluates it everywhere.
"""

import numpy as np

from faultbed.support.arrays import Counts, Words

# A cube's key has its present faults in the lowest bits, then its absent ones, then its channel.
WIDTH = 24
PENDING_LIMIT = 100_000


class CubeSum:
    """A sum of cubes for each channel, in memory that does not grow with the number of inputs."""

    def __init__(self, faults: int) -> None:
        self._faults = faults
        self._keys = self._counts = np.zeros(0, np.int64)
        self._settled = 0

    def add(self, channels: Counts, consulted: Words, present: Words) -> None:
        cubes = (present | (consulted ^ present) << np.uint64(WIDTH)).astype(np.int64)
        self._merge(*np.unique(cubes | channels << 2 * WIDTH, return_counts=True))
        if len(self._keys) > 2 * self._settled + PENDING_LIMIT:
            self._multiply_out()

    def terms(self, channel: int) -> tuple[Counts, Counts]:
        """Return a channel's polynomial: each term's set of faults, and its coefficient."""
        if len(self._keys) != self._settled or (self._keys >> WIDTH & (1 << WIDTH) - 1).any():
            self._multiply_out()
        chosen = self._keys >> 2 * WIDTH == channel
        return self._keys[chosen] & (1 << WIDTH) - 1, self._counts[chosen]

    def _merge(self, keys: Counts, counts: Counts) -> None:
        merged, place = np.unique(np.concatenate([self._keys, keys]), return_inverse=True)
        totals = np.zeros(len(merged), np.int64)
        np.add.at(totals, place, np.concatenate([self._counts, counts]))
        self._keys, self._counts = merged[totals != 0], totals[totals != 0]

    def _multiply_out(self) -> None:
        for bit in range(self._faults):
            absent = (self._keys >> (WIDTH + bit) & 1).astype(np.bool_)
            self._keys[absent] ^= 1 << (WIDTH + bit)
            self._merge(self._keys[absent] | 1 << bit, -self._counts[absent])
        self._settled = len(self._keys)


def evaluate(sets: Counts, coefficients: Counts, faults: int) -> Counts:
    """Evaluate a polynomial at every node, that is, for every set of faults repaired."""
    totals = np.zeros(2**faults, np.int64)
    totals[sets] = coefficients
    for bit in range(faults):
        pairs = totals.reshape(-1, 2, 1 << bit)
        pairs[:, 1] += pairs[:, 0]
    return totals[::-1]
