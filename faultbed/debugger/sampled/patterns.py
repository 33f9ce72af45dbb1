"""A test-by-fault matrix, indexed for sampling."""

from collections.abc import Sequence

import numpy as np

from faultbed.harness.runner import RunStatus
from faultbed.support.arrays import Counts, Flags, Floats
from faultbed.support.random_streams import hashes

NO_FAULT = -1
# The columns of a table of failures.
TEST, FAULT, STATUS = range(3)


class Patterns:
    """A matrix's tests, grouped by the faults that fail them and how. Faults are indices from 0.

    Test i belongs to part i modulo `parts`, and a campaign takes the parts in turn. An entry is one
    fault's failure in one pattern.
    """

    def __init__(self, failures: Counts, tests: int, faults: int, parts: int = 1) -> None:
        """Index `failures`, which has a row of test, fault and status for each failure."""
        self.tests, self.parts = tests - tests % parts, parts
        failures = failures[failures[:, TEST] < self.tests]
        self.sizes: Counts = np.bincount(failures[:, FAULT], minlength=faults)
        """The number of tests that each fault fails."""
        examples, self._counts = _alike(failures, self.tests, parts)
        self.part = examples % parts
        self._test_ends = np.cumsum(self._counts)

        # One test stands for each pattern. Its failures are the entries, in order of fault.
        pattern_of = np.full(self.tests, -1)
        pattern_of[examples] = np.arange(len(examples))
        entries = failures[pattern_of[failures[:, TEST]] >= 0]
        entries = entries[np.lexsort((entries[:, FAULT], pattern_of[entries[:, TEST]]))]
        patterns = pattern_of[entries[:, TEST]]
        self._faults, self._statuses = entries[:, FAULT].copy(), entries[:, STATUS].copy()
        self._lengths = np.bincount(patterns, minlength=len(examples))
        self._starts = _starts_of(self._lengths)
        self._failing = np.flatnonzero(self._lengths)

        # The same entries fault by fault, with each one's failing tests laid end to end.
        self._by_fault = patterns[np.argsort(self._faults, kind="stable")]
        self._failure_ends = np.cumsum(self._counts[self._by_fault])
        self._first_failures = _starts_of(self.sizes)

    def of_part(self, parts: Counts, shares: Floats) -> Counts:
        """Return the pattern of the test that lies at a share of the way through each part."""
        each = self.tests // self.parts
        tests: Counts = parts * each + (shares * each).astype(np.int64)
        return self._test_ends.searchsorted(tests, "right")

    def failed_by(self, faults: Counts, places: Counts) -> Counts:
        """Return the pattern of each fault's failing test at a given index."""
        entries = self._failure_ends.searchsorted(self._first_failures[faults] + places, "right")
        return self._by_fault[entries]

    def blame(self, patterns: Counts, present: Flags) -> tuple[Counts, Counts]:
        """Return the first present fault of each pattern, or `NO_FAULT`, and its status.

        `present` has a row for each of the patterns.
        """
        lengths = self._lengths[patterns]
        rows = np.repeat(np.arange(len(patterns)), lengths)
        entries = np.arange(len(rows)) + (self._starts[patterns] - _starts_of(lengths))[rows]
        is_present = present[rows, self._faults[entries]]
        rows, entries = rows[is_present], entries[is_present]
        is_first = np.diff(rows, prepend=-1) > 0
        faults, statuses = np.full((2, len(patterns)), NO_FAULT)
        faults[rows[is_first]] = self._faults[entries[is_first]]
        statuses[rows[is_first]] = self._statuses[entries[is_first]]
        return faults, statuses

    def draw(self, tests: int, draws: np.random.Generator) -> Counts:
        """Return how many of so many random tests have each pattern."""
        return draws.multinomial(tests, self._counts / self.tests)

    def failing(self, faults: Sequence[int]) -> Counts:
        """Return the patterns that any of those faults fails."""
        is_present, fails = np.zeros(len(self.sizes), np.bool_), np.zeros_like(self._counts)
        is_present[list(faults)] = True
        fails[np.repeat(np.arange(len(fails)), self._lengths)[is_present[self._faults]]] = 1
        return np.flatnonzero(fails)

    def failure_probabilities(self, lives: Counts, versions: int) -> Floats:
        """Return the truth of each version in turn. A fault is in the first `lives` of them."""
        longest = np.maximum.reduceat(lives[self._faults], self._starts[self._failing])
        ended = np.bincount(longest, self._counts[self._failing], versions + 1)
        return np.asarray((ended.sum() - ended.cumsum()[:-1]) / self.tests)


def _alike(failures: Counts, tests: int, parts: int) -> tuple[Counts, Counts]:
    """Return the first test of each pattern, part by part, and how many tests have the pattern.

    A test is marked with the sum of the hashes of its part and its failures.
    """
    marks = hashes(0, np.arange(tests, dtype=np.uint64) % np.uint64(parts))
    kinds = failures[:, FAULT] * len(RunStatus) + failures[:, STATUS]
    np.add.at(marks, failures[:, TEST], hashes(1, kinds.astype(np.uint64)))
    _, examples, counts = np.unique(marks, return_index=True, return_counts=True)
    order = np.lexsort((examples, examples % parts))
    return examples[order], counts[order]


def _starts_of(lengths: Counts) -> Counts:
    return np.cumsum(lengths) - lengths
