"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from faultbed.support.errors import InputError


def option(metavar: str, help_text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help_text)


Out = Annotated[Path, option("DIR", "The folder for the results.", "--out")]
OptionalOut = Annotated[
    Path | None, option("DIR", "A folder for a report, with CSV and JSON.", "--out")
]
Models = Annotated[
    list[str] | None, option("M", "A model's name, or FILE.py:VARIABLE. Repeatable.", "--model")
]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace this command's results in the folder.")
]
Seed = Annotated[int | None, option("N", "In place of the file's seed.", "--seed")]
Workers = Annotated[int | None, option("N", "Processes at once. Default: one a core.", "--workers")]
Set = Annotated[
    list[str] | None,
    option("TABLE.KEY=VALUE", "In place of a key of the file. Repeatable.", "--set"),
]
Json = Annotated[bool, Option("--json", help="Print one JSON document on standard output.")]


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
