"""The job behind `faultbed paths`: Hoppa's analyses of a measured graph, or of a file of paths."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from faultbed.analysis.models import CORE
from faultbed.analysis.models.base import Model
from faultbed.debugging_graph.graph import DebuggingGraph
from faultbed.debugging_graph.orders import RandomTesting
from faultbed.debugging_graph.path_files import read_paths
from faultbed.debugging_graph.paths import NAMES, named_order
from faultbed.debugging_graph.predictions import COLUMNS, Convention, Predictor
from faultbed.debugging_graph.rates import Rates
from faultbed.debugging_graph.sizes import size_table
from faultbed.debugging_graph.spread import replicated_debugging, spread_over_orders
from faultbed.errors import InputError
from faultbed.results.paths import PathOrder, PathsResult, PathsSummary
from faultbed.results.programs import GraphResult
from faultbed.results.storage import load_graph
from faultbed.tables.sources import Source

MOST_ORDERS = 50_000
MOST_REPLICATIONS = 10_000


def analyse_paths(
    source: GraphResult | Source,
    *,
    models: Sequence[str | Model] = CORE,
    window: int | None = None,
    convention: Convention = "standard",
    paths: Sequence[str] = (),
    oracles: str | None = None,
    level: int | None = None,
    orders: int = 0,
    likely: bool = False,
    replications: int = 0,
    seed: int = 1,
) -> PathsResult:
    """Predictions along paths. `source` is a result, its folder, or a table of paths.

    Nothing is run again. `docs/debugging-graphs.md` explains the options and the tables.
    """
    predictor = Predictor(models, window, convention)
    for name, value, most in (
        ("orders", orders, MOST_ORDERS),
        ("replications", replications, MOST_REPLICATIONS),
    ):
        if not 0 <= value <= most:
            raise InputError(f"{name}: must be from 0 to {most:,}, not {value}.")
    if likely and not orders:
        raise InputError("likely: it says how orders are drawn, so give their number too.")
    name = Path(source).name if isinstance(source, str | Path) else "a debugging graph"
    summarise = partial(PathsSummary, source=name, window=window, convention=convention)
    if isinstance(source, str | Path) and Path(source).is_dir():
        source = load_graph(source)
    if not isinstance(source, GraphResult):
        if oracles or level or orders or replications:
            raise InputError(
                "oracles, level, orders and replications need a graph's folder, not a file of "
                "paths."
            )
        tables, notes = _of_file(source, predictor, paths)
        return _result(summarise(read_as=notes), tables)
    graph, unseen = source.graph, source.undiscovered
    rates = Rates(graph, oracles or f"{graph.oracle()}/{graph.oracle()}", unseen.best)
    tables, described = _of_graph(source, rates, predictor, paths, level)
    summary = summarise(oracles=rates.pairing, paths=described)
    if source.unbuilt:
        doubt = (
            f"{len(source.unbuilt):,} variants did not build, and are taken to fail every test. A "
            "stage at one of them says nothing of the models."
        )
        summary = summary.model_copy(update={"warnings": [doubt]})
    if (orders or replications) and not isinstance(graph, DebuggingGraph):
        raise InputError("orders and replications need the full graph, and this one is partial.")
    if orders:
        tables["spread"] = spread_over_orders(rates, predictor, orders, likely=likely, seed=seed)
        summary = summary.model_copy(update={"likely": likely})
    if replications and isinstance(graph, DebuggingGraph):
        replicated = replicated_debugging(graph, predictor, replications, seed)
        tables["replicated"], tables["averaging"] = replicated
    return _result(summary, tables, inputs=graph.inputs, undiscovered=unseen._asdict())


def _result(summary: PathsSummary, tables: dict[str, pd.DataFrame], **more: object) -> PathsResult:
    """`--json` prints the tables too, but for that of the stages."""
    for name in sorted(tables.keys() - {"paths"}):
        more[name] = tables[name].astype(object).to_dict("records")
    return PathsResult.of(summary, tables, **more)


def _predictions(
    predictor: Predictor, rates: dict[str, tuple[list[float], list[float]]]
) -> pd.DataFrame:
    rows = [(name, *row) for name, pair in rates.items() for row in predictor.along(*pair)]
    table = pd.DataFrame(rows, columns=["path", *COLUMNS]).astype(
        {"stage": np.int64, "log10_ratio": float}
    )
    return table[["model", "path", *COLUMNS[1:]]]


def _of_file(
    source: Source, predictor: Predictor, wanted: Sequence[str]
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    stages, notes = read_paths(source)
    if missing := set(wanted) - set(stages["path"]):
        raise InputError(f"path: the file has no path {min(missing)}.")
    stages = stages[stages["path"].isin(wanted)] if wanted else stages
    rates = {
        str(name): (1 - rows["reliability"]).tolist()
        for name, rows in stages.groupby("path", sort=False)
    }
    predictions = _predictions(predictor, {name: (seen, seen) for name, seen in rates.items()})
    return {"paths": stages, "predictions": predictions}, notes


def _of_graph(
    result: GraphResult,
    rates: Rates,
    predictor: Predictor,
    wanted: Sequence[str],
    level: int | None,
) -> tuple[dict[str, pd.DataFrame], list[PathOrder]]:
    graph, full = result.graph, isinstance(result.graph, DebuggingGraph)
    names = wanted or (NAMES if full else result.experiment.graph.paths)
    # A partial graph has the paths of the oracle that it was ranked by.
    ranked_by = rates.oracle if full else None
    named = {name: named_order(graph, name, result.order, ranked_by) for name in names}
    chosen = {name: order for name, order in named.items() if order is not None}
    if not chosen:
        raise InputError(f"path: this graph has no {names[0]} path.")
    testing = RandomTesting(graph) if isinstance(graph, DebuggingGraph) else None
    stages = []
    for name, order in chosen.items():
        table = graph.reliabilities(graph.path(order), rates.oracle)
        labels = {"path": name, "stage": table.index, "repair": ["", *map(str, order)]}
        stages.append(pd.concat([pd.DataFrame(labels), table], axis=1))
    chances = {name: testing.probability(o) for name, o in chosen.items() if testing and o}
    described = [PathOrder(path=n, order=o, probability=chances.get(n)) for n, o in named.items()]
    tables = {"sizes": size_table(graph, rates.oracle, level)}
    tables["paths"] = pd.concat(stages, ignore_index=True)
    tables["predictions"] = _predictions(predictor, {n: rates.along(o) for n, o in chosen.items()})
    return tables, described
