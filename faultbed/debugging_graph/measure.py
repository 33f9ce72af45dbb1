"""Measures the graph: by splitting on demand, or variant by variant."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from faultbed.debugging_graph.cubes import CubeSum
from faultbed.debugging_graph.graph import Counts, DebuggingGraph
from faultbed.harness.parallel import in_chunks
from faultbed.harness.subject import GOLD, Subject, Variant
from faultbed.harness.switched import SwitchedSubject
from faultbed.progress import Advance, ignore
from faultbed.settings import Table, Whole

MAX_KNOWN = 20


class GraphSpec(Table):
    """The `[graph]` table."""

    inputs: Whole = Field(100_000, ge=1, le=10**10)
    faults: Whole = Field(10, ge=0)
    method: Literal["split", "separate"] = "split"

    @field_validator("faults")
    @classmethod
    def _within_reach(cls, faults: int) -> int:
        if faults > MAX_KNOWN:
            raise ValueError(
                f"{faults} known faults make 2^{faults} variants, past the limit of {MAX_KNOWN} "
                "faults. Lower it: the other faults stay in the program, undiscovered."
            )
        return faults


def measure_graph(
    subject: Subject,
    seeded: Variant,
    known: Iterable[int],
    spec: GraphSpec,
    *,
    stream: int,
    workers: int = 1,
    advance: Advance = ignore,
) -> DebuggingGraph:
    """Faults of `seeded` that are not `known` stay in every variant and in the surrogate."""
    faults = tuple(sorted(known))
    if spec.method == "split" and isinstance(subject, SwitchedSubject):
        cubes = CubeSum(len(faults))
        for leaves in in_chunks(
            lambda inputs: subject.split(seeded, faults, stream, inputs),
            spec.inputs,
            workers,
            advance,
        ):
            cubes.add(leaves)
        return DebuggingGraph(faults, spec.inputs, *cubes.totals())

    def count(inputs: range) -> Counts:
        oracles = [subject.run(v, stream, inputs) for v in (GOLD, variant_at(seeded, faults, -1))]
        counts = np.zeros((2, 2 ** len(faults)), np.int64)
        for node in range(2 ** len(faults)):
            runs = subject.run(variant_at(seeded, faults, node), stream, inputs)
            counts[:, node] = [runs.disagree(oracle).sum() for oracle in oracles]
        return counts

    gold, surrogate = np.asarray(sum(in_chunks(count, spec.inputs, workers, advance)))
    return DebuggingGraph(faults, spec.inputs, gold, surrogate)


def variant_at(seeded: Variant, known: tuple[int, ...], node: int) -> Variant:
    """The variant at a node of the graph. Node -1 has every repair."""
    repaired = {fault for bit, fault in enumerate(known) if node >> bit & 1}
    return {fault: exposure for fault, exposure in seeded.items() if fault not in repaired}
