"""Runs the inputs of a stored graph again, to give fail sets and single runs."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from faultbed.debugging_graph.graph import Oracle
from faultbed.debugging_graph.variants import Variants
from faultbed.experiment import Experiment
from faultbed.harness.runner import Stream, input_rows, listed
from faultbed.results.matrices import MatrixResult
from faultbed.results.programs import GraphResult, description_of
from faultbed.subjects.kinds import can, read_description, subject_of
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import Setup
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.arrays import Counts
from faultbed.support.errors import FaultbedError, InputError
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
        The number of the input, counted from 0. `fail_set` lists those that fail. It may also be
        the `witness` of one of the faults.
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
        if index >= of_the_graph.inputs and index in witnesses_of(result).values():
            of_the_graph, index = replace(of_the_graph, stream=_stream_of(index), inputs=1), 0
        return of_the_graph.replay(index, variants or [()], result.graph.oracle(oracle))


def replay_witness(result: GraphResult | MatrixResult, *faults: int) -> pd.DataFrame:
    """Show what a usage driver returns on a fault's witness, with and without that fault.

    A witness is a number on which the fault fails when it is the only one.

    Parameters
    ----------
    result : GraphResult or MatrixResult
        A result for a `function` whose faults were seeded or given as patches.
    *faults : int
        The numbers of the faults. By default, every fault that has a witness.

    Returns
    -------
    pandas.DataFrame
        A row for each `fault`. It has the `witness`, the `outcome`, the `output` with that fault
        alone, and the output that is `expected` with none.

    Raises
    ------
    InputError
        If one of the faults has no witness, or was introduced by a repair.
    FaultbedError
        If the program cannot be built or run, or has changed since it was measured.

    Examples
    --------
    >>> import faultbed, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "lib.py").write_text("def f(n):\\n    return n < 5\\n")
    ...     _ = pathlib.Path(folder, "use.py").write_text(
    ...         "import lib\\ndef run(n):\\n    return n % 10, lib.f(n % 10)\\n"
    ...     )
    ...     subject = {"source": folder, "function": "use:run", "inject": {"count": 1}}
    ...     result = faultbed.measure_matrix({"subject": subject, "graph": {"inputs": 100}})
    ...     table = faultbed.replay_witness(result, 1)
    >>> table[["output", "expected"]].to_numpy().tolist()
    [['(4, False)', '(4, True)']]
    """
    witnesses = witnesses_of(result)
    if unknown := [fault for fault in faults if fault not in witnesses]:
        raise InputError(
            f"Fault {unknown[0]} has no witness. The faults of a subject.function have one each, "
            "if they were seeded or given as patches, and fail some input."
        )
    with _reopened(result, 1) as subject:
        if can(subject.experiment, Ability.RUNS_NO_USER_CODE):
            raise InputError(
                "This result came from a matrix, which has no outputs to show. Make it with "
                "subject.live = true to replay a witness."
            )
        runner, seeded, rows = subject.runner, subject.faults.seeded, []
        for fault in faults or [each for each in witnesses if each in seeded]:
            if fault not in seeded:
                raise InputError(f"Fault {fault} came from a repair. Apply its patch to run it.")
            stream, alone = _stream_of(witnesses[fault]), {fault: seeded[fault]}
            outcome = runner.replay(alone, stream, 0).judge(runner.replay({}, stream, 0))
            outputs = runner.shown(alone, stream, 0), runner.shown({}, stream, 0)
            rows.append((fault, str(witnesses[fault]), outcome.value, *outputs))
    return pd.DataFrame(rows, columns=["fault", "witness", "outcome", "output", "expected"])


def witnesses_of(result: GraphResult | MatrixResult) -> dict[int, int]:
    """Return each fault's witness, if it has one."""
    if "witness" not in result.faults:
        return {}
    known = result.faults.dropna(subset="witness")
    return dict(zip(known["fault"].tolist(), map(int, known["witness"]), strict=True))


def _stream_of(number: int) -> Stream:
    return listed(0, input_rows(np.array([number], np.uint64)))


@contextmanager
def _variants_of(result: GraphResult, workers: int | None) -> Iterator[Variants]:
    with _reopened(result, workers) as subject:
        yield Variants.of(subject, result.graph.faults)


@contextmanager
def _reopened(result: GraphResult | MatrixResult, workers: int | None) -> Iterator[Subject]:
    if isinstance(result, MatrixResult):
        experiment, source = Experiment.load(result.record.experiment), ""
        described = read_description(experiment, result.record.program)
    else:
        experiment, source, described = result.experiment, result.source, description_of(result)
    setup = Setup(
        worker_count(workers), counts_statements=False, any_language=True, earlier=described
    )
    with explaining(), subject_of(experiment, setup) as subject:
        if not subject.matches(described, source):
            measured = "matrix" if isinstance(result, MatrixResult) else "graph"
            raise FaultbedError(
                f"The program or its tests have changed since the {measured} was measured."
            )
        yield subject
