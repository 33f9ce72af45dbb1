"""A graph that has the failure counts of every variant."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from faultbed.debugging_graph.graph import ORACLES, Graph, Oracle, graph_frame, has_gold
from faultbed.support.arrays import Counts


@dataclass(frozen=True, eq=False, repr=False)
class DebuggingGraph(Graph):
    """How often a program fails with every combination of its known repairs.

    With n known faults there are 2^n variants, and all are run on the same inputs. A variant's node
    is a whole number, in which bit i is set if `faults[i]` is repaired. You get one as the `graph`
    of what `measure_graph` or `run` returns.

    Attributes
    ----------
    faults : tuple of int
        The numbers of the known faults, in ascending order.
    inputs : int
        How many inputs each variant was run on. They are the same inputs for all.
    gold : numpy.ndarray of int, or None
        The failures at each node against the gold oracle, which is the correct program. It is None
        if there is no such version.
    surrogate : numpy.ndarray of int
        The failures at each node against the surrogate oracle, which is the variant that has every
        known repair.
    blame : pandas.DataFrame or None
        Which fault each failure is put down to, as in `blame.csv`. `RandomTesting` reads it.

    Examples
    --------
    >>> import faultbed
    >>> experiment = {
    ...     "program": {"statements": 50},
    ...     "faults": {"exposure": [0.1, 0.3, 0.02]},
    ...     "graph": {"inputs": 1000},
    ... }
    >>> graph = faultbed.measure_graph(experiment).graph
    >>> graph.faults, len(graph.nodes)
    ((1, 2, 3), 8)
    >>> graph.failures(repaired=[1, 3])
    297
    >>> graph.counts_at(graph.path([2, 1, 3])).tolist()
    [326, 40, 14, 0]
    """

    faults: tuple[int, ...]
    inputs: int
    gold: Counts | None
    surrogate: Counts
    blame: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def oracles(self) -> tuple[Oracle, ...]:
        return ("surrogate",) if self.gold is None else ORACLES

    @property
    def nodes(self) -> Sequence[int]:
        return range(self.top + 1)

    def counts(self, oracle: Oracle | None = None) -> Counts:
        """Count the failures of every variant.

        Parameters
        ----------
        oracle : {"gold", "surrogate"}, optional
            The version that is taken to be right. By default it is the graph's best.

        Returns
        -------
        numpy.ndarray of int
            For each node, the number of inputs on which its variant fails.

        Raises
        ------
        InputError
            If the graph has no such oracle.
        """
        by_gold = self.oracle(oracle) == "gold"
        return self.gold if by_gold and self.gold is not None else self.surrogate

    def counts_at(self, nodes: Sequence[int], oracle: Oracle | None = None) -> Counts:
        return self.counts(oracle)[np.asarray(nodes, dtype=np.int64)]

    @cached_property
    def levels(self) -> Counts:
        """The number of repairs at every node."""
        return np.bitwise_count(np.arange(self.top + 1)).astype(np.int64)

    @property
    def edges(self) -> Counts:
        """A row for each of the n 2^(n-1) repairs: the node before it and the node after."""
        nodes, bits = np.arange(self.top + 1), 1 << np.arange(len(self.faults))
        before, repair = np.nonzero(nodes[:, None] & bits == 0)
        return np.column_stack([before, before | bits[repair]])

    def to_frame(self) -> pd.DataFrame:
        labels = [""]
        for fault in self.faults:
            labels += [f"{label} {fault}" if label else str(fault) for label in labels]
        return graph_frame(labels, self.inputs, self.gold, self.surrogate)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, blame: pd.DataFrame | None = None) -> Self:
        """Make a graph from its table.

        Parameters
        ----------
        frame : pandas.DataFrame
            All the rows that `to_frame` gives, in their order.
        blame : pandas.DataFrame, optional
            The rows of `blame.csv`. Without them, the graph cannot be given to `RandomTesting`.

        Returns
        -------
        DebuggingGraph
            The graph that has those counts.
        """
        faults = tuple(map(int, frame["repaired"].fillna("").iloc[-1].split()))
        gold = frame["failures_gold"].to_numpy(np.int64) if has_gold(frame) else None
        surrogate = frame["failures_surrogate"].to_numpy(np.int64)
        return cls(faults, int(frame["inputs"].iloc[0]), gold, surrogate, blame)
