"""The commands that explore a measured graph: `paths` and `replay`."""

import sys
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

import faultbed
from faultbed.cli.options import Json, Models, OptionalOut, Overwrite, Workers, option, repairs
from faultbed.cli.output import check_out, deliver
from faultbed.cli.progress import busy
from faultbed.cli.streams import note
from faultbed.support.text import to_json

Folder = Annotated[Path, Argument(metavar="DIR", help="A folder written by `run` or `graph`.")]


def paths(
    source: Annotated[
        Path,
        Argument(
            metavar="CSV|DIR", help="A file of paths, or a folder written by `run` or `graph`."
        ),
    ],
    models: Models = None,
    window: Annotated[int | None, option("W", "Predict from the last W stages only.")] = None,
    convention: Annotated[
        str, option("standard|hoppa1995", "hoppa1995 reproduces the thesis, look-ahead included.")
    ] = "standard",
    names: Annotated[
        list[str] | None,
        option("P", "A path's name, or an order such as 3,1,2. Repeatable.", "--path"),
    ] = None,
    oracles: Annotated[
        str | None,
        option(
            "SHOWN/BASIS",
            "gold/gold, surrogate/surrogate, surrogate/gold, corrected/gold or "
            "corrected/corrected.",
        ),
    ] = None,
    level: Annotated[int | None, option("L", "Also rank the faults at this level.")] = None,
    orders: Annotated[
        int, option("N", "Give each model's spread over N orders, or all if fewer.")
    ] = 0,
    likely: Annotated[
        bool, Option("--likely", help="Draw those orders as random testing would.")
    ] = False,
    replications: Annotated[
        int, option("N", "Compare one debugging session with the average of N.")
    ] = 0,
    seed: Annotated[int, option("N", "For the orders and replications.")] = 1,
    out: OptionalOut = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """See how the models' predictions depend on the order of repair."""
    from faultbed.analysis.models import CORE
    from faultbed.analysis.models.files import load_models

    check_out(out, "paths", overwrite)
    with busy("Analysing the paths"):
        result = faultbed.analyse_paths(
            source,
            models=load_models(models or CORE),
            window=window,
            convention=cast(Any, convention),
            paths=names or (),
            oracles=oracles,
            level=level,
            orders=orders,
            likely=likely,
            replications=replications,
            seed=seed,
        )
    if json and convention == "hoppa1995":
        note("Under hoppa1995, musa and log-poisson look ahead: these are not true predictions.")
    deliver(result, out, overwrite, json)


def replay(
    folder: Folder,
    index: Annotated[
        int | None, Argument(metavar="[INPUT]", help="Without one, list every input that fails.")
    ] = None,
    repaired: Annotated[
        list[str] | None, option("1,3|all", "A variant. Repeatable with INPUT.")
    ] = None,
    present: Annotated[
        list[str] | None, option("1,3", "A variant, by the known faults left in it.")
    ] = None,
    oracle: Annotated[str | None, option("gold|surrogate", "What to compare with.")] = None,
    workers: Workers = None,
    json: Json = False,
) -> None:
    """Run one input again, or list the inputs that a variant fails."""
    from faultbed.cli.terminal import show
    from faultbed.report.document import Document
    from faultbed.report.document.tables import TableBlock
    from faultbed.results.storage import load_graph

    result = load_graph(folder)
    graph = result.graph
    reference: Any = oracle

    def faults(text: str) -> list[int]:
        return list(graph.faults) if (listed := repairs(text)) == "all" else list(map(int, listed))

    variants = [faults(text) for text in repaired or ()]
    variants += [graph.repairs(graph.top ^ graph.node(faults(text))) for text in present or ()]
    if index is None:
        if len(variants) > 1:
            raise faultbed.InputError(
                "A fail set is of one variant. Give one, or give an INPUT too."
            )
        variant = variants[0] if variants else ()
        with busy("Running the inputs"):
            inputs = faultbed.fail_set(result, variant, reference, workers=workers).tolist()
        lines = "".join(f"{each}\n" for each in inputs)
        sys.stdout.write(to_json({"fail_set": inputs}) if json else lines)
        return
    with busy("Running the input"):
        runs = faultbed.replay(result, index, *variants, oracle=reference)
    if json:
        print(to_json({"input": index, "runs": runs.to_dict("records")}), end="")
    else:
        rows = runs.astype(str).to_numpy().tolist()
        table = TableBlock(list(runs.columns), rows, labels=runs.shape[1])
        show(Document(f"Input {index}", [table]))
