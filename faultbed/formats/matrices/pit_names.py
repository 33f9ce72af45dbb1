"""Parses PIT's names for tests, and for the classes and other containers that hold them.

JUnit 4 has names like `p.T.adds[1: a|b](p.T)`, and JUnit 5 has paths like
`p.T.[engine:junit-jupiter]/[class:p.T]/[method:adds()]`.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Collection, Iterator

ENGINE = "[engine:"
CLASS = r"(?:[\w$]+\.)*(?![a-z\d])[\w$]+"
JUNIT_4_END = re.compile(rf"\(({CLASS})\)\s*(?=\||\Z)")
GROUP = re.compile(rf"{CLASS}|.*/\[((nested-)?class|runner|test-template|test-factory):[^\]]*\]")


def split(joined: str) -> list[str]:
    """Return the names in a list. PIT puts bars between them, and escapes none inside them."""
    classes = set(JUNIT_4_END.findall(joined))
    names, pieces = [], []
    for piece in joined.split("|"):
        pieces.append(piece)
        if _is_whole(name := "|".join(pieces).strip(), classes):
            names.append(name)
            pieces = []
    # A large report repeats each name thousands of times.
    return [sys.intern(name.strip()) for name in [*names, *pieces] if name.strip()]


def _is_whole(name: str, junit_4_classes: Collection[str]) -> bool:
    """Return whether a name is complete: it ends with its JUnit 4 class or closes its brackets."""
    if f".{ENGINE}" not in name:
        for dot in re.finditer(r"\.", name):
            if (start := name[: dot.start()]) in junit_4_classes:
                return name.endswith(f"({start})")
    return name.count("[") <= name.count("]")


def containers(candidates: Collection[str], names: Collection[str]) -> dict[str, set[str]]:
    """Return the candidates that hold others of the names, each with the tests inside it."""
    inside = defaultdict(set)
    for name in names:
        for parent in _parents(name):
            inside[parent].add(name)
    found = {name for name in candidates if _path(name) in inside}
    return {name: inside[_path(name)] - found for name in found}


def is_a_group(name: str) -> bool:
    """Return whether the name stands for several tests, such as a whole class."""
    return bool(GROUP.fullmatch(name))


def _path(name: str) -> str:
    """Drop the class before a JUnit 5 path, which may be an outer or a nested one."""
    return name[max(name.find(ENGINE), 0) :]


def _parents(name: str) -> Iterator[str]:
    path = _path(name)
    if path.startswith(ENGINE):
        yield from (path[: slash.start()] for slash in re.finditer(r"/\[", path))
    else:
        yield from JUNIT_4_END.findall(name)[-1:]
