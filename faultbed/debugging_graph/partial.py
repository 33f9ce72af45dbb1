"""A graph of only the variants that are needed, when 2^n is too many (Hoppa, chapter 9)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from faultbed.debugging_graph.graph import ORACLES, Graph, Oracle, graph_frame, has_gold
from faultbed.debugging_graph.variants import Variants
from faultbed.support.arrays import Counts
from faultbed.support.errors import InputError
from faultbed.support.progress import SILENT, Progress
from faultbed.support.text import counted


class PartialGraph(Graph):
    """A debugging graph that has only some variants, for when there are too many to measure.

    It has the variants with no repair, one repair, all repairs but one, and all repairs. It also
    has those on the paths that `graph.paths` names. The method is from chapter 9 of Hoppa's thesis.
    You get one as the `graph` of a result whose experiment sets `graph.partial`.

    Parameters
    ----------
    faults : sequence of int
        The numbers of the known faults, in ascending order.
    inputs : int
        How many inputs each variant is run on. They are the same inputs for all.
    has_gold : bool, default True
        Whether there is a correct version of the program to serve as the gold oracle.

    Attributes
    ----------
    measured : dict
        For each node that was measured, its failures against the gold oracle and the surrogate.

    Examples
    --------
    Twelve faults make 4,096 variants, of which about fifty are measured.

    >>> import faultbed
    >>> experiment = {
    ...     "program": {"statements": 50},
    ...     "faults": {"count": 12},
    ...     "graph": {"faults": 12, "inputs": 1000, "partial": True},
    ... }
    >>> graph = faultbed.measure_graph(experiment).graph
    >>> len(graph.nodes)
    51
    >>> graph.failures(repaired=graph.faults)
    0
    """

    def __init__(self, faults: Sequence[int], inputs: int, has_gold: bool = True) -> None:
        self.faults, self.inputs = tuple(faults), inputs
        self.measured: dict[int, list[int]] = {}
        self._has_gold = has_gold
        self._variants: Variants | None = None
        self._progress = SILENT

    @property
    def oracles(self) -> tuple[Oracle, ...]:
        return ORACLES if self._has_gold else ("surrogate",)

    @property
    def nodes(self) -> Sequence[int]:
        return sorted(self.measured, key=lambda node: (node.bit_count(), node))

    def attach(self, rig: Variants, progress: Progress = SILENT) -> None:
        """Give the graph a running program, so that it measures any variant that it is asked about.

        `measure_graph` does this for you. If the program has more known faults than the graph, the
        variants measured so far are brought up to date. They had those faults all along, so their
        counts against the gold oracle stand. The surrogate gains the new repairs, so the counts
        against it are corrected, on just the inputs where its output changes.

        Parameters
        ----------
        rig : Variants
            The built program, with its known faults and its inputs.
        progress : Progress, optional
            What is told of each measurement. By default, nothing is shown.

        Raises
        ------
        InputError
            If the program has other inputs than the graph, or lacks one of its faults.
        """
        if not set(self.faults) <= set(rig.known) or rig.inputs != self.inputs:
            raise InputError("A graph can grow only on the same inputs, and must keep its faults.")
        earlier, nodes = replace(rig, known=self.faults), list(self.measured)
        repairs = [self.repairs(node) for node in nodes]
        counts = np.array(list(self.measured.values()), dtype=np.int64).reshape(-1, 2)
        self.faults = rig.known
        renumbered = [self.node(repaired) for repaired in repairs]
        if nodes and set(earlier.known) != set(rig.known):
            surrogates = earlier.reference("surrogate"), rig.reference("surrogate")
            advance = progress.stage("Updating the surrogate", rig.inputs)
            changed = rig.failing(*surrogates, advance).tolist()
            counts[:, 1] += rig.failure_counts(renumbered, changed)[1]
            counts[:, 1] -= earlier.failure_counts(nodes, changed)[1]
        self.measured = dict(zip(renumbered, counts.tolist(), strict=True))
        self._variants, self._progress = rig, progress

    def detach(self) -> None:
        """Let go of the program, so that no further variant is measured."""
        self._variants, self._progress = None, SILENT

    def counts_at(self, nodes: Sequence[int], oracle: Oracle | None = None) -> Counts:
        column = ORACLES.index(self.oracle(oracle))
        if new := [node for node in dict.fromkeys(nodes) if node not in self.measured]:
            if not self._variants:
                raise InputError(
                    "This partial graph lacks the variant with repairs "
                    f"{self.label(new[0]) or 'none'}.\n"
                    "Add the path to graph.paths, and run `faultbed graph` with --extend."
                )
            title = f"Measuring {counted(len(new), 'variant')}"
            advance = self._progress.stage(title, self.inputs)
            counts = self._variants.failure_counts(new, advance=advance)
            self.measured |= zip(new, counts.T.tolist(), strict=True)
        return np.array([self.measured[node][column] for node in nodes], dtype=np.int64)

    def to_frame(self) -> pd.DataFrame:
        nodes = self.nodes
        gold = self.counts_at(nodes, "gold") if self._has_gold else None
        labels = list(map(self.label, nodes))
        return graph_frame(labels, self.inputs, gold, self.counts_at(nodes, "surrogate"))

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        """Make a partial graph from its table.

        Parameters
        ----------
        frame : pandas.DataFrame
            The rows that `to_frame` gives. One must be of the variant that has every repair.

        Returns
        -------
        PartialGraph
            The graph that has those counts.
        """
        repairs = [list(map(int, label.split())) for label in frame["repaired"].fillna("")]
        graph = cls(max(repairs, key=len), int(frame["inputs"].iloc[0]), has_gold(frame))
        counts = frame[["failures_gold", "failures_surrogate"]].fillna(0).to_numpy(np.int64)
        graph.measured = dict(zip(map(graph.node, repairs), counts.tolist(), strict=True))
        return graph
