"""Runs any variant of a debugging graph."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from faultbed.debugging_graph.graph import ORACLES, Oracle
from faultbed.harness.runner import GOLD, Runner, Stream, Variant, without
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.arrays import Counts, Flags
from faultbed.support.errors import InputError
from faultbed.support.parallel import in_chunks, in_order
from faultbed.support.progress import Advance, ignore, share_of_step


@dataclass(frozen=True)
class Variants:
    """A built program with its known faults and its inputs, from which any variant can be run.

    Faults of `seeded` that are not `known` stay in every variant and in the surrogate.
    """

    runner: Runner
    seeded: Variant
    known: tuple[int, ...]
    stream: Stream
    inputs: int
    workers: int = 1
    has_gold: bool = True

    @classmethod
    def of(cls, subject: Subject, known: Collection[int]) -> Self:
        runner, seeded, workers = subject.runner, subject.faults.seeded, subject.setup.workers
        stream, inputs = subject.inputs.graph_stream, subject.inputs.graph_count
        return cls(runner, seeded, tuple(sorted(known)), stream, inputs, workers, subject.has_gold)

    def variant(self, repaired: Collection[int]) -> Variant:
        if unknown := set(repaired) - set(self.seeded):
            raise InputError(f"repaired: the program has no fault {min(unknown)}.")
        return without(self.seeded, repaired)

    def at(self, node: int) -> Variant:
        return self.variant([fault for bit, fault in enumerate(self.known) if node >> bit & 1])

    def reference(self, oracle: Oracle) -> Variant:
        return GOLD if oracle == "gold" else self.variant(self.known)

    def unbuilt(self, nodes: Sequence[int]) -> Flags:
        """Return whether each variant failed to build. One that has not been run has not failed."""
        if self.runner.switched:
            return np.zeros(len(nodes), np.bool_)
        return np.array([bool(self.runner.build_error(self.at(node))) for node in nodes])

    def presence(self, nodes: Sequence[int]) -> Flags:
        """Return a row for each node, which says whether each known fault is in it."""
        bits = range(len(self.known))
        rows = [[not node >> bit & 1 for bit in bits] for node in nodes]
        return np.array(rows, dtype=np.bool_).reshape(len(nodes), len(bits))

    def prepare(self, nodes: Sequence[int], advance: Advance = ignore) -> None:
        """Build and run the variants one by one, for a runner that needs a build for each."""

        def run(node: int) -> None:
            self.runner.run(self.at(node), self.stream, range(self.inputs))

        for done, _ in enumerate(in_order(run, nodes, self.workers), start=1):
            # Progress is shown in inputs, so each variant counts for its share of them.
            advance(share_of_step(done, len(nodes), self.inputs))

    def failure_counts(
        self, nodes: Sequence[int], only: Sequence[int] | None = None, advance: Advance = ignore
    ) -> Counts:
        """Count the failures at each node, in a row per oracle, on all or `only` some inputs."""
        if only is None and not self.runner.switched:
            self.prepare(nodes, advance)
            advance = ignore
        present, inputs = self.presence(nodes), range(self.inputs) if only is None else only

        def count(part: range) -> Counts:
            chosen = inputs[part.start : part.stop]
            return self.runner.tally(self.seeded, self.known, present, self.stream, chosen)

        chunks = in_chunks(count, len(inputs), self.workers, advance)
        return sum(chunks, np.zeros((len(ORACLES), len(nodes)), np.int64))

    def failing(self, variant: Variant, oracle: Variant, advance: Advance = ignore) -> Counts:
        """Return the inputs on which a variant and an oracle disagree."""
        compare = partial(self.runner.failing, variant, oracle, self.stream)
        return np.concatenate(list(in_chunks(compare, self.inputs, self.workers, advance)))

    def replay(
        self, index: int, variants: Sequence[Collection[int]], oracle: Oracle = "gold"
    ) -> pd.DataFrame:
        """Run one input on some variants, given by their repairs, and tabulate the outcomes."""
        if not 0 <= index < self.inputs:
            raise InputError(
                f"input: the graph's inputs run from 0 to {self.inputs - 1}, not {index}."
            )
        runner, stream, reference = self.runner, self.stream, self.reference(oracle)
        expected, rows = runner.replay(reference, stream, index), []
        for repaired in variants:
            variant = self.variant(repaired)
            run = runner.replay(variant, stream, index)
            output = runner.shown(variant, stream, index)
            fired = " ".join(map(str, run.fired)) if runner.switched else "unknown"
            rows.append(
                (" ".join(map(str, sorted(repaired))), run.judge(expected).value, output, fired)
            )
        table = pd.DataFrame(rows, columns=["repaired", "outcome", "output", "fired"])
        table.insert(3, "expected", runner.shown(reference, stream, index))
        return table
