"""A runner, its faults and its inputs: all that it takes to run any variant of a graph."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from faultbed.debugging_graph.graph import Oracle
from faultbed.errors import InputError
from faultbed.harness.parallel import in_chunks, in_order
from faultbed.harness.runner import GOLD, Counts, Flags, Runner, Stream, Variant, without
from faultbed.harness.switched import SwitchedRunner
from faultbed.progress import Advance, ignore


@dataclass(frozen=True)
class Variants:
    """Faults of `seeded` that are not `known` stay in every variant and in the surrogate."""

    runner: Runner
    seeded: Variant
    known: tuple[int, ...]
    stream: Stream
    inputs: int
    workers: int = 1
    has_gold: bool = True

    def variant(self, repaired: Collection[int]) -> Variant:
        if unknown := set(repaired) - set(self.seeded):
            raise InputError(f"repaired: the program has no fault {min(unknown)}.")
        return without(self.seeded, repaired)

    def reference(self, oracle: Oracle) -> Variant:
        return GOLD if oracle == "gold" else self.variant(self.known)

    def presence(self, nodes: Sequence[int]) -> Flags:
        """A row for each node, which says whether each known fault is in it."""
        bits = range(len(self.known))
        rows = [[not node >> bit & 1 for bit in bits] for node in nodes]
        return np.array(rows, dtype=np.bool_).reshape(len(nodes), len(bits))

    def prepare(self, nodes: Sequence[int], advance: Advance = ignore) -> None:
        """Let a subject that needs a build for each variant take them one by one."""
        variants = (
            self.variant([f for bit, f in enumerate(self.known) if node >> bit & 1])
            for node in nodes
        )
        prepared = in_order(
            lambda v: self.runner.prepare(v, self.stream, range(self.inputs)),
            variants,
            self.workers,
        )
        for done, _ in enumerate(prepared, start=1):
            advance(done * self.inputs // len(nodes) - (done - 1) * self.inputs // len(nodes))

    def tallies(
        self, nodes: Sequence[int], only: Sequence[int] | None = None, advance: Advance = ignore
    ) -> Iterator[tuple[range, Counts]]:
        """Failures against both oracles, chunk by chunk, on every input or on `only` some."""
        if only is None and not isinstance(self.runner, SwitchedRunner):
            self.prepare(nodes, advance)
            advance = ignore
        present, inputs = self.presence(nodes), range(self.inputs) if only is None else only

        def count(part: range) -> tuple[range, Counts]:
            chosen = inputs[part.start : part.stop]
            return part, self.runner.tally(self.seeded, self.known, present, self.stream, chosen)

        return in_chunks(count, len(inputs), self.workers, advance)

    def failing(self, variant: Variant, oracle: Variant, inputs: range) -> Counts:
        runs, reference = (self.runner.run(v, self.stream, inputs) for v in (variant, oracle))
        return inputs.start + np.flatnonzero(runs.disagree(reference))

    def fail_set(self, repaired: Collection[int], oracle: Oracle = "gold") -> Counts:
        """The inputs on which a variant fails."""
        variant, reference = self.variant(repaired), self.reference(oracle)
        chunks = in_chunks(
            lambda part: self.failing(variant, reference, part), self.inputs, self.workers
        )
        return np.concatenate(list(chunks))

    def replay(
        self, index: int, variants: Sequence[Collection[int]], oracle: Oracle = "gold"
    ) -> pd.DataFrame:
        """One input on each of some variants, which are given by their repairs."""
        if not 0 <= index < self.inputs:
            raise InputError(
                f"input: the graph's inputs run from 0 to {self.inputs - 1}, not {index}."
            )
        reference = self.runner.replay(self.reference(oracle), self.stream, index)
        runs = [
            self.runner.replay(self.variant(repaired), self.stream, index) for repaired in variants
        ]
        told = isinstance(self.runner, SwitchedRunner)
        return pd.DataFrame(
            {
                "repaired": [" ".join(map(str, sorted(repaired))) for repaired in variants],
                "outcome": [run.judge(reference).value for run in runs],
                "output": [
                    self.runner.shown(self.variant(repaired), self.stream, index)
                    for repaired in variants
                ],
                "expected": self.runner.shown(self.reference(oracle), self.stream, index),
                "fired": [" ".join(map(str, run.fired)) if told else "unknown" for run in runs],
            }
        )
