"""The job behind `faultbed graph`."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from faultbed.debugging_graph import measure
from faultbed.debugging_graph.graph import Graph
from faultbed.debugging_graph.interactions import harmful_repairs
from faultbed.debugging_graph.named_orders import named_order
from faultbed.debugging_graph.partial import PartialGraph
from faultbed.debugging_graph.variants import Variants
from faultbed.experiment import Experiment, is_set
from faultbed.harness.runner import RunStatus
from faultbed.jobs.faults_alone import variant_of, warn_of_unexposed, with_counts
from faultbed.results.programs import GraphResult, description_of
from faultbed.subjects.kinds import can, subject_of
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import GraphPlan, Setup
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.arrays import Counts
from faultbed.support.errors import FaultbedError, InputError
from faultbed.support.notebook_progress import IN_NOTEBOOKS
from faultbed.support.parallel import worker_count
from faultbed.support.progress import Progress
from faultbed.support.settings import Described
from faultbed.support.shortages import explaining
from faultbed.support.text import counted, encodable


def measure_graph(
    experiment: Described = None,
    *,
    extend: GraphResult | None = None,
    cache: str | Path | None = None,
    workers: int | None = None,
    progress: Progress = IN_NOTEBOOKS,
) -> GraphResult:
    """Measure how often a program fails with each combination of its repairs.

    The known faults are the `graph.faults` that have the lowest numbers. Any others stay in every
    variant, as undiscovered faults do. There is no testing and no debugging. This is the job
    behind `faultbed graph`.

    Parameters
    ----------
    experiment : str, Path, dict or Experiment, optional
        An experiment file, or a dictionary of its tables. Any key left out takes its default.
    extend : GraphResult, optional
        An earlier result of the same program, whose variants are not measured again. Both graphs
        must be partial. By default, every variant is measured.
    cache : str or Path, optional
        A file that keeps the runs of your own program's tests, so that a second call resumes where
        the first stopped. `subject.cache` overrides it. With neither, nothing is kept.
    workers : int, optional
        How many processes run at once, by default one for each core. Results do not depend on it.
    progress : Progress, optional
        Receives each stage and warning. By default, only a notebook shows anything: a bar.

    Returns
    -------
    GraphResult
        The graph, the table of faults, the faults that interact, and any `warnings`.

    Raises
    ------
    InputError
        If the experiment or another argument is wrong, or if `extend` is not a partial graph of
        this very program.
    FaultbedError
        If the program cannot be built or run.

    Examples
    --------
    >>> import faultbed
    >>> experiment = {
    ...     "program": {"statements": 50},
    ...     "faults": {"exposure": [0.1, 0.3, 0.02]},
    ...     "graph": {"inputs": 1000},
    ... }
    >>> result = faultbed.measure_graph(experiment)
    >>> result.graph.failures(), result.graph.failures(repaired=[2])
    (326, 40)
    >>> result.faults["failed"].tolist()  # When each fault is the only one.
    [27, 297, 14]
    """
    experiment = Experiment.load(experiment)
    earlier = _extensible(extend, experiment) if extend else None
    described = description_of(extend) if extend else None
    setup = Setup(
        worker_count(workers), progress, cache, counts_statements=False, earlier=described
    )
    with explaining(), subject_of(experiment, setup) as subject:
        if extend and not subject.matches(description_of(extend), extend.source):
            raise InputError(
                "extend: the program or its tests have changed since the earlier graph."
            )
        candidates = list(
            dict.fromkeys([*(extend.order if extend else ()), *subject.faults.seeded])
        )
        order = known_faults(candidates, experiment, progress, "the program has")
        result = subject.without_flaky_tests(
            lambda: graph_result(subject, experiment, order, earlier)
        )
        return replace(result, warnings=tuple(subject.log.warnings))


def known_faults(
    candidates: list[int], experiment: Experiment, progress: Progress, whence: str
) -> tuple[int, ...]:
    """Return the candidates that the graph takes, with a note if there are too few."""
    wanted = experiment.graph.faults
    if len(candidates) < wanted and is_set(experiment, "graph.faults"):
        faults = counted(len(candidates), "fault")
        progress.note(f"The graph has {faults}, not {wanted}: {whence} no more.")
    return tuple(candidates[:wanted])


def graph_result(
    subject: Subject,
    experiment: Experiment,
    order: tuple[int, ...],
    earlier: PartialGraph | None = None,
    introduced: Sequence[int] = (),
) -> GraphResult:
    """Measure the graph of those faults, and every fault alone, with any `introduced`."""
    spec, variants = experiment.graph, Variants.of(subject, order)
    _forewarn(subject, variants, spec)
    faults = subject.faults.table(introduced)
    graph: Graph
    interactions = harmful = timeouts = census = None
    if spec.partial:
        with subject.stage("graph", "Measuring the partial graph", None):
            graph = _partial_graph(variants, order, spec.paths, earlier, subject.setup.progress)
    else:
        title = f"Measuring {counted(2 ** len(order), 'variant')}"
        with_census = can(subject.experiment, Ability.CENSUS_WITH_GRAPH)
        for_census = variant_of(subject, faults) if with_census else None
        with subject.stage("graph", title, variants.inputs) as advance:
            measured = measure.measure_graph(variants, spec.method, advance, for_census)
            graph, interactions, timeouts, census = measured
            harmful = harmful_repairs(graph, variants)
    incidents = _incidents(subject, variants, graph, timeouts)
    faults = with_counts(subject, faults, census)
    if variants.inputs == subject.inputs.count:  # Otherwise a later test may expose it.
        warn_of_unexposed(subject, faults["fault"][faults["failed"].isin([0])].tolist())
    return GraphResult(
        experiment=experiment,
        program=subject.describe().as_dict(),
        source=encodable(subject.faults.source()),
        faults=faults,
        edits=subject.faults.edits(faults["fault"].tolist()),
        patches=subject.faults.patches(faults["fault"].tolist()),
        failing_inputs=subject.failing_inputs(order),
        graph=graph,
        order=order,
        interactions=interactions,
        harmful_repairs=harmful,
        incidents=incidents,
        cpu_seconds=subject.log.cpu_seconds,
    )


def _extensible(result: GraphResult, experiment: Experiment) -> PartialGraph:
    if not (isinstance(result.graph, PartialGraph) and experiment.graph.partial):
        raise InputError("extend: both graphs must be partial. Set graph.partial = true.")
    for table in ("seed", "program", "faults", "subject"):
        if getattr(experiment, table) != getattr(result.experiment, table):
            raise InputError(
                f"extend: the earlier graph is of another program: its {table} differs."
            )
    return result.graph


def _forewarn(subject: Subject, variants: Variants, spec: measure.GraphSpec) -> None:
    if variants.inputs < subject.inputs.count:
        subject.log.warn(
            f"The graph uses the first {variants.inputs:,} of the {subject.inputs.count:,} tests. "
            "Raise graph.inputs for all."
        )
    surrogate, known = variants.reference("surrogate"), len(variants.known)
    variants.runner.run(surrogate, variants.stream, range(1))
    if conflict := variants.runner.conflict(surrogate):
        subject.log.warn(
            f"There is no surrogate oracle, since {conflict} `faultbed matrix` measures each "
            "fault alone, and a graph can then be made from that matrix."
        )
    elif error := variants.runner.build_error(surrogate):
        raise FaultbedError(
            f"The surrogate oracle, with every known repair, does not build. {error}"
        )
    # A partial graph has its two ends, the level beside each, and its paths.
    partial_size = min(2**known, 2 + known * (2 + len(spec.paths)))
    plan = GraphPlan(variants.known, spec.method == "split", spec.partial, partial_size)
    if cost := subject.cost_of(plan):
        subject.setup.progress.note(cost)


def _partial_graph(
    variants: Variants,
    order: Sequence[int],
    paths: Sequence[str],
    earlier: PartialGraph | None,
    progress: Progress,
) -> PartialGraph:
    graph = copy.copy(earlier) or PartialGraph(variants.known, variants.inputs, variants.has_gold)
    graph.attach(variants, progress)
    beside_the_ends = [end ^ (1 << bit) for end in (0, graph.top) for bit in range(len(order))]
    graph.counts_at([*graph.path(order), *beside_the_ends])
    orders = [named_order(graph, name, order) for name in paths]
    graph.counts_at([node for each in orders for node in graph.path(each or ())])
    graph.detach()
    return graph


def _incidents(
    subject: Subject, variants: Variants, graph: Graph, timeouts: Counts | None
) -> pd.DataFrame | None:
    """Return each variant's time-outs and build error, where those can happen."""
    if can(subject.experiment, Ability.ALWAYS_ENDS):
        return None
    runner, errors = variants.runner, None
    if not runner.switched:
        each = [variants.at(node) for node in graph.nodes]
        recalled = (runner.run(v, variants.stream, range(variants.inputs)) for v in each)
        timeouts = np.array([np.sum(runs.status == RunStatus.TIMEOUT) for runs in recalled])
        errors = list(map(runner.build_error, each))
        if unbuilt := list(filter(None, errors)):
            conflict = next(filter(None, map(runner.conflict, each)), None)
            example = f" For one, {conflict}" if conflict else ""
            subject.log.warn(
                f"{len(unbuilt):,} of {counted(len(each), 'variant')} could not be built or tested."
                f"{example} graph.csv has the messages in place of counts. The analyses of paths "
                "take such a variant to fail every test."
            )
    labels = graph.to_frame()["repaired"]
    table = pd.DataFrame({"repaired": labels, "timeouts": timeouts, "build_error": errors})
    return table.astype({"timeouts": "Int64", "build_error": "string"})
