"""`fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import faultbed
from faultbed.cli.options import Json, Models, OptionalOut, Overwrite, option
from faultbed.errors import InputError

if TYPE_CHECKING:
    from faultbed.analysis.assessment import Assessment
    from faultbed.analysis.data import FailureData


def fit(
    data: Annotated[
        Path, Argument(help="CSV, TSV, plain text, a workbook or Parquet; - for standard input.")
    ],
    models: Models = None,
    end: Annotated[str | None, option("T", "When testing stopped: a time or a date.")] = None,
    start: Annotated[str | None, option("T", "When testing began.")] = None,
    sheet: Annotated[str | None, option("S", "One sheet of a workbook. Default: all.")] = None,
    form: Annotated[
        str | None, option("FORM", "times, gaps, counts, cumulative, intervals or dates.", "--as")
    ] = None,
    column: Annotated[str | None, option("C", "The column of failures, by name or number.")] = None,
    time_column: Annotated[
        str | None, option("C", "For counts: the column of times, or rows.")
    ] = None,
    decimal: Annotated[str | None, option("point|comma", "The decimal mark.")] = None,
    date_order: Annotated[str | None, option("dmy|mdy|ymd", "Day, month or year first.")] = None,
    spread: Annotated[
        bool, Option("--spread", help="Turn counts into evenly spread times.")
    ] = False,
    keep_from: Annotated[
        str | None, option("N|auto", "Data aging: the first failure or interval to keep.")
    ] = None,
    aging: Annotated[str, option("drop|merge", "What becomes of the earlier ones.")] = "drop",
    method: Annotated[str, option("likelihood|least-squares", "How to estimate.")] = "likelihood",
    level: Annotated[float, option("P", "The confidence of the intervals.")] = 0.95,
    mission: Annotated[float | None, option("T", "Give the reliability over this time.")] = None,
    period: Annotated[float | None, option("T", "Give the failures expected in this time.")] = None,
    target: Annotated[
        float | None, option("RATE", "Give the testing needed to reach this intensity.")
    ] = None,
    backtest: Annotated[
        bool, Option("--backtest", help="Score each model's predictions, and combine them.")
    ] = False,
    out: OptionalOut = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Fit reliability models to failure data, and forecast."""
    from faultbed.analysis.models import DISTINCT
    from faultbed.analysis.models.files import load_models
    from faultbed.analysis.reading import read_sheets
    from faultbed.analysis.reading.layouts import NotFailureDataError
    from faultbed.cli.terminal import deliver, note, watching
    from faultbed.results.fits import fit_result
    from faultbed.results.folder import check_destination

    if aging != "drop" and keep_from is None:
        raise InputError(f"--aging {aging}: it needs --keep-from.")
    chosen = load_models(models or DISTINCT)
    if out:
        check_destination(out, "fit", overwrite)
    reading: dict[str, Any] = {
        "form": form,
        "column": column,
        "time_column": time_column,
        "start": start,
        "end": end,
        "decimal": decimal,
        "date_order": date_order,
    }
    asked: dict[str, Any] = {
        "method": method,
        "level": level,
        "mission": mission,
        "period": period,
        "target": target,
        "backtest": backtest,
    }
    sheets = dict(read_sheets(data, sheet=sheet, **reading))
    others = {
        name: found for name, found in sheets.items() if isinstance(found, NotFailureDataError)
    }
    if len(others) == len(sheets):
        raise next(iter(others.values()))
    for other in others.values():
        note(f"Skipped {str(other).splitlines()[0]}")

    outcomes: dict[str | None, Assessment | str] = {}
    with watching(lines=False) as progress:
        for name, found in sheets.items():
            if name in others:
                continue
            try:
                if isinstance(found, InputError):
                    raise found
                prepared = _prepared(found, spread, keep_from, aging)
                outcomes[name] = faultbed.assess(prepared, chosen, progress=progress, **asked)
            except InputError as error:
                placed = isinstance(found, InputError) or not name
                outcomes[name] = str(error) if placed else f"{data}, sheet {name}: {error}"
    problems = [outcome for outcome in outcomes.values() if isinstance(outcome, str)]
    if len(problems) < len(outcomes):
        source = "standard input" if str(data) == "-" else data.name
        deliver(fit_result(source, outcomes), out, overwrite, json)
    if problems:
        note("\n".join(problems))
        raise Exit(2)


def _prepared(data: "FailureData", spread: bool, keep_from: Any, aging: Any) -> "FailureData":
    if keep_from is not None:
        data = faultbed.age(data, int(keep_from) if keep_from.isdecimal() else keep_from, aging)
    return data.spread() if spread else data
