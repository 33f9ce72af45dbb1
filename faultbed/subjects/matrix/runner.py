"""Runs nothing: a variant fails a test when any of its faults does."""

import functools
from collections.abc import Sequence

import numpy as np

from faultbed.formats.matrices.fault_matrix import FaultMatrix
from faultbed.harness.runner import (
    Leaves,
    Replay,
    Runner,
    Runs,
    RunStatus,
    Stream,
    Variant,
    Verdict,
    tests_at,
)
from faultbed.support.arrays import Counts, Words
from faultbed.support.random_streams import array_draws

VARIANTS_KEPT = 64


class MatrixRunner(Runner):
    """Looks runs up in a matrix. Each fault spoils the output in a way of its own."""

    switched = True

    def __init__(self, matrix: FaultMatrix) -> None:
        from scipy import sparse

        super().__init__()
        faults = matrix.measured
        tests = np.fromiter((test for fault in faults for test in fault.failing or ()), np.int64)
        numbers = np.repeat([f.number for f in faults], [len(f.failing or ()) for f in faults])
        # Most of a long stream's tests never fail, and all of those share row 0.
        can_fail = np.bincount(tests, minlength=len(matrix.tests)) > 0
        self._row_of: Counts = np.where(can_fail, np.cumsum(can_fail), 0)
        ones, rows = np.ones(len(tests), np.uint64), self._row_of[tests]
        shape = int(can_fail.sum()) + 1, faults[-1].number + 1
        self._fails = sparse.csr_array((ones, (rows, numbers)), shape)
        self._fails.sort_indices()
        self._marks = array_draws(0, "marks").integers(1, 2**63, shape[1], np.uint64)
        self._outputs = functools.lru_cache(VARIANTS_KEPT)(self._all_outputs)

    def run(self, variant: Variant, stream: Stream, inputs: range) -> Runs:
        output = self._outputs(frozenset(variant))[self._rows_at(stream, inputs)]
        return Runs(np.zeros_like(output), output, np.zeros_like(output))

    def replay(self, variant: Variant, stream: Stream, index: int) -> Replay:
        fired = self._failing(int(self._rows_at(stream, [index])[0]), variant)
        return Replay(RunStatus.FINISHED, int(self._marks[fired].sum()), 0, tuple(fired))

    def shown(self, variant: Variant, stream: Stream, index: int) -> str:
        return "fails" if self.replay(variant, stream, index).fired else "passes"

    def matrix(self, variant: Variant, stream: Stream, inputs: range) -> Words:
        failures = self._fails[self._rows_at(stream, inputs)].tocoo()
        statuses = np.full_like(failures.col, RunStatus.FINISHED)
        rows = np.column_stack([inputs.start + failures.row, failures.col, statuses])
        present: Words = rows[np.isin(failures.col, list(variant))].astype(np.uint64)
        return present

    def split(
        self, variant: Variant, known: Sequence[int], stream: Stream, inputs: range
    ) -> Leaves:
        """Settle each variant by the first of its known faults that fails the test."""
        bits, rows = {fault: 1 << place for place, fault in enumerate(known)}, []
        both = Verdict.FAILS_GOLD | Verdict.FAILS_SURROGATE
        matrix_rows = self._rows_at(stream, inputs)
        for place in np.flatnonzero(matrix_rows).tolist():
            index, failing, consulted = inputs[place], self._failing(matrix_rows[place], variant), 0
            undiscovered = [fault for fault in failing if fault not in bits][:1]
            for fault in (fault for fault in failing if fault in bits):
                consulted |= bits[fault]
                rows.append((index, consulted, bits[fault], both, min([fault, *undiscovered])))
            if undiscovered:
                rows.append((index, consulted, 0, Verdict.FAILS_GOLD, undiscovered[0]))
        return Leaves(*np.array(rows, np.uint64).reshape(-1, len(Leaves._fields)).T)

    def failures(self, variant: Variant) -> int:
        """Return how many tests of the whole suite the variant fails."""
        return int(np.count_nonzero(self._outputs(frozenset(variant))))

    def _rows_at(self, stream: Stream, inputs: Sequence[int]) -> Counts:
        return self._row_of[tests_at(stream, inputs)]

    def _failing(self, row: int, variant: Variant) -> list[int]:
        start, stop = self._fails.indptr[row : row + 2]
        return [fault for fault in self._fails.indices[start:stop].tolist() if fault in variant]

    def _all_outputs(self, present: frozenset[int]) -> Words:
        marks = np.zeros_like(self._marks)
        marks[list(present)] = self._marks[list(present)]
        outputs: Words = self._fails @ marks
        return outputs
