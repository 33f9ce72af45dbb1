"""Writes settings as TOML, with each value on one line."""

import json
from collections.abc import Mapping

import tomli_w


def to_toml(value: object) -> str:
    """Return a value as it is written on the right of a TOML key.

    tomli-w writes the keys, strings and numbers, but would spread a list or a table over several
    lines. The text must never change, since a study stores it as the level of a factor.
    """
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_assignment(key, item) for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(to_toml, value)) + "]"
    if isinstance(value, str | int | float):
        return _dump("key", value).removeprefix("key = ")
    # A date is written as a string. An error message may also quote None, or any object.
    return json.dumps(value, default=str, ensure_ascii=False)


def to_toml_file(tables: Mapping[str, object]) -> str:
    return "\n".join(_assignment(key, value) for key, value in tables.items())


def _assignment(key: object, value: object) -> str:
    return _dump(str(key), 0).removesuffix("0") + to_toml(value)


def _dump(key: str, value: str | float) -> str:
    return tomli_w.dumps({key: value}).removesuffix("\n").replace("\t", r"\t")
