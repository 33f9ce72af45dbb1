"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from faultbed.support.errors import InputError

Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder for the results.")]
OptionalOut = Annotated[
    Path | None, Option("--out", metavar="DIR", help="A folder for a report, with CSV and JSON.")
]
Models = Annotated[
    list[str] | None,
    Option("--model", metavar="M", help="A model's name, or FILE.py:VARIABLE. Repeatable."),
]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace this command's results in the folder.")
]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="In place of the file's seed.")]
Workers = Annotated[
    int | None, Option("--workers", metavar="N", help="Processes at once. Default: one a core.")
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="TABLE.KEY=VALUE", help="In place of a key of the file. Repeatable."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON document on standard output.")]


def option(metavar: str, help_text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help_text)


def overrides(assignments: list[str] | None, seed: int | None) -> dict[str, object]:
    from faultbed.support.settings import parse_override

    given = dict(map(parse_override, assignments or ()))
    return given if seed is None else given | {"seed": seed}


def repairs(text: str) -> list[int] | Literal["all"]:
    if text.strip().lower() == "all":
        return "all"
    try:
        return [int(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(
            f"--repaired {text}: expected fault numbers such as 1,3, or all."
        ) from None
