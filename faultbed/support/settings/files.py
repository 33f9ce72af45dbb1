"""Reads a TOML file of settings, with overrides on top."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from faultbed.support.errors import InputError, warn
from faultbed.support.settings.tables import Settings, explain
from faultbed.support.text import read_text

Tables = dict[str, Any]
Described = Settings | Mapping[str, Any] | str | Path | None
"""Settings, their tables, the path of their file, or None for the defaults."""

# Overriding one of these keys drops the key that it excludes from the file.
EXCLUDES = {"faults.count": "density", "faults.density": "count", "faults.per_function": "count"}
# No setting lies half as deep, and Python's own limit is far above.
MAX_DEPTH = 20
TOO_DEEP = f"tables or lists are nested over {MAX_DEPTH} deep, and no setting has that form"


class SettingsFile(Settings):
    """The settings of a whole file. A wrong key raises `InputError`."""

    def __init__(self, /, **tables: Any) -> None:
        try:
            super().__init__(**_plain(tables))
        except ValidationError as error:
            raise InputError("\n".join(explain(error, type(self)))) from None

    @classmethod
    def load(cls, source: Described = None, overrides: Mapping[str, object] | None = None) -> Self:
        """Read the settings from a file or a dictionary, and change some of them.

        Parameters
        ----------
        source : str, Path, dict or Experiment, optional
            The path of a TOML file, a dictionary of its tables, or settings to start from. If it is
            left out, every key has its default.
        overrides : dict, optional
            Values that replace those of `source`. Write each key as `"table.key"`.

        Returns
        -------
        Experiment
            New, checked settings, of the class on which this was called.

        Raises
        ------
        InputError
            If the file cannot be read or is not TOML, or if a setting is wrong.

        Warns
        -----
        FaultbedWarning
            If the file holds no settings.

        Examples
        --------
        >>> import faultbed
        >>> faultbed.Experiment.load({"faults": {"count": 20}}, {"testing.runs": 5000})
        Experiment(faults={'count': 20}, testing={'runs': 5000})
        """
        tables = read_tables(source, overrides)
        try:
            return cls(**tables)
        except InputError as error:
            if not isinstance(source, str | Path):
                raise
            lines = str(error).splitlines()
            overridden = tuple(f"{key}:" for key in overrides or ())
            placed = [
                line if line.startswith(overridden) else f"{source}: {line}" for line in lines
            ]
            raise InputError("\n".join(placed)) from None


def read_tables(source: Described, overrides: Mapping[str, object] | None = None) -> Tables:
    if isinstance(source, str | Path):
        tables = _read_toml(Path(source))
        if not tables:
            warn(f"{source} holds no settings, so the defaults apply.")
        if isinstance(subject := tables.get("subject"), dict):
            subject["folder"] = str(Path(source).resolve().parent / str(subject.get("folder", "")))
    elif isinstance(source, Settings):
        tables = source.as_dict()
    else:
        tables = _plain(dict(source or {}))
    for key, value in (overrides or {}).items():
        _override(tables, key, value)
    return tables


def parse_override(text: str) -> tuple[str, object]:
    """Parse `table.key=value`, where the value is TOML or else a bare word."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"--set {text}: expected table.key=value, as in --set faults.count=20.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value
    except RecursionError:
        raise InputError(f"--set {key}: {TOO_DEEP}.") from None


def _plain(value: Any, depth: int = 0) -> Any:
    """Return a copy that has Python's own numbers and lists in place of NumPy's."""
    if depth > MAX_DEPTH:
        raise InputError(f"{TOO_DEEP}.")
    if isinstance(value, dict):
        return {_plain(key): _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item, depth + 1) for item in value]
    is_numpy = hasattr(value, "dtype") and hasattr(value, "tolist")
    return _plain(value.tolist(), depth) if is_numpy else value


def _read_toml(path: Path) -> Tables:
    text = read_text(path)
    try:
        tables: Tables = _plain(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None
    except (RecursionError, InputError):
        raise InputError(f"{path}: {TOO_DEEP}.") from None
    return tables


def _override(tables: dict[str, Any], key: str, value: object) -> None:
    *path, name = key.split(".")
    if len(path) > MAX_DEPTH:
        raise InputError(f"{path[0]}: {TOO_DEEP}.")
    for part in path:
        inner = tables.get(part)
        if isinstance(inner, Settings):
            inner = inner.as_dict()
        tables[part] = inner if isinstance(inner, dict) else {}
        tables = tables[part]
    if key in EXCLUDES:
        tables.pop(EXCLUDES[key], None)
    tables[name] = _plain(value)
