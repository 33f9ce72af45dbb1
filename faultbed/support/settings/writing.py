"""Writes settings as TOML, which the standard library can only read."""

import json
import re
from collections.abc import Mapping


def to_toml(value: object) -> str:
    """A value as it is written on the right of a TOML key."""
    if isinstance(value, Mapping):
        pairs = [f"{_toml_key(key)} = {to_toml(item)}" for key, item in value.items()]
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(to_toml, value)) + "]"
    # JSON's strings are TOML's, except that TOML wants the character DEL escaped too.
    return json.dumps(value, default=str, ensure_ascii=False).replace("\x7f", r"\u007f")


def to_toml_file(tables: Mapping[str, object]) -> str:
    return "\n".join(f"{key} = {to_toml(value)}" for key, value in tables.items())


def _toml_key(key: object) -> str:
    return str(key) if re.fullmatch(r"[\w-]+", str(key), re.ASCII) else to_toml(str(key))
