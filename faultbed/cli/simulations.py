"""The commands that work from rates, with no program: `simulate` and `plan`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import faultbed
from faultbed.cli.options import Json, OptionalOut, Overwrite, Seed, Set, overrides
from faultbed.cli.output import check_out, deliver
from faultbed.cli.progress import busy


def simulate(
    file: Annotated[Path, Argument(help="A scenario. `faultbed init` lists examples.")],
    out: OptionalOut = None,
    seed: Seed = None,
    assignments: Set = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Simulate testing, repair or operation from their rates."""
    check_out(out, "simulate", overwrite)
    with busy("Simulating"):
        result = faultbed.simulate(file, overrides=overrides(assignments, seed))
    deliver(result, out, overwrite, json)


def plan(
    file: Annotated[Path | None, Argument(help="A plan. Try `faultbed init plan`.")] = None,
    out: OptionalOut = None,
    assignments: Set = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Estimate the defects and the test time, before there is data."""
    deliver(faultbed.plan(file, overrides=overrides(assignments, None)), out, overwrite, json)
