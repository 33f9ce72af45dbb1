"""The base class of every table of settings, and the wording of its validation errors."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from faultbed.support.errors import suggest
from faultbed.support.settings.writing import to_toml

SUM_TOLERANCE = 1e-6


def _whole(value: object) -> object:
    # TOML reads 1e6 as a float.
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, BeforeValidator(_whole)]
Probability = Annotated[float, Field(ge=0, le=1)]


class Settings(BaseModel):
    """A frozen table of settings that refuses unknown keys and values of the wrong type."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    def as_dict(self) -> dict[str, Any]:
        """Give the settings as a dictionary of plain values, with the defaults filled in.

        Returns
        -------
        dict
            Every key that has a value, with an inner dictionary for each table. It can be saved as
            JSON, and the same settings can be built from it again.

        Examples
        --------
        >>> import faultbed
        >>> faultbed.Experiment().as_dict()["testing"]["runs"]
        100000
        """
        return self.model_dump(mode="json", exclude_none=True)


class SettingError(ValueError):
    """Raised by a validator to blame one key, named relative to its table."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


def require_sum_of_one(shares: Mapping[str, float]) -> None:
    total = math.fsum(shares.values())
    if abs(total - 1) > SUM_TOLERANCE:
        terms = " + ".join(f"{name} {share:g}" for name, share in shares.items())
        raise ValueError(f"the probabilities must sum to 1, but {terms} = {total:.8g}.")


def explain(error: ValidationError, table: type[Settings]) -> list[str]:
    """Return a line for each wrong key, such as `faults.count: the cause`."""
    return [_explain(problem, table) for problem in error.errors()]


def _explain(problem: ErrorDetails, table: type[Settings]) -> str:
    # Names in angle brackets tag the members of a union; they are not the user's keys.
    path = [part for part in problem["loc"] if not str(part).startswith("<")]
    context = problem.get("ctx", {})
    given = to_toml(problem["input"])
    match problem["type"]:
        case "extra_forbidden":
            cause = f"unknown key. {suggest(str(path[-1]), _keys(table, path[:-1]))}"
        case "value_error":
            cause = str(context["error"])
            if isinstance(context["error"], SettingError):
                path.append(context["error"].key)
        case "missing":
            cause = "this key is required here."
        case "string_unicode":
            cause = f"{given} is not UTF-8 text."
        case "too_short":
            cause = "must not be empty."
        case "less_than_equal":
            cause = f"{given} is past the limit of {context['le']:,.0f}."
        case "model_type" | "dict_type":
            cause = f"expected a table of keys, not {given}."
        case _:
            cause = f"{problem['msg'].replace('Input should', 'must')}, not {given}."
    key = "".join(f", item {part + 1}" if isinstance(part, int) else f".{part}" for part in path)
    return f"{key.removeprefix('.')}: {cause}" if key else cause


def takes_whole_numbers(table: type[Settings], key: str) -> bool:
    """Return whether a key, written as table.key, accepts only whole numbers."""
    name, _, rest = key.partition(".")
    if name not in table.model_fields:
        return False
    annotation = table.model_fields[name].annotation
    if rest:
        return any(takes_whole_numbers(inner, rest) for inner in _tables_in(annotation))
    return _holds(annotation, int) and not _holds(annotation, float)


def _holds(annotation: object, kind: type) -> bool:
    return annotation is kind or any(_holds(member, kind) for member in get_args(annotation))


def _keys(table: type[Settings], path: list[int | str]) -> list[str]:
    for name in path:
        # Other parts of the path are the user's own names, or places in a list.
        if name in table.model_fields:
            table = _tables_in(table.model_fields[str(name)].annotation)[0]
    return list(table.model_fields)


def _tables_in(annotation: object) -> list[type[Settings]]:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return [annotation]
    return [table for member in get_args(annotation) for table in _tables_in(member)]
