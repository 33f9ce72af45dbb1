"""The job behind `faultbed paths`: Hoppa's analyses of a measured graph, or of a file of paths."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from faultbed.analysis.models import CORE
from faultbed.analysis.models.base import Model
from faultbed.debugging_graph.full import DebuggingGraph
from faultbed.debugging_graph.named_orders import NAMES, named_order
from faultbed.debugging_graph.predictions import Convention, PairedRates, PathRates, Predictor
from faultbed.debugging_graph.random_testing import RandomTesting
from faultbed.debugging_graph.sizes import size_table
from faultbed.debugging_graph.spread import replicated_debugging, spread_over_orders
from faultbed.formats.reliability_paths import read_paths
from faultbed.formats.tables.sources import Source
from faultbed.results.paths import PathOrder, PathsResult, PathsSummary
from faultbed.results.programs import GraphResult
from faultbed.results.storage import load_graph
from faultbed.support.errors import InputError
from faultbed.support.text import counted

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
    """Ask reliability models to predict each step along some orders of repair.

    A path is one order of repair, and its stage s is the variant that has the first s repairs. A
    model is shown the mean time to failure (MTTF) of each earlier stage, and predicts the next. The
    program is not run again. This is the job behind `faultbed paths`.

    Parameters
    ----------
    source : GraphResult, str, Path or pandas.DataFrame
        A result that has a graph, or its folder. It may also be a table of reliabilities, or the
        file of one, with the columns `path`, `stage`, `repair` and `reliability`.
    models : sequence of str or of models, optional
        The models to try. By default they are `jm`, `gde`, `musa` and `log-poisson`.
    window : int, optional
        How many of the latest stages a model is shown. It must be 2 or more. By default, a model
        is shown all the earlier stages.
    convention : {"standard", "hoppa1995"}, default "standard"
        The standard convention takes the MTTFs as times between failures. The other reproduces the
        tables of Hoppa's thesis, where a Poisson model's prediction makes use of the answer.
    paths : sequence of str, optional
        The paths to follow, by the names that `named_order` takes, or by their names in the table.
        By default they are all the named paths of a full graph, the measured paths of a partial
        one, or all the paths in the table.
    oracles : str, optional
        The oracle whose MTTFs the models are shown, and the one that they are compared with. The
        choices are `"gold/gold"`, `"surrogate/surrogate"`, `"surrogate/gold"`, `"corrected/gold"`
        and `"corrected/corrected"`. The corrected oracle is the surrogate with an allowance for
        undiscovered faults. By default, both are the graph's best oracle.
    level : int, optional
        A further level at which the table of sizes ranks the faults, as `static_ranking` does.
    orders : int, default 0
        How many random orders of repair to try as well, up to 50,000. They show how much each
        model's error depends on the order. They need a full graph.
    likely : bool, default False
        Whether those orders are drawn as often as random testing would find them. Otherwise all
        orders are equally likely.
    replications : int, default 0
        How many sessions of debugging to simulate and average, up to 10,000. They show how much
        each model's error owes to the luck of single failures. They need a full graph.
    seed : int, default 1
        The seed of the random orders and of the replications.

    Returns
    -------
    PathsResult
        Its `tables` always hold the `paths` and the `predictions`. The error of a prediction is its
        `log10_ratio`, which is log10(predicted MTTF / measured MTTF). A graph adds `sizes`.
        With `orders` there is `spread`, and with `replications`, `replicated` and `averaging`.

    Raises
    ------
    InputError
        If the source cannot be read, if there is no such model, path or oracle, or if an argument
        is out of range or needs a graph that the source lacks.

    Examples
    --------
    The MTTF grows from 10 to 100 and then only to 200. The geometric model expects 1,000, and so is
    optimistic by a factor of five.

    >>> import faultbed
    >>> import pandas as pd
    >>> stages = pd.DataFrame({"stage": [0, 1, 2], "reliability": [0.9, 0.99, 0.995]})
    >>> predictions = faultbed.analyse_paths(stages, models=["gde"]).tables["predictions"]
    >>> (10 ** predictions["log10_ratio"]).round(2).tolist()
    [5.0]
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
    rates = PairedRates(graph, oracles or f"{graph.oracle()}/{graph.oracle()}", unseen.best)
    tables, described = _of_graph(source, rates, predictor, paths, level)
    summary = summarise(oracles=rates.pairing, paths=described)
    if source.unbuilt:
        warning = (
            f"{counted(len(source.unbuilt), 'variant')} could not be built or tested. Such a "
            "variant is taken to fail every test, so a stage at it says nothing of the models."
        )
        summary = summary.model_copy(update={"warnings": [warning]})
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
    """Build the result. Its summary repeats every table but the stages, for `--json`."""
    for name in sorted(tables.keys() - {"paths"}):
        more[name] = tables[name].astype(object).to_dict("records")
    return PathsResult.of(summary, tables, **more)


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
    predictions = predictor.predict({name: PathRates(seen, seen) for name, seen in rates.items()})
    return {"paths": stages, "predictions": predictions}, notes


def _of_graph(
    result: GraphResult,
    rates: PairedRates,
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
    tables["predictions"] = predictor.predict({n: rates.along(o) for n, o in chosen.items()})
    return tables, described
