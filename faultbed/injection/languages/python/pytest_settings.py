"""Reads the names that a project's own pytest settings give to its tests."""

import configparser
import fnmatch
import tomllib
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

# pytest reads the first of these files that has its section.
SECTIONS = (
    ("pytest.toml", "pytest"),
    (".pytest.toml", "pytest"),
    ("pytest.ini", "pytest"),
    (".pytest.ini", "pytest"),
    ("pyproject.toml", "tool.pytest.ini_options"),
    ("pyproject.toml", "tool.pytest"),
    ("tox.ini", "pytest"),
    ("setup.cfg", "tool:pytest"),
)


class PytestSettings(NamedTuple):
    """The patterns in pytest's settings of these names."""

    python_files: tuple[str, ...] = ("test_*.py", "*_test.py")
    python_classes: tuple[str, ...] = ()
    python_functions: tuple[str, ...] = ()

    def collects(self, file: str) -> bool:
        return any(PurePosixPath(file).match(pattern) for pattern in self.python_files)


def matches(name: str, patterns: Iterable[str]) -> bool:
    """Return whether a name matches any pattern, as a prefix or as a glob, as pytest does."""
    return any(name.startswith(each) or fnmatch.fnmatchcase(name, each) for each in patterns)


def read_pytest_settings(folder: Path) -> PytestSettings:
    for name, section in SECTIONS:
        if settings := _section(folder / name, section):
            given = {key: settings[key] for key in PytestSettings._fields if key in settings}
            return PytestSettings(**{key: _patterns(value) for key, value in given.items()})
    return PytestSettings()


def _patterns(value: object) -> tuple[str, ...]:
    words = value if isinstance(value, list) else [value]
    return tuple(" ".join(map(str, words)).split())


def _section(path: Path, section: str) -> dict[str, Any]:
    """Return a file's section, or nothing if it is missing or malformed, which pytest reports."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        if path.suffix == ".toml":
            table = tomllib.loads(text)
            for key in section.split("."):
                table = table[key]
            return dict(table)
        parser = configparser.ConfigParser(interpolation=None, strict=False)
        parser.read_string(text)
        return dict(parser[section])
    except (OSError, ValueError, TypeError, KeyError, configparser.Error):
        return {}
