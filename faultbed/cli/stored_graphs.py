"""The commands that explore a measured graph: `paths` and `replay`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Option

import faultbed
from faultbed.cli.options import Json, Models, OptionalOut, Overwrite, Workers, option, repairs
from faultbed.cli.output import check_out, deliver
from faultbed.cli.progress import busy
from faultbed.cli.streams import note
from faultbed.support.text import to_json

if TYPE_CHECKING:
    import pandas as pd

Folder = Annotated[Path, Argument(metavar="DIR", help="A folder from `run`, `graph` or `matrix`.")]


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
        int | None,
        Argument(metavar="[INPUT]", help="Or a witness. Without one, list every input that fails."),
    ] = None,
    witness: Annotated[
        int | None, option("FAULT", "Show both outputs on this fault's witness.")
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
    from faultbed.results.storage import load_graph

    stored, names_a_variant = faultbed.load(folder), bool(repaired or present or oracle)
    if witness is not None and names_a_variant:
        raise faultbed.InputError("--witness runs that fault alone, so it takes no other variant.")
    if not names_a_variant and _replay_witnesses(stored, index, witness, json):
        return
    # Any other kind of result gets load_graph's refusal.
    result = stored if isinstance(stored, faultbed.GraphResult) else load_graph(folder)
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
        _show_runs(f"Input {index}", runs)


def _replay_witnesses(result: object, number: int | None, fault: int | None, json: bool) -> bool:
    """Show a fault on its witness, if one or the other was asked for, and return whether so."""
    from faultbed.jobs.replay import witnesses_of

    if not isinstance(result, faultbed.GraphResult | faultbed.MatrixResult):
        return False
    witnesses, faults = witnesses_of(result), [] if fault is None else [fault]
    has_inputs = isinstance(result, faultbed.GraphResult)
    is_an_input = isinstance(result, faultbed.GraphResult) and (number or 0) < result.graph.inputs
    if not (faults or is_an_input):
        faults = [each for each in witnesses if witnesses[each] == number]
    if not faults and witnesses and not has_inputs:
        raise faultbed.InputError(
            "Of a matrix, give a witness from faults.csv, or --witness FAULT."
        )
    if not faults:
        return False
    with busy("Running the input"):
        runs = faultbed.replay_witness(result, *faults)
    if json:
        print(to_json({"runs": runs.to_dict("records")}), end="")
    else:
        _show_runs(f"The witness {runs['witness'].iloc[0]}", runs.drop(columns="witness"))
    return True


def _show_runs(title: str, runs: "pd.DataFrame") -> None:
    from faultbed.cli.terminal import show
    from faultbed.report.document import Document
    from faultbed.report.document.tables import TableBlock

    rows = runs.astype(str).to_numpy().tolist()
    show(Document(title, [TableBlock(list(runs.columns), rows, labels=runs.shape[1])]))
