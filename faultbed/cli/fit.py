"""The `fit` command."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Exit, Option

import faultbed
from faultbed.cli.options import Json, Models, OptionalOut, Overwrite, option
from faultbed.cli.output import check_out, deliver
from faultbed.cli.progress import busy, watching
from faultbed.cli.streams import note
from faultbed.support.errors import FaultbedWarning, InputError

if TYPE_CHECKING:
    from faultbed.analysis.assessment.assess import Assessment
    from faultbed.analysis.assessment.summaries import Label
    from faultbed.analysis.data import FailureData
    from faultbed.formats.failure_logs.data_sets import DataSet


def fit(
    context: Context,
    data: Annotated[
        Path, Argument(help="CSV, plain text, JSON, a workbook or Parquet; - for standard input.")
    ],
    models: Models = None,
    end: Annotated[str | None, option("T", "When testing stopped: a time or a date.")] = None,
    start: Annotated[str | None, option("T", "When testing began.")] = None,
    until: Annotated[
        str | None, option("T", "Fit up to this time, date or percentage, and score on the rest.")
    ] = None,
    sheet: Annotated[str | None, option("S", "One sheet of a workbook. Default: all.")] = None,
    form: Annotated[
        str | None, option("FORM", "times, gaps, counts, cumulative, intervals or dates.", "--as")
    ] = None,
    column: Annotated[str | None, option("C", "The column of failures, by name or number.")] = None,
    time_column: Annotated[
        str | None, option("C", "For counts: the column of times, or rows.")
    ] = None,
    marks: Annotated[
        str | None, option("end|start|unit", "For counts: what the time beside each one marks.")
    ] = None,
    indicator: Annotated[
        str | None, option("C|none", "The column that says which rows are failures.")
    ] = None,
    where: Annotated[
        list[str] | None, option("C=VALUE", "Keep only these rows, or use != . Repeatable.")
    ] = None,
    by: Annotated[str | None, option("C", "Fit the rows of each value apart.")] = None,
    clock: Annotated[
        str | None, option("shared|separate", "Whether the time of rows left out still counts.")
    ] = None,
    key: Annotated[str | None, option("C", "Rows with the same value here count once.")] = None,
    all_rows: Annotated[
        bool, Option("--all-rows", help="Count every row, as one history.")
    ] = False,
    effort: Annotated[
        str | None, option("C|none", "For counts: make each interval's effort the clock.")
    ] = None,
    covariates: Annotated[
        list[str] | None,
        option("C", "For counts: fit the effect of this column. Repeatable.", "--covariate"),
    ] = None,
    decimal: Annotated[str | None, option("point|comma", "The decimal mark.")] = None,
    date_order: Annotated[str | None, option("dmy|mdy|ymd", "Day, month or year first.")] = None,
    zones: Annotated[
        list[str] | None, option("NAME=OFFSET", "What a time zone's name means.", "--zone")
    ] = None,
    spread: Annotated[
        bool, Option("--spread", help="Turn counts into evenly spread times.")
    ] = False,
    keep_from: Annotated[
        str | None, option("N|auto", "Data aging: the first failure or interval to keep.")
    ] = None,
    aging: Annotated[str, option("drop|merge", "What becomes of the earlier ones.")] = "drop",
    method: Annotated[str, option("likelihood|least-squares", "How to estimate.")] = "likelihood",
    level: Annotated[
        float | None,
        option("P", "Of intervals and stopping rules. Default: 0.95, or 0.9 for a forecast."),
    ] = None,
    mission: Annotated[float | None, option("T", "Give the reliability over this time.")] = None,
    period: Annotated[
        float | None, option("T", "How far to look ahead. Default: half the data's length.")
    ] = None,
    target: Annotated[
        float | None, option("RATE", "Say whether to release at this intensity, or when.")
    ] = None,
    backtest: Annotated[
        bool, Option("--backtest", help="Score each model's predictions, and combine them.")
    ] = False,
    forecaster: Annotated[
        Path | None, option("FILE", "Forecast with one that `train` made.")
    ] = None,
    out: OptionalOut = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Forecast further failures, and fit reliability models."""
    from faultbed.analysis.forecast.forecaster import forecaster_from
    from faultbed.analysis.models import DISTINCT
    from faultbed.analysis.models.files import load_models
    from faultbed.formats.failure_logs.data_sets import read_data_sets
    from faultbed.formats.failure_logs.log.options import Options
    from faultbed.results.fits import fit_result

    if aging != "drop" and keep_from is None:
        raise InputError(f"--aging {aging}: it needs --keep-from.")
    chosen = load_models(models or DISTINCT)
    check_out(out, "fit", overwrite)
    # Each of the reader's options is a parameter above, under the same name.
    reading: Any = {name: context.params[name] for name in Options.__annotations__}
    zone_parts = (zone.partition("=") for zone in zones or ())
    reading["zones"] = {name: meaning for name, _, meaning in zone_parts}
    asked: dict[str, Any] = {
        "method": method,
        "level": level,
        "mission": mission,
        "period": period,
        "target": target,
        "backtest": backtest,
        "forecaster": forecaster_from(forecaster),
    }
    with busy("Reading the data"):
        data_sets = _skip_other_sheets(read_data_sets(data, sheet, by, reading))
    outcomes: dict[Label, Assessment | str] = {}
    # The result carries its warnings, and shows them first.
    silenced = warnings.catch_warnings(action="ignore", category=FaultbedWarning)
    with silenced, watching(lines=False) as progress:
        for label, found, _ in data_sets:
            if isinstance(found, InputError):
                outcomes[label] = str(found)
                continue
            try:
                prepared = _prepare(found, spread, keep_from, aging)
                outcomes[label] = faultbed.assess(prepared, chosen, progress=progress, **asked)
            except InputError as error:
                parts = [f"{kind} {name}" for kind, name in label._asdict().items() if name]
                outcomes[label] = f"{data}, {', '.join(parts)}: {error}" if parts else str(error)
    problems = [outcome for outcome in outcomes.values() if isinstance(outcome, str)]
    if len(problems) < len(outcomes):
        source = "standard input" if str(data) == "-" else data.name
        deliver(fit_result(source, outcomes), out, overwrite, json)
    if problems:
        note("\n".join(problems))
        raise Exit(2)


def _skip_other_sheets(data_sets: list["DataSet"]) -> list["DataSet"]:
    """Drop the sheets that hold no failure data, and raise an error if that is all of them."""
    others = [each for each in data_sets if each.is_other]
    if len(others) == len(data_sets):
        others[0].require()
    for other in others:
        note(f"Skipped {str(other.outcome).splitlines()[0]}")
    return [each for each in data_sets if not each.is_other]


def _prepare(data: "FailureData", spread: bool, keep_from: Any, aging: Any) -> "FailureData":
    if keep_from is not None:
        data = faultbed.age(data, int(keep_from) if keep_from.isdecimal() else keep_from, aging)
    return data.spread() if spread else data
