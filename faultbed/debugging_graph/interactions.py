"""Finds faults that interact, with inputs that show it (Hoppa, §2.5.2 and chapter 5).

A pair is judged with every other known fault repaired, on the inputs that the fully repaired
program gets right. Independent faults fail together on just the union of their fail sets. Any
other input is a witness:

    compensation   fails with either fault alone, and passes with both
    masking        fails with one alone, and passes with the other or with both
    synergy        passes with either alone, and fails with both
"""

import contextlib
import itertools
from collections import defaultdict

import numpy as np
import pandas as pd

from faultbed.debugging_graph.full import DebuggingGraph
from faultbed.debugging_graph.variants import Variants
from faultbed.harness.runner import Leaves, Verdict, without
from faultbed.support.arrays import Counts, Flags, Words
from faultbed.support.parallel import in_chunks

WITNESSES = 5
KINDS = ("compensation", "masking", "synergy")
PAIR_COLUMNS = {
    "kind": "str", "first": "int64", "second": "int64", "inputs": "int64", "share": "float64",
    "failures_first": "int64", "failures_second": "int64", "overlap": "int64", "witnesses": "str",
}  # fmt: skip
REPAIR_COLUMNS = {
    "repair": "int64", "repaired": "str", "failures_before": "int64", "failures_after": "int64",
    "variants": "int64", "witness": "int64",
}  # fmt: skip


