"""The matrix that every reader returns."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from faultbed.support.text import some_of

# Faults keep their own numbers unless the highest passes twice their count by more than this.
SPARE_NUMBERS = 100
# A warning quotes at most this many tests' names.
SHOWN_NAMES = 5

MAX_TESTS = 1_000_000


class MatrixFault(NamedTuple):
    """A fault, with the indices of the tests that it fails, or None if they are not known.

    `status` then says why not.
    """

    number: int
    origin: str
    failing: Collection[int] | None
    file: str | None = None
    line: int | None = None
    status: str = ""


@dataclass(frozen=True)
class FaultMatrix:
    """Tests and faults. `form` completes "read as ...", and `test_numbers` default to 1, 2 ..."""

    form: str
    tests: Sequence[str]
    faults: Sequence[MatrixFault]
    warnings: Sequence[str] = ()
    test_numbers: Sequence[int] | None = None

    @property
    def measured(self) -> list[MatrixFault]:
        return [fault for fault in self.faults if fault.failing is not None]

    def digest(self) -> str:
        rows = [(fault.number, sorted(fault.failing or ())) for fault in self.measured]
        return hashlib.sha256(repr((len(self.tests), rows)).encode()).hexdigest()

    def all_doubts(self) -> list[str]:
        if not (unknown := [fault for fault in self.faults if fault.failing is None]):
            return list(self.warnings)
        statuses = Counter(fault.status for fault in unknown)
        reasons = ", ".join(f"{status}: {count:,}" for status, count in statuses.items())
        left_out = (
            f"The matrix does not say which tests fail for {len(unknown):,} of its "
            f"{len(self.faults):,} faults ({reasons}), so they are left out: fault "
            f"{some_of([fault.number for fault in unknown])}."
        )
        return [*self.warnings, left_out]


def fault_numbers(names: Sequence[str]) -> list[int] | None:
    """Return the numbers in names such as v1, v2 and v5, if they can number the faults."""
    found = [re.fullmatch(r"[A-Za-z_ ]*([0-9]{1,9})", name) for name in names]
    numbers = [int(match[1]) for match in found if match]
    is_dense = min(numbers, default=0) > 0 and max(numbers) <= 2 * len(names) + SPARE_NUMBERS
    return numbers if is_dense and len(set(numbers)) == len(names) else None


def numbered(failing: dict[str, set[int]]) -> list[MatrixFault]:
    """Return the faults, numbered by their names if possible, and otherwise in order."""
    numbers = fault_numbers(list(failing)) or range(1, len(failing) + 1)
    return sorted(MatrixFault(n, *named) for n, named in zip(numbers, failing.items(), strict=True))
