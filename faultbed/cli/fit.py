"""`fit`."""

import enum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import faultbed
from faultbed.cli.options import Json


class Form(enum.StrEnum):
    TIMES = "times"
    GAPS = "gaps"


def fit(
    data: Annotated[Path, Argument(help="A campaign's failures.csv, or a column of times.")],
    models: Annotated[
        list[str] | None, Option("--model", metavar="M", help="A model to fit. Repeatable.")
    ] = None,
    end: Annotated[float | None, Option(metavar="T", help="When testing stopped.")] = None,
    form: Annotated[Form, Option("--as", help="What the column holds.")] = Form.TIMES,
    json: Json = False,
) -> None:
    """Fit reliability models to failure data."""
    from faultbed.analysis.models import CORE
    from faultbed.cli.terminal import show
    from faultbed.report.fits import fit_report
    from faultbed.text import to_json

    failures = faultbed.read_failures(data, form=form.value, end=end)
    fits = [faultbed.fit(failures, model) for model in models or CORE]
    if json:
        described = {"failures": failures.failures, "end": failures.end}
        print(to_json({"data": described, "models": [fit.as_dict() for fit in fits]}), end="")
    else:
        show(fit_report(str(data), failures, fits))
