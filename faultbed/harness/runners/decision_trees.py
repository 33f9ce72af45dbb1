"""Remembers each test's runs by the switches that they consulted.

A run depends only on the switches that it asked about. So one run settles every variant that
agrees with it on those, and need never be repeated.
"""

import contextlib
import threading
import time
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from faultbed.harness.oracle.oracle import Oracle, Result
from faultbed.harness.runners.run_cache import CachedRuns, RunCache
from faultbed.support.arrays import Words
from faultbed.support.errors import FaultbedError

# Past this many answers in memory, the oldest tests are left to the cache.
ANSWERS_KEPT = 2**21
SAVE_SECONDS = 2


def bits_of(faults: Iterable[int]) -> int:
    return sum(1 << fault for fault in faults)


class Leaf(NamedTuple):
    """A run's result, each fault that it `consulted` with how often, and the bits of those `on`."""

    result: Result
    consulted: tuple[tuple[int, int], ...]
    on: int

    @property
    def mask(self) -> int:
        return bits_of(fault for fault, _ in self.consulted)

    def words(self) -> Iterator[int]:
        yield from (*self.result, len(self.consulted))
        for fault, times in self.consulted:
            yield from (fault, times, self.on >> fault & 1)


def _leaves_in(words: Words) -> Iterator[Leaf]:
    rows = iter(words.reshape(-1, 3).tolist())
    for status, output, count in rows:
        answers = [next(rows) for _ in range(count)]
        on = sum(is_on << fault for fault, _, is_on in answers)
        yield Leaf((status, output), tuple((fault, times) for fault, times, _ in answers), on)


class _Tree:
    def __init__(self) -> None:
        self.by_mask: dict[int, dict[int, Leaf]] = {}
        self.answers = 0


class DecisionTrees:
    """The known runs of every test. `salt` is a hash of all else that decides them.

    With `from_baseline`, the oracle's baseline was made with these switches, and counts as a run.
    """

    def __init__(self, oracle: Oracle, cache: RunCache, salt: str, *, from_baseline: bool) -> None:
        self._from_baseline = from_baseline
        self._oracle, self._cache, self._salt = oracle, cache, salt
        self._trees: OrderedDict[int, _Tree] = OrderedDict()
        self._unsaved: dict[int, list[Leaf]] = {}
        self._answers, self._saved_at = 0, time.monotonic()
        self._lock = threading.RLock()

    def find(self, test: int, on: int) -> Leaf | None:
        with self._lock:
            for mask, leaves in self._tree(test).by_mask.items():
                if leaf := leaves.get(on & mask):
                    return leaf
        return None

    def add(self, test: int, leaf: Leaf, may_be_saved: bool) -> None:
        with self._lock:
            self._insert(self._tree(test), leaf)
            if may_be_saved:
                self._unsaved.setdefault(test, []).append(leaf)
            if time.monotonic() > self._saved_at + SAVE_SECONDS or self._answers > ANSWERS_KEPT:
                self.save()

    def save(self) -> None:
        with self._lock:
            batches = []
            for test, leaves in self._unsaved.items():
                words = np.array([word for leaf in leaves for word in leaf.words()], np.uint64)
                batches.append(CachedRuns(self._key(test), len(leaves), words))
            self._cache.add(batches)
            self._unsaved, self._saved_at = {}, time.monotonic()
            while self._answers > ANSWERS_KEPT / 2 and len(self._trees) > 1:
                self._answers -= self._trees.popitem(last=False)[1].answers

    def close(self) -> None:
        """Save the runs. If the cache has failed, that error has been raised already."""
        with contextlib.suppress(FaultbedError):
            self.save()

    def _key(self, test: int) -> str:
        return f"{self._salt} {test}"

    def _tree(self, test: int) -> _Tree:
        if test not in self._trees:
            if self._answers > ANSWERS_KEPT:
                self.save()
            tree, oracle = _Tree(), self._oracle
            if self._from_baseline:
                self._insert(tree, Leaf(oracle.expected[test], oracle.baseline[test].consulted, 0))
            saved = self._cache.saved(self._key(test))
            for leaf in (leaf for words in saved for leaf in _leaves_in(words)):
                self._insert(tree, leaf)
                if leaf.result != oracle.expected[test]:
                    oracle.note_failures([test])
            self._trees[test] = tree
        self._trees.move_to_end(test)
        return self._trees[test]

    def _insert(self, tree: _Tree, leaf: Leaf) -> None:
        mask = leaf.mask
        tree.by_mask.setdefault(mask, {}).setdefault(leaf.on & mask, leaf)
        tree.answers += 1 + len(leaf.consulted)
        self._answers += 1 + len(leaf.consulted)
