"""Measures the full graph: by splitting on demand, or variant by variant."""

from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from faultbed.debugging_graph.cubes import CubeSum, evaluate
from faultbed.debugging_graph.graph import DebuggingGraph
from faultbed.debugging_graph.interactions import PairTally
from faultbed.debugging_graph.paths import check_path_name
from faultbed.debugging_graph.variants import Variants
from faultbed.harness.parallel import in_chunks
from faultbed.harness.runner import GOLD, Counts, Leaves, Runs, Status
from faultbed.progress import Advance, ignore
from faultbed.settings import SettingError, Table, Whole

MAX_KNOWN = 20
MAX_PARTIAL = 500


class GraphSpec(Table):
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


def measure_graph(variants: Variants, method: str = "split", advance: Advance = ignore) -> Measured:
    """The known faults must be in ascending order."""
    runner, faults = variants.runner, variants.known

    if not runner.switched:
        variants.prepare(range(2 ** len(faults)), advance)
        advance = ignore

    def leaves_of(inputs: range) -> Leaves:
        if method == "split" and runner.switched:
            return runner.split(variants.seeded, faults, variants.stream, inputs)
        return _run_every_variant(variants, inputs)

    # Channels 0 to 2 count failures against each oracle, and time-outs; the rest, those blamed on
    # each fault.
    cubes, pairs = CubeSum(len(faults)), PairTally(faults)
    channel_of = np.zeros(max(variants.seeded, default=0) + 1, np.int64)
    channel_of[list(faults)] = 3 + np.arange(len(faults))
    for leaves in in_chunks(leaves_of, variants.inputs, variants.workers, advance):
        blamed = channel_of[leaves.blame]
        rows = [
            np.flatnonzero(chosen)
            for chosen in (leaves.verdicts & 1, leaves.verdicts & 2, leaves.verdicts & 4, blamed)
        ]
        channels = np.concatenate([np.repeat(range(3), list(map(len, rows[:3]))), blamed[rows[3]]])
        every = np.concatenate(rows)
        cubes.add(channels, leaves.consulted[every], leaves.present[every])
        pairs.add(leaves)

    gold, surrogate, timeouts = (
        evaluate(*cubes.terms(channel), len(faults)) for channel in range(3)
    )
    terms = [
        (fault, *term)
        for bit, fault in enumerate(faults)
        for term in zip(*cubes.terms(3 + bit), strict=True)
    ]
    blame = pd.DataFrame(terms, columns=["fault", "present", "coefficient"], dtype=np.int64)
    graph = DebuggingGraph(
        faults, variants.inputs, gold if variants.has_gold else None, surrogate, blame
    )
    return Measured(graph, pairs.to_frame(), timeouts)


def _run_every_variant(variants: Variants, inputs: range) -> Leaves:
    """A leaf for each failure of each variant. Nothing is assumed about what fired."""
    count, top = len(variants.known), (1 << len(variants.known)) - 1
    every = [
        variants.variant(
            [fault for bit, fault in enumerate(variants.known) if not present >> bit & 1]
        )
        for present in range(top + 1)
    ]
    each = [variants.runner.run(variant, variants.stream, inputs) for variant in every]
    runs = Runs(*(np.stack(column) for column in zip(*each, strict=True)))
    by_surrogate = runs.disagree(each[0])
    by_gold = (
        runs.disagree(variants.runner.run(GOLD, variants.stream, inputs))
        if variants.has_gold
        else by_surrogate
    )
    present, places = np.nonzero(by_gold | by_surrogate)

    # The debugger's rule, with the faults taken by number since their order of firing is unknown.
    blame = np.zeros(len(present), np.uint64)
    mine = Runs(*(column[present, places] for column in runs))
    for alone in (False, True):
        for bit in reversed(range(count)):
            if alone:
                guilty = by_surrogate[1 << bit, places] & by_gold[1 << bit, places]
            else:
                guilty = mine.disagree(
                    Runs(*(column[present & ~(1 << bit), places] for column in runs))
                )
            blame[guilty & (present >> bit & 1 > 0)] = variants.known[bit]
    trapped = (mine.status == Status.TRAP) & np.isin(mine.output, list(variants.seeded))
    blame = np.where(trapped, mine.output, blame) * by_gold[present, places]
    verdicts = (
        by_gold[present, places]
        + 2 * by_surrogate[present, places]
        + 4 * (mine.status == Status.TIMEOUT)
    )
    columns = inputs.start + places, np.full(len(present), top), present, verdicts, blame
    return Leaves(*(column.astype(np.uint64) for column in columns))
