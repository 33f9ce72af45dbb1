"""`report` and `init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import faultbed
from faultbed.examples import EXAMPLES, write_example


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder of results.")],
) -> None:
    """Write the report again from stored results."""
    from faultbed.api import report_page
    from faultbed.study.folder import replace_file

    replace_file(folder / "report.html", report_page(faultbed.load(folder)))
    print(f"Report: {folder / 'report.html'}")


def init(
    name: Annotated[str | None, Argument(help="An example. Without one, they are listed.")] = None,
    out: Annotated[Path, Option("--out", metavar="DIR", help="Where to write it.")] = Path(),
) -> None:
    """Write a commented example file."""
    if name is None:
        for key, example in EXAMPLES.items():
            print(f"{key:14}{example.description}")
        return
    path = write_example(name, out)
    print(f"Wrote {path}\nTry: {EXAMPLES[name].command_for(path)}")
