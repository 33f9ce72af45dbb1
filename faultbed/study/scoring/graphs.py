"""Measures the debugging graph of one campaign's program, and scores the models along its paths."""

import itertools
import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from faultbed.analysis.models.base import Model
from faultbed.debugging_graph.full import DebuggingGraph
from faultbed.debugging_graph.graph import ORACLES, Graph
from faultbed.debugging_graph.named_orders import named_order
from faultbed.debugging_graph.predictions import PairedRates, PathRates, Predictor
from faultbed.debugging_graph.sizes import static_ranking
from faultbed.experiment import Experiment
from faultbed.jobs.graph import graph_result
from faultbed.study.scoring.scores import ALL_STAGES, Row
from faultbed.subjects.protocol.subject import Subject

FEW_FAULTS = (
    "Some first campaigns found fewer faults than graph.faults, so their graphs are smaller. "
    "graphs.csv has the counts. Raise testing.runs for more."
)


class _Route(NamedTuple):
    path: str
    oracle: str


def score_graph(
    subject: Subject,
    experiment: Experiment,
    found: Sequence[int],
    models: Sequence[Model],
    windows: Sequence[int],
) -> dict[str, list[Row]]:
    """Return the graph's tables. Its known faults are the first that the campaign `found`."""
    order = tuple(found[: experiment.graph.faults])
    if len(order) < experiment.graph.faults:
        subject.log.warn(FEW_FAULTS)
    graph = graph_result(subject, experiment, order).graph
    routes = dict(_routes(graph, experiment.graph.paths, order))
    predictions = [
        row
        for window in dict.fromkeys([ALL_STAGES, *windows])
        for row in _predictions(routes, models, window)
    ]
    described = {
        "faults": len(order),
        "inputs": graph.inputs,
        "initial_failure_probability": graph.failures() / graph.inputs,
        "final_failure_probability": graph.failures(order) / graph.inputs,
        "ranking_agreement": _ranking_agreement(graph, order),
    }
    return {"graphs": [described], "graph_scores": predictions}


def _ranking_agreement(graph: Graph, found: Sequence[int]) -> float | None:
    """Return the share of the pairs of faults that both oracles put in the same order of size."""
    if len(found) < 2:
        return None
    by_gold, by_surrogate = (static_ranking(graph, 1, oracle, found) for oracle in ORACLES)
    pairs = itertools.combinations(map(by_surrogate.index, by_gold), 2)
    return statistics.fmean(one < other for one, other in pairs)


def _routes(
    graph: Graph, paths: Sequence[str], found: Sequence[int]
) -> Iterator[tuple[_Route, PathRates]]:
    """Yield the rates that each oracle shows along each path, beside the true ones."""
    for oracle in ORACLES if found else ():
        rates = PairedRates(graph, f"{oracle}/gold")
        # A partial graph has only the paths of the oracle that it was ranked by.
        ranked_by = oracle if isinstance(graph, DebuggingGraph) else None
        for path in paths:
            if order := named_order(graph, path, found, ranked_by):
                yield _Route(path, oracle), rates.along(order)


def _predictions(
    routes: Mapping[_Route, PathRates], models: Sequence[Model], window: int
) -> Iterator[Row]:
    table = Predictor(models, window or None, "standard").predict(routes)
    for model, route, stage, status, ratio in table.itertuples(index=False):
        if routes[route].measured[stage]:  # A stage that never fails has no MTTF to predict.
            yield route._asdict() | {
                "window": window,
                "model": model,
                "stage": stage,
                "status": status,
                "log10_ratio": ratio if math.isfinite(ratio) else None,
            }
