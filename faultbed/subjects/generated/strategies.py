"""Test strategies: each turns the key of a stream into its inputs.

An input's top bits choose the program's operation, so a strategy that cares about operations moves
a random input into the range of the one that it wants.
"""

from collections.abc import Sequence

import numpy as np

from faultbed.harness.inputs.usage import Stays
from faultbed.harness.runner import ChosenStream, Stream, input_rows, listed
from faultbed.harness.runners.coverage import BlockCoverage, Criterion
from faultbed.support.arrays import Words
from faultbed.support.random_streams import hashes, stream_key

LARGEST_BATCH = 256


def drawn_from(shares: Sequence[float], key: int, indices: Words) -> Words:
    """Draw the place of one of the shares for each index."""
    bounds = np.cumsum(shares) / sum(shares)
    draws = (hashes(stream_key(key, "operation"), indices) >> 11) * 2.0**-53
    return np.searchsorted(bounds[:-1], draws, side="right").astype(np.uint64)


def _moved(values: Words, parts: Words, count: int) -> Words:
    """Return the values, each with its top half moved into one of `count` equal ranges."""
    rounding, divisor = np.uint64(count - 1), np.uint64(count)
    starts, ends = (((part << 32) + rounding) // divisor for part in (parts, parts + 1))
    top = starts + (values >> 32) % (ends - starts)
    moved: Words = np.bitwise_or(top << 32, values & 0xFFFFFFFF)
    return moved


def operational(key: int, profile: Sequence[float], stays: Stays | None = None) -> Stream:
    """Return inputs whose operation is drawn from a profile, for each run or for each stay."""

    def inputs(indices: Words) -> Words:
        operations = drawn_from(profile, key, stays.number_of(indices) if stays else indices)
        return input_rows(_moved(hashes(key, indices), operations, len(profile)))

    return ChosenStream(key, inputs)


def partition(key: int, parts: int, only: Sequence[int] | None = None) -> Stream:
    """Return inputs from each part of the input space in turn, or from `only` some parts."""
    turns = np.array(only or range(parts), np.uint64)
    return ChosenStream(
        key, lambda i: input_rows(_moved(hashes(key, i), turns[i % len(turns)], parts))
    )


def antirandom(key: int) -> Stream:
    """Return inputs that are each as far from the earlier ones as can be, after Malaiya (1995).

    An input is followed by its complement, which keeps the total Hamming distance greatest. Pairs
    are rows of a Hadamard matrix, so that they differ in half their bits. Every 128 inputs the
    matrix is used up, and starts again from a random input.
    """
    from scipy.linalg import hadamard  # It is slow to import, and few experiments need it.

    rows = np.packbits(hadamard(64) < 0, axis=1).view(">u8").astype(np.uint64)
    patterns = np.hstack([rows, ~rows]).ravel()
    cycle = np.uint64(len(patterns))
    return ChosenStream(key, lambda i: input_rows(hashes(key, i // cycle) ^ patterns[i % cycle]))


def unit(key: int, functions: int) -> Stream:
    """Return direct calls of each function in turn, with random arguments."""
    return ChosenStream(key, lambda i: input_rows(hashes(key, i), i % np.uint64(functions) + 1))


def directed(key: int, coverage: BlockCoverage, criterion: Criterion, candidates: int) -> Stream:
    """Return, of each run's random candidates, the one that covers most of what is least covered.

    An item that has been covered n times is worth 1 / (1 + n)². The counts are brought up to date
    in batches, which start at one run and grow.
    """
    kept, done, hits = np.zeros(0, np.uint64), 0, np.zeros(1)

    def inputs(indices: Words) -> Words:
        nonlocal kept, done, hits
        while done <= indices.max(initial=0):
            size = min(1 + done // 8, LARGEST_BATCH)
            numbers = np.arange(done * candidates, (done + size) * candidates, dtype=np.uint64)
            pool = hashes(key, numbers)
            counts = coverage.each(listed(key, input_rows(pool)), len(pool))
            covered, worth = coverage.items(counts, criterion)
            # Whole numbers, so that no rounding can change which candidate wins.
            scores = covered @ (worth * np.rint(2.0**40 / (1 + hits) ** 2)).astype(np.int64)
            best = scores.reshape(size, candidates).argmax(axis=1) + candidates * np.arange(size)
            if done + size > len(kept):
                kept = np.resize(kept, 2 * (done + size))
            kept[done : done + size] = pool[best]
            hits, done = hits + covered[best].sum(axis=0), done + size
        return input_rows(kept[indices])

    return ChosenStream(key, inputs)
