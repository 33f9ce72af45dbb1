"""Fail sets and single inputs of a stored graph, computed again on demand."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import pandas as pd

from faultbed.debugging_graph.graph import Oracle
from faultbed.debugging_graph.variants import Variants
from faultbed.errors import FaultbedError
from faultbed.harness.parallel import worker_count
from faultbed.harness.runner import Counts
from faultbed.jobs.run import open_bench
from faultbed.progress import SILENT
from faultbed.results.programs import GraphResult
from faultbed.subjects.drawn import GeneratedProgram, quickest_language
from faultbed.subjects.generated import GeneratedBench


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
def _rig(result: GraphResult, workers: int | None) -> Iterator[Variants]:
    experiment, cores = result.experiment, worker_count(workers)
    with (
        open_bench(experiment, cores, SILENT)
        if experiment.subject
        else GeneratedBench(experiment, quickest_language(), cores) as bench
    ):
        if experiment.subject:
            same = bench.describe()[0] == result.program
        else:
            drawn = GeneratedProgram(experiment, result.program["language"]).source()
            same = (
                drawn.partition("Usage:")[2].split() == result.source.partition("Usage:")[2].split()
            )
        if not same:
            raise FaultbedError(
                "The program or its tests have changed since the graph was measured."
            )
        yield bench.rig(result.graph.faults)
