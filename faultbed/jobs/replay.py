"""Runs the inputs of a stored graph again, to give fail sets and single runs."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import pandas as pd

from faultbed.debugging_graph.graph import Oracle
from faultbed.debugging_graph.variants import Variants
from faultbed.results.programs import GraphResult, description_of
from faultbed.subjects.kinds import subject_of
from faultbed.subjects.protocol.context import Setup
from faultbed.support.arrays import Counts
from faultbed.support.errors import FaultbedError
from faultbed.support.parallel import worker_count
from faultbed.support.shortages import explaining


def fail_set(
    result: GraphResult,
    repaired: Collection[int] = (),
    oracle: Oracle | None = None,
    *,
    workers: int | None = None,
) -> Counts:
    """List the inputs of a graph on which one variant fails.

    A result does not store these, so the program is built and run again.

    Parameters
    ----------
    result : GraphResult
        What `measure_graph` or `run` returned, or what `load` read from their folders.
    repaired : collection of int, optional
        The faults that are repaired in the variant. By default, none is.
    oracle : {"gold", "surrogate"}, optional
        The version that is taken to be right. By default it is the gold one, if the graph has it.
    workers : int, optional
        How many processes run at once, by default one for each core. Results do not depend on it.

    Returns
    -------
    numpy.ndarray of int
        The numbers of the failing inputs, in ascending order. Inputs are numbered from 0.

    Raises
    ------
    InputError
        If the program has no such fault, or the graph has no such oracle.
    FaultbedError
        If the program cannot be built or run, or it or its tests have changed since the graph.

    Examples
    --------
    >>> import faultbed
    >>> experiment = {
    ...     "program": {"statements": 50},
    ...     "faults": {"exposure": [0.1, 0.3, 0.02]},
    ...     "graph": {"inputs": 1000},
    ... }
    >>> result = faultbed.measure_graph(experiment)
    >>> faultbed.fail_set(result, repaired=[1, 2]).tolist()[:3]
    [81, 152, 173]
    """
    with _variants_of(result, workers) as variants:
        reference = variants.reference(result.graph.oracle(oracle))
        return variants.failing(variants.variant(repaired), reference)


def replay(
    result: GraphResult, index: int, *variants: Collection[int], oracle: Oracle | None = None
) -> pd.DataFrame:
    """Run one input of a graph again, and show what some variants do on it.

    Parameters
    ----------
    result : GraphResult
        What `measure_graph` or `run` returned, or what `load` read from their folders.
    index : int
        The number of the input, counted from 0. `fail_set` lists those that fail.
    *variants : collection of int
        For each variant to run, the faults that are repaired in it. By default, only the
        unrepaired program is run.
    oracle : {"gold", "surrogate"}, optional
        The version that is taken to be right. By default it is the gold one, if the graph has it.

    Returns
    -------
    pandas.DataFrame
        A row for each variant. It has the faults that are `repaired`, the `outcome`, the variant's
        `output`, the output that the oracle `expected`, and the faults that `fired`, in order.

    Raises
    ------
    InputError
        If the graph has no such input or oracle, or the program has no such fault.
    FaultbedError
        If the program cannot be built or run, or it or its tests have changed since the graph.

    Examples
    --------
    Input 81 fails for as long as fault 3 is left.

    >>> import faultbed
    >>> experiment = {
    ...     "program": {"statements": 50},
    ...     "faults": {"exposure": [0.1, 0.3, 0.02]},
    ...     "graph": {"inputs": 1000},
    ... }
    >>> result = faultbed.measure_graph(experiment)
    >>> table = faultbed.replay(result, 81, [1, 2], [1, 2, 3])
    >>> table[["repaired", "outcome", "fired"]].to_numpy().tolist()
    [['1 2', 'wrong_output', '3'], ['1 2 3', 'pass', '']]
    """
    with _variants_of(result, 1) as of_the_graph:
        return of_the_graph.replay(index, variants or [()], result.graph.oracle(oracle))


@contextmanager
def _variants_of(result: GraphResult, workers: int | None) -> Iterator[Variants]:
    described = description_of(result)
    setup = Setup(
        worker_count(workers), counts_statements=False, any_language=True, earlier=described
    )
    with explaining(), subject_of(result.experiment, setup) as subject:
        if not subject.matches(described, result.source):
            raise FaultbedError(
                "The program or its tests have changed since the graph was measured."
            )
        yield Variants.of(subject, result.graph.faults)
