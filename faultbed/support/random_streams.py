"""Named random streams, each a function of the seed and its name alone."""

import hashlib
import random
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from faultbed.support.text import encodable

T = TypeVar("T")
GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def stream_key(seed: int, *name: str | int) -> int:
    """Return the 64-bit key of a stream. Streams with different names are independent."""
    label = "/".join(map(str, (seed, *name)))
    digest = hashlib.blake2b(encodable(label).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def mix(x: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Apply the finaliser of SplitMix64, as in the drivers and in every generated program."""
    x = (x ^ (x >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> 27)) * np.uint64(0x94D049BB133111EB)
    mixed: NDArray[np.uint64] = np.bitwise_xor(x, x >> 31)
    return mixed


def hashes(key: int, indices: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Return the inputs with these indices, as the driver itself makes them from a key."""
    return mix(mix(np.uint64(key) + GOLDEN * indices))


def rounded(value: float, digits: int = 6) -> float:
    """Round to significant digits, which hides the last bits where maths libraries differ.

    >>> rounded(2 / 3), rounded(1234.5, 2)
    (0.666667, 1200.0)
    """
    return float(f"{value:.{digits}g}")


def array_draws(seed: int, *name: str | int) -> np.random.Generator:
    """Return a stream for whole arrays. Nothing that decides a program or its failures may use it.

    numpy does not promise to keep its methods' sequences from one version to the next.
    """
    return np.random.default_rng(stream_key(seed, *name))


class Draws:
    """Random draws from one named stream.

    All are built on `random.random`, the one method whose sequence Python promises to keep, so a
    seed names the same program under every version.
    """

    def __init__(self, seed: int, *name: str | int) -> None:
        self.uniform = random.Random(stream_key(seed, *name)).random

    def chance(self, probability: float) -> bool:
        return self.uniform() < probability

    def integer(self, low: int, high: int) -> int:
        """Draw from `low` to `high`, both included."""
        return low + int(self.uniform() * (high - low + 1))

    def choice(self, items: Sequence[T]) -> T:
        return items[int(self.uniform() * len(items))]

    def weighted(self, shares: Mapping[T, float]) -> T:
        """Draw one of the keys, whose shares sum to 1."""
        left, possible = self.uniform(), [item for item, share in shares.items() if share]
        for item in possible:
            left -= shares[item]
            if left < 0:
                return item
        return possible[-1]

    def shuffled(self, items: Sequence[T]) -> list[T]:
        return sorted(items, key=lambda _: self.uniform())
