"""Adds up sub-cubes of variants without visiting each variant of each.

With x_f = 1 where fault f is present, a cube is a product of factors x_f and (1 - x_f). Multiplied
out, the sum of all cubes is a polynomial, and one subset-sum transform evaluates it everywhere.
"""

import numpy as np

from faultbed.debugging_graph.graph import Counts
from faultbed.harness.switched import Leaves

# A cube's key has its present faults in the low half and its absent ones in the high half.
HALF = 32
PENDING_LIMIT = 100_000


class CubeSum:
    """Failures against both oracles, in memory that does not grow with the number of inputs."""

    def __init__(self, faults: int) -> None:
        self._faults = faults
        self._coefficients = np.zeros((2, 2**faults), np.int64)
        self._keys = np.zeros(0, np.int64)
        self._counts = np.zeros((2, 0), np.int64)

    def add(self, leaves: Leaves) -> None:
        keys = leaves.present | (leaves.consulted ^ leaves.present) << np.uint64(HALF)
        verdicts = leaves.verdicts.astype(np.int64)
        self._merge(keys.astype(np.int64), np.stack([verdicts & 1, verdicts >> 1]))
        if len(self._keys) > PENDING_LIMIT:
            self._multiply_out()

    def totals(self) -> tuple[Counts, Counts]:
        """Gold and surrogate failures, indexed by the set of faults repaired."""
        self._multiply_out()
        totals = self._coefficients.copy()
        for bit in range(self._faults):
            pairs = totals.reshape(2, -1, 2, 1 << bit)
            pairs[:, :, 1] += pairs[:, :, 0]
        gold, surrogate = totals[:, ::-1]
        return gold, surrogate

    def _merge(self, keys: Counts, counts: Counts) -> None:
        self._keys, place = np.unique(np.concatenate([self._keys, keys]), return_inverse=True)
        rows = np.concatenate([self._counts, counts], axis=1)
        self._counts = np.zeros((2, len(self._keys)), np.int64)
        for total, row in zip(self._counts, rows, strict=True):
            np.add.at(total, place, row)

    def _multiply_out(self) -> None:
        for bit in range(self._faults):
            absent = (self._keys >> (HALF + bit) & 1).astype(np.bool_)
            self._keys[absent] ^= 1 << (HALF + bit)
            self._merge(self._keys[absent] | 1 << bit, -self._counts[:, absent])
        self._coefficients[:, self._keys] += self._counts
        self._keys, self._counts = self._keys[:0], self._counts[:, :0]
