"""Measures the full graph: by splitting on demand, or variant by variant."""

from functools import partial
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from faultbed.debugging_graph.cubes import CubeSum, evaluate
from faultbed.debugging_graph.full import DebuggingGraph
from faultbed.debugging_graph.interactions import PairTally, drop_unbuilt
from faultbed.debugging_graph.named_orders import check_path_name
from faultbed.debugging_graph.variants import Variants
from faultbed.harness.runner import GOLD, Leaves, Runs, RunStatus, Variant, Verdict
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
    def _check_paths(cls, names: list[str]) -> list[str]:
        return [check_path_name(name) for name in names]

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.faults > MAX_KNOWN and not self.partial:
            raise SettingError(
                "faults",
                f"{self.faults} known faults make 2^{self.faults} variants, past the limit of "
                f"{MAX_KNOWN} faults. Set graph.partial = true to measure only the levels and "
                "paths that are needed.",
            )
        return self


class GraphMeasurement(NamedTuple):
    graph: DebuggingGraph
    pairs: pd.DataFrame
    timeouts: Counts
    census: Words | None


def measure_graph(
    variants: Variants,
    method: str = "split",
    advance: Advance = ignore,
    counted: Variant | None = None,
) -> GraphMeasurement:
    """Measure every variant. The known faults must be in ascending order.

    If it splits, the same pass takes the runner's `census` of any faults that are to be `counted`.
    """
    runner, faults, stream = variants.runner, variants.known, variants.stream
    if not runner.switched:
        variants.prepare(range(2 ** len(faults)), advance)
        advance = ignore

    def measure(inputs: range) -> tuple[Leaves, Words | None]:
        if method != "split" or not runner.switched:
            return _run_every_variant(variants, inputs), None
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

    gold = failures.counts(Verdict.FAILS_GOLD) if variants.has_gold else None
    surrogate = failures.counts(Verdict.FAILS_SURROGATE)
    graph = DebuggingGraph(faults, variants.inputs, gold, surrogate, failures.blame())
    interactions = drop_unbuilt(pairs.to_frame(), graph, variants)
    return GraphMeasurement(graph, interactions, failures.counts(Verdict.TIMES_OUT), census)


def _run_every_variant(variants: Variants, inputs: range) -> Leaves:
    """Return a leaf for each failure of each variant, assuming nothing about what fired."""
    known, top = variants.known, (1 << len(variants.known)) - 1
    run = partial(variants.runner.run, stream=variants.stream, inputs=inputs)
    # A variant's row has a bit set for each fault that is present, so row 0 is the surrogate.
    each = [run(variants.at(top ^ present)) for present in range(top + 1)]
    runs = Runs(*(np.stack(column) for column in zip(*each, strict=True)))
    by_surrogate = runs.disagree(each[0])
    by_gold = runs.disagree(run(GOLD)) if variants.has_gold else by_surrogate
    present, places = failing = np.nonzero(by_gold | by_surrogate)
    failed = Runs(*(column[failing] for column in runs))

    # The debugger's rule, by number since the order of firing is unknown: the first fault that
    # fails alone, or else the first without which the run would end differently.
    blame = np.zeros(len(present), np.uint64)
    bits = [(fault, 1 << place) for place, fault in enumerate(known)]
    for fault, bit in reversed(bits):
        without_it = Runs(*(column[present & ~bit, places] for column in runs))
        blame[failed.disagree(without_it)] = fault
    for fault, bit in reversed(bits):
        fails_alone = by_surrogate[bit, places] & by_gold[bit, places]
        blame[fails_alone & (present & bit > 0)] = fault
    trapped = (failed.status == RunStatus.TRAP) & np.isin(failed.output, list(variants.seeded))
    blame[trapped] = failed.output[trapped]
    blame[~by_gold[failing]] = 0
    found = by_gold[failing], by_surrogate[failing], failed.status == RunStatus.TIMEOUT
    verdicts = np.array(list(Verdict)) @ found
    columns = inputs.start + places, np.full(len(present), top), present, verdicts, blame
    return Leaves(*(column.astype(np.uint64) for column in columns))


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

    def counts(self, verdict: Verdict) -> Counts:
        channel = list(Verdict).index(verdict)
        return evaluate(*self._cubes.terms(channel), len(self._faults))

    def blame(self) -> pd.DataFrame:
        rows = []
        for fault in self._faults:
            sets, coefficients = self._cubes.terms(self._channel_of[fault])
            rows += [(fault, *term) for term in zip(sets, coefficients, strict=True)]
        return pd.DataFrame(rows, columns=["fault", "present", "coefficient"], dtype=np.int64)
