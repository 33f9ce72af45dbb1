"""A subject's faults, as the jobs see them."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from faultbed.harness.runner import Variant

EDIT_COLUMNS = {"fault": "int64", "line": "int64", "right": "str", "wrong": "str"}

Patches = Mapping[int, bytes]
"""A unified diff for each fault, by its number."""


def with_witnesses(table: pd.DataFrame, numbers: Sequence[int | None]) -> pd.DataFrame:
    """Add a number on which each fault fails alone, as text, so that no digit is lost."""
    texts = pd.Series(list(map(str, numbers)), table.index, dtype="str")
    return table.assign(witness=texts.mask(texts == str(None)))


class Faults(ABC):
    """What each fault is, and what a repair can do to it. `seeded` has those present at first."""

    seeded: Variant

    @abstractmethod
    def source(self, repaired: Collection[int] = ()) -> str:
        """Return a generated program with those repairs made, or else a listing of the faults."""

    @abstractmethod
    def table(self, introduced: Sequence[int] = ()) -> pd.DataFrame:
        """Return a row for each seeded `fault`, and then for each that bad repairs introduced."""

    def edits(self, faults: Sequence[int]) -> pd.DataFrame | None:
        """Return each `line` that each `fault` changes, with its `right` and `wrong` text."""
        return None

    def patches(self, faults: Collection[int]) -> Patches:
        """Return the patches of those faults, if faultbed seeded them into a user's source."""
        return {}

    def exposure(self, fault: int) -> float:
        """Return the value that stands for the fault in a `Variant`, until a repair reduces it."""
        return 1.0

    def severity(self, fault: int) -> str | None:
        return None

    def bad_edit(self, repaired: int, had: Collection[int]) -> int | None:
        """Return the fault that a bad repair introduces, or None if there is no room for one.

        `had` has every fault that has ever been in the program.
        """
        return max(had) + 1

    def can_reduce(self, fault: int, share: float, to: float) -> bool:
        """Return whether a repair can lower the fault's exposure, and leave some of the fault."""
        return True
