"""The observable part of a failure history."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from faultbed.errors import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class FailureData:
    """Failure `times`, counted from the start of a test that stopped at `end`."""

    times: Floats
    end: float

    @classmethod
    def from_times(cls, times: ArrayLike, *, end: float | None = None) -> Self:
        """Without `end`, testing stopped at the last failure."""
        values = _numbers(times, "times")
        if (backwards := np.flatnonzero(np.diff(values) < 0)).size:
            item = backwards[0] + 1
            raise InputError(
                f"times, item {item + 1}: {values[item]:g} is earlier than {values[item - 1]:g} "
                "before it. If these are times between failures, use FailureData.from_gaps."
            )
        last = float(values[-1]) if values.size else 0.0
        if end is not None and not last <= end < math.inf:
            raise InputError(
                f"end: testing cannot end at {end:g} when the last failure is at {last:g}."
            )
        return cls(values, last if end is None else float(end))

    @classmethod
    def from_gaps(cls, gaps: ArrayLike, *, end: float | None = None) -> Self:
        """From the times between failures. `end` is still counted from the start of testing."""
        return cls.from_times(np.cumsum(_numbers(gaps, "gaps")), end=end)

    @property
    def failures(self) -> int:
        return len(self.times)

    @cached_property
    def spans(self) -> Floats:
        """The time spent after 0, 1, ... n failures: the gaps, then the failure-free stretch."""
        return np.diff(self.times, prepend=0, append=self.end)

    @cached_property
    def scaled(self) -> FailureData:
        """In units of the whole test, which frees every search from the user's unit of time."""
        return FailureData(self.times / self.end, 1.0)

    def first(self, failures: int) -> FailureData:
        """What was known at the moment of that failure."""
        return FailureData(self.times[:failures], float(self.times[failures - 1]))


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        numbers = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: expected numbers, but {error}.") from None
    if numbers.ndim != 1:
        raise InputError(f"{name}: expected one row of numbers, not the shape {numbers.shape}.")
    if (wrong := np.flatnonzero(~np.isfinite(numbers) | (numbers < 0))).size:
        raise InputError(
            f"{name}, item {wrong[0] + 1}: must be finite and 0 or more, not {numbers[wrong[0]]:g}."
        )
    return numbers
