"""Measures the full graph: by splitting on demand, or variant by variant."""

from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from faultbed.debugging_graph.cubes import CubeSum, evaluate
from faultbed.debugging_graph.graph import DebuggingGraph
from faultbed.debugging_graph.interactions import PairTally, measured_pairs
from faultbed.debugging_graph.paths import check_path_name
from faultbed.debugging_graph.separately import run_every_variant
from faultbed.debugging_graph.variants import Variants
from faultbed.harness.runner import Leaves, Variant, Verdict
from faultbed.support.arrays import Counts, Words
from faultbed.support.parallel import in_chunks
from faultbed.support.progress import Advance, ignore
from faultbed.support.settings import SettingError, Settings, Whole

MAX_KNOWN = 20
MAX_PARTIAL = 500


class GraphSpec(Settings):
    """The `[graph]` table."""

    inputs: Whole = Field(100_000, ge=1, le=10**10)
    faults: Whole = Field(10, ge=0, le=MAX_PARTIAL)
    method: Literal["split", "separate"] = "split"
    partial: bool = False
    paths: list[str] = Field(["found", "largest-first", "smallest-first"])

    @field_validator("paths")
    @classmethod
    def _known_paths(cls, names: list[str]) -> list[str]:
        return [check_path_name(name) for name in names]

    @model_validator(mode="after")
    def _within_reach(self) -> Self:
        if self.faults > MAX_KNOWN and not self.partial:
            raise SettingError(
                "faults",
                f"{self.faults} known faults make 2^{self.faults} variants, past the limit of "
                f"{MAX_KNOWN} faults. Set graph.partial = true to measure only the levels and "
                "paths that are needed.",
            )
        return self


class Measured(NamedTuple):
    graph: DebuggingGraph
    pairs: pd.DataFrame
    timeouts: Counts
    census: Words | None


def measure_graph(
    variants: Variants,
    method: str = "split",
    advance: Advance = ignore,
    counted: Variant | None = None,
) -> Measured:
    """The known faults must be in ascending order.

    If it splits, the same pass takes the runner's `census` of any faults that are to be `counted`.
    """
    runner, faults, stream = variants.runner, variants.known, variants.stream

    if not runner.switched:
        variants.prepare(range(2 ** len(faults)), advance)
        advance = ignore

    def measure(inputs: range) -> tuple[Leaves, Words | None]:
        if method != "split" or not runner.switched:
            return run_every_variant(variants, inputs), None
        if counted is None:
            return runner.split(variants.seeded, faults, stream, inputs), None
        return runner.split_with_census(variants.seeded, faults, stream, inputs, counted)

    failures, pairs, census = _FailureTally(variants), PairTally(faults), None
    chunks = in_chunks(measure, variants.inputs, variants.workers, advance, runner.least_chunk)
    for leaves, counts in chunks:
        failures.add(leaves)
        pairs.add(leaves)
        if counts is not None:
            census = counts if census is None else census + counts

    gold = failures.at_each_node(Verdict.FAILS_GOLD) if variants.has_gold else None
    surrogate = failures.at_each_node(Verdict.FAILS_SURROGATE)
    graph = DebuggingGraph(faults, variants.inputs, gold, surrogate, failures.blame())
    interactions = measured_pairs(pairs.to_frame(), graph, variants)
    return Measured(graph, interactions, failures.at_each_node(Verdict.TIMES_OUT), census)


class _FailureTally:
    """Sums the leaves in a channel for each verdict, and then one for each fault that is blamed."""

    def __init__(self, variants: Variants) -> None:
        self._faults = variants.known
        self._cubes = CubeSum(len(self._faults))
        # A fault that is not known has 0 here, and its failures are blamed on none.
        self._channel_of = np.zeros(max(variants.seeded, default=0) + 1, np.int64)
        self._channel_of[list(self._faults)] = len(Verdict) + np.arange(len(self._faults))

    def add(self, leaves: Leaves) -> None:
        rows = [np.flatnonzero(leaves.verdicts & int(verdict)) for verdict in Verdict]
        channels = [np.full(len(chosen), channel) for channel, chosen in enumerate(rows)]
        blamed = self._channel_of[leaves.blame]
        rows.append(np.flatnonzero(blamed))
        channels.append(blamed[rows[-1]])
        added = np.concatenate(rows)
        self._cubes.add(np.concatenate(channels), leaves.consulted[added], leaves.present[added])

    def at_each_node(self, verdict: Verdict) -> Counts:
        channel = list(Verdict).index(verdict)
        return evaluate(*self._cubes.terms(channel), len(self._faults))

    def blame(self) -> pd.DataFrame:
        rows = []
        for fault in self._faults:
            sets, coefficients = self._cubes.terms(self._channel_of[fault])
            rows += [(fault, *term) for term in zip(sets, coefficients, strict=True)]
        return pd.DataFrame(rows, columns=["fault", "present", "coefficient"], dtype=np.int64)
