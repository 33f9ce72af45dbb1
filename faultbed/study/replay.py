"""Fail sets and single inputs of a stored graph, computed again on demand."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import pandas as pd

from faultbed.debugging_graph.graph import Oracle
from faultbed.debugging_graph.rig import Rig
from faultbed.errors import FaultbedError
from faultbed.harness.parallel import worker_count
from faultbed.harness.subject import Counts
from faultbed.study.generated import GeneratedProgram, quickest_language
from faultbed.study.generated_bench import GeneratedBench
from faultbed.study.results import GraphResult


def fail_set(
    result: GraphResult,
    repaired: Collection[int] = (),
    oracle: Oracle | None = None,
    *,
    workers: int | None = None,
) -> Counts:
    """The inputs on which the variant with these repairs fails."""
    with _rig(result, workers) as rig:
        return rig.fail_set(repaired, result.graph.oracle(oracle))


def replay(
    result: GraphResult, index: int, *variants: Collection[int], oracle: Oracle | None = None
) -> pd.DataFrame:
    """A row for each variant, given by its repairs: what it does on that input, and what fires."""
    with _rig(result, 1) as rig:
        return rig.replay(index, variants or [()], result.graph.oracle(oracle))


@contextmanager
def _rig(result: GraphResult, workers: int | None) -> Iterator[Rig]:
    drawn = GeneratedProgram(result.experiment, result.program["language"]).source()
    if drawn.partition("Usage:")[2].split() != result.source.partition("Usage:")[2].split():
        raise FaultbedError("The stored program is not the one that its experiment draws.")
    with GeneratedBench(result.experiment, quickest_language(), worker_count(workers)) as bench:
        yield bench.rig(result.graph.faults)