class PairTally:
    """Counts interacting pairs from leaves, chunk by chunk, so that no fail set is held whole."""

    def __init__(self, faults: tuple[int, ...]) -> None:
        self._faults = faults
        self._bits = np.uint64(1) << np.arange(len(faults), dtype=np.uint64)
        self._alone = np.zeros(len(faults), np.int64)
        self._overlap = np.zeros((len(faults), len(faults)), np.int64)
        self._counts = np.zeros((len(KINDS), len(faults), len(faults)), np.int64)
        self._witnesses: dict[tuple[int, ...], list[int]] = defaultdict(list)

    def add(self, leaves: Leaves) -> None:
        sizes = np.bitwise_count(leaves.present)
        surrogate_fails = np.isin(leaves.input, leaves.input[sizes == 0])
        kept = (sizes <= 2) & ~surrogate_fails
        inputs, consulted, present = (column[kept] for column in leaves[:3])
        single, lowest = sizes[kept] == 1, np.bitwise_count(present ^ (present - 1)) - 1
        self._alone += np.bincount(lowest[single], minlength=len(self._faults))

        # Nothing can interact on an input whose only leaf consulted one switch.
        _, rows, leaf_counts = np.unique(inputs, return_inverse=True, return_counts=True)
        tangled = (leaf_counts[rows] > 1) | (np.bitwise_count(consulted) > 1)
        distinct, rows = np.unique(inputs[tangled], return_inverse=True)
        single, lowest = single[tangled], lowest[tangled]
        consulted, present = consulted[tangled], present[tangled]
        # Bit g of partners[input, f] is set if f and g fail together.
        partners = np.zeros((len(distinct), len(self._faults)), np.uint64)
        np.bitwise_or.at(partners, (rows, lowest), np.where(single, ~consulted, present))
        alone = np.zeros(partners.shape, np.bool_)
        alone[rows[single], lowest[single]] = True
        as_numbers = alone.astype(float)
        self._overlap += (as_numbers.T @ as_numbers).astype(np.int64)
        witness = self._departs_from_union(alone, partners)
        inputs, alone, partners = distinct[witness], alone[witness], partners[witness]
        both = partners[:, :, None] & self._bits > 0
        both |= both.transpose(0, 2, 1) | np.eye(len(self._faults), dtype=np.bool_)
        self._classify(inputs.tolist(), alone[:, :, None], alone[:, None, :], both)

    def _departs_from_union(self, alone: Flags, partners: Words) -> Flags:
        """Flag the few inputs on which some pair does not fail just as one or the other would."""
        columns, departs = np.ascontiguousarray(partners.T), np.zeros(len(alone), np.bool_)
        fails = np.ascontiguousarray(alone.T)
        for f, g in itertools.combinations(range(len(self._faults)), 2):
            together = ((columns[f] & self._bits[g]) | (columns[g] & self._bits[f])) > 0
            departs |= together != (fails[f] | fails[g])
        return departs

    def _classify(self, inputs: list[int], first: Flags, second: Flags, both: Flags) -> None:
        upper = np.triu(np.ones(both.shape[1:], np.bool_), 1)
        compensation, synergy = first & second & ~both & upper, ~first & ~second & both & upper
        masking = ~first & second & ~both
        for kind, found in enumerate((compensation, masking, synergy)):
            counts = found.sum(axis=0)
            for f, g in np.argwhere((counts > 0) & (self._counts[kind] < WITNESSES)).tolist():
                rows = np.flatnonzero(found[:, f, g])[:WITNESSES]
                self._witnesses[kind, f, g] += [inputs[row] for row in rows]
            self._counts[kind] += counts

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the pairs, those with most inputs first. In masking, `first` hides `second`."""
        rows = []
        for (kind, f, g), witnesses in self._witnesses.items():
            count, name = self._counts[kind, f, g], KINDS[kind]
            alone, overlap = self._alone[[f, g]], self._overlap[f, g]
            union = alone.sum() - overlap
            share = (
                count / {"compensation": union, "masking": alone[1], "synergy": union + count}[name]
            )
            if name == "compensation":
                name = "full-compensation" if count == union else "partial-compensation"
            shown = " ".join(map(str, witnesses[:WITNESSES]))
            pair = self._faults[f], self._faults[g]
            rows.append((name, *pair, count, share, *alone, overlap, shown))
        table = pd.DataFrame(rows, columns=list(PAIR_COLUMNS)).astype(PAIR_COLUMNS)
        order = ["inputs", "kind", "first", "second"]
        return table.sort_values(order, ascending=[False, True, True, True], ignore_index=True)


def drop_unbuilt(pairs: pd.DataFrame, graph: DebuggingGraph, variants: Variants) -> pd.DataFrame:
    """Drop the pairs that only seem to interact, because a variant of theirs does not build."""
    unbuilt = variants.unbuilt(graph.nodes)

    def is_measured(first: int, second: int) -> bool:
        subsets = (), (first,), (second,), (first, second)
        return not any(unbuilt[graph.top ^ graph.node(present)] for present in subsets)

    kept = list(map(is_measured, pairs["first"], pairs["second"]))
    return pairs[np.array(kept, np.bool_)].reset_index(drop=True)


def harmful_repairs(graph: DebuggingGraph, variants: Variants) -> pd.DataFrame:
    """Tabulate each repair that ever lowers reliability: its worst case, and variants harmed."""
    counts, nodes, found = graph.counts(), np.arange(graph.top + 1), []
    unbuilt = variants.unbuilt(graph.nodes)
    for bit, fault in enumerate(graph.faults):
        rise = counts[nodes | 1 << bit] - counts
        rise[unbuilt | unbuilt[nodes | 1 << bit]] = 0
        if rise.max() > 0:
            # Of equal cases, the last has the most repairs, and so is the simplest.
            worst = graph.top - int(rise[::-1].argmax())
            found.append((fault, worst, worst | 1 << bit, int(np.sum(rise > 0))))
    found.sort(key=lambda case: counts[case[1]] - counts[case[2]])
    rows = []
    for fault, before, after, harmed in found:
        witness = _first_broken_input(fault, before, graph, variants)
        rows.append((fault, graph.label(before), counts[before], counts[after], harmed, witness))
    return pd.DataFrame(rows, columns=list(REPAIR_COLUMNS)).astype(REPAIR_COLUMNS)


def _first_broken_input(fault: int, node: int, graph: DebuggingGraph, variants: Variants) -> int:
    """Return the first input that passes at a node, and fails once the fault is repaired."""
    runner, stream, before = variants.runner, variants.stream, variants.at(node)
    compared = variants.reference(graph.oracle()), before, without(before, [fault])

    def by_running(part: range) -> Counts:
        expected, unrepaired, repaired = (runner.run(each, stream, part) for each in compared)
        is_broken = repaired.disagree(expected) & ~unrepaired.disagree(expected)
        return part.start + np.flatnonzero(is_broken)

    def by_splitting(part: range) -> Counts:
        leaves = runner.split(before, [fault], stream, part)
        fails = (leaves.verdicts & int(Verdict.FAILS_GOLD) > 0) & (leaves.consulted > 0)
        inputs, has_the_fault = leaves.input[fails].astype(np.int64), leaves.present[fails] > 0
        return np.setdiff1d(inputs[~has_the_fault], inputs[has_the_fault])

    # Splitting takes half the time, since few inputs need a run of all three versions.
    broken = by_splitting if runner.switched else by_running
    with contextlib.closing(in_chunks(broken, variants.inputs, variants.workers)) as chunks:
        return int(next(inputs[0] for inputs in chunks if len(inputs)))
