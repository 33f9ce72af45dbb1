"""The measured graph."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from faultbed.errors import InputError, suggest

Counts = NDArray[np.int64]
Oracle = Literal["gold", "surrogate"]


@dataclass(frozen=True, eq=False)
class DebuggingGraph:
    """Failure counts for all 2^n variants, on the same `inputs`.

    `faults` are the n known faults, ascending. A variant's node has bit i set if `faults[i]` is
    repaired. `gold` counts disagreements with the correct program, and `surrogate` those with the
    variant that has all n repairs.
    """

    faults: tuple[int, ...]
    inputs: int
    gold: Counts
    surrogate: Counts

    def node(self, repaired: Iterable[int]) -> int:
        repairs = set(repaired)
        if unknown := repairs.difference(self.faults):
            known = ", ".join(map(str, self.faults))
            raise InputError(f"Fault {min(unknown)} is not in the graph, which has {known}.")
        return sum(1 << bit for bit, fault in enumerate(self.faults) if fault in repairs)

    def counts(self, oracle: Oracle = "gold") -> Counts:
        """The failures at every node."""
        if oracle not in ("gold", "surrogate"):
            raise InputError(f"Unknown oracle {oracle}. {suggest(oracle, ['gold', 'surrogate'])}")
        return self.gold if oracle == "gold" else self.surrogate

    def failures(self, repaired: Iterable[int] = (), oracle: Oracle = "gold") -> int:
        return int(self.counts(oracle)[self.node(repaired)])

    @property
    def levels(self) -> Counts:
        """The number of repairs at every node."""
        return np.bitwise_count(np.arange(len(self.gold))).astype(np.int64)

    @property
    def edges(self) -> Counts:
        """A row for each of the n 2^(n-1) repairs: the node before it and the node after."""
        nodes, bits = np.arange(len(self.gold)), 1 << np.arange(len(self.faults))
        before, repair = np.nonzero(nodes[:, None] & bits == 0)
        return np.column_stack([before, before | bits[repair]])

    def path(self, order: Sequence[int]) -> list[int]:
        """The nodes that a debugging session visits, from the unrepaired program on."""
        return [self.node(order[:stage]) for stage in range(len(order) + 1)]

    def to_frame(self) -> pd.DataFrame:
        """The rows of `graph.csv`, in the order of the nodes."""
        labels = [""]
        for fault in self.faults:
            labels += [f"{label} {fault}" if label else str(fault) for label in labels]
        return pd.DataFrame(
            {
                "repaired": labels,
                "inputs": self.inputs,
                "failures_gold": self.gold,
                "failures_surrogate": self.surrogate,
            }
        )

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        labels = frame["repaired"].fillna("").astype(str)
        faults = tuple(map(int, max(labels, key=len).split()))
        blank = np.zeros(2 ** len(faults), np.int64)
        expected = cls(faults, 0, blank, blank).to_frame()["repaired"]
        if len(labels) != len(expected) or set(labels) != set(expected):
            raise ValueError(f"it does not have one row for each of {len(expected):,} variants")
        rows = frame.set_index(labels).loc[expected]
        gold, surrogate = (rows[f"failures_{o}"].to_numpy(np.int64) for o in ("gold", "surrogate"))
        return cls(faults, int(rows["inputs"].iloc[0]), gold, surrogate)
