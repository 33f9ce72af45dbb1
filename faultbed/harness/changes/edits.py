"""Each fault or repair as edits to the lines of the original source.

Patches are never applied one after another. All are located in the original, so their contexts may
overlap and their order does not matter, and only the changed lines can conflict.
"""

import difflib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from faultbed.errors import InputError
from faultbed.harness.changes.diffs import Hunk, is_diff, parse_diff
from faultbed.harness.own.trees import files_of
from faultbed.text import read_bytes, unmarked

# How many lines of context may differ, as for patch(1): another change may have touched them.
FUZZ = 2
MOST_CLASHES = 20


@dataclass(frozen=True)
class Edit:
    """Lines `start` to `stop` of a file, counted from 0, give way to `lines`."""

    file: str
    start: int
    stop: int
    lines: tuple[bytes, ...]


def lines_of(tree: Path, file: str) -> list[bytes]:
    return read_bytes(tree / file).splitlines(keepends=True) if (tree / file).is_file() else []


def read_change(path: Path, tree: Path) -> list[Edit]:
    """From a patch, a changed copy of the source, or a changed copy of one of its files."""
    known = files_of(tree)
    edits: list[Edit] = []
    if path.is_dir():
        for name in files_of(path):
            edits += _compare(name, lines_of(tree, name), lines_of(path, name))
    elif path.suffix in (".patch", ".diff") or is_diff(unmarked(read_bytes(path))):
        for hunk in parse_diff(unmarked(read_bytes(path)), str(path)):
            edits += _locate(hunk, tree, known, path)
    else:
        same_name = [file for file in known if Path(file).name == path.name]
        same_suffix = [file for file in known if Path(file).suffix == path.suffix]
        if not (file := _sole(same_name or same_suffix)):
            raise InputError(
                f"{path} is not a diff, and it is not clear which source file it is a copy of."
            )
        edits += _compare(file, lines_of(tree, file), read_bytes(path).splitlines(keepends=True))
    if not edits:
        raise InputError(f"{path} does not differ from the source.")
    return edits


def require_compatible(changes: Sequence[Sequence[Edit]], names: Sequence[str]) -> None:
    clashes = []
    named = zip(names, changes, strict=True)
    for (one, first), (other, second) in itertools.combinations(named, 2):
        for a, b in itertools.product(first, second):
            if a.file == b.file and a.start < b.stop and b.start < a.stop:
                line = max(a.start, b.start) + 1
                clashes.append(f"{one} and {other} both change {a.file}, line {line}.")
                break
    if clashes:
        way_out = "Such changes cannot be combined. Leave one out, or merge them."
        raise InputError("\n".join([*clashes[:MOST_CLASHES], way_out]))


def apply_edits(edits: Iterable[Edit], tree: Path) -> dict[str, bytes]:
    """The new content of each file that changes. Lines added at one place keep the edits' order."""
    contents = {}
    ordered = sorted(edits, key=lambda edit: (edit.file, edit.start, edit.stop))
    for file, group in itertools.groupby(ordered, key=lambda edit: edit.file):
        lines = lines_of(tree, file)
        ending = b"\r\n" if lines and lines[0].endswith(b"\r\n") else b"\n"
        for edit in reversed(list(group)):
            new = [_bare(line) + (ending if line.endswith(b"\n") else b"") for line in edit.lines]
            lines[edit.start : edit.stop] = new
        whole = [line if line.endswith((b"\n", b"\r")) else line + ending for line in lines[:-1]]
        contents[file] = b"".join(whole + lines[-1:])
    return contents


def _bare(line: bytes) -> bytes:
    return line.rstrip(b"\r\n")


def _sole(files: list[str]) -> str | None:
    return files[0] if len(files) == 1 else None


def _compare(file: str, old: list[bytes], new: list[bytes]) -> Iterator[Edit]:
    bare_old, bare_new = list(map(_bare, old)), list(map(_bare, new))
    matcher = difflib.SequenceMatcher(None, bare_old, bare_new, autojunk=False)
    for tag, start, stop, first, last in matcher.get_opcodes() if old != new else ():
        if tag != "equal":
            yield Edit(file, start, stop, tuple(new[first:last]))


def _target(hunk: Hunk, known: list[str], patch: Path) -> str:
    """As for patch -p1, or else the one file that the names can mean."""
    paths = [PurePosixPath(name) for name in hunk.names if name != "/dev/null"]
    stripped = ["/".join(path.parts[1:]) for path in paths]
    if found := next((name for name in [*stripped, *map(str, paths)] if name in known), None):
        return found
    if paths and all(sign == b"+" for sign, _ in hunk.lines) and hunk.start == 0 and stripped[0]:
        if ".." in paths[0].parts or paths[0].is_absolute():
            raise InputError(f"{patch}, line {hunk.line}: {paths[0]} is outside the source.")
        return stripped[0]
    names = {path.name for path in paths}
    alike = [file for file in known if not paths or Path(file).name in names]
    if file := _sole(alike):
        return file
    missing = (stripped[0] or paths[0]) if paths else "that it names"
    raise InputError(f"{patch}, line {hunk.line}: the source has no file {missing}.")


def _locate(hunk: Hunk, tree: Path, known: list[str], patch: Path) -> Iterator[Edit]:
    file = _target(hunk, known, patch)
    source = list(map(_bare, lines_of(tree, file)))
    old = [(sign, _bare(text)) for sign, text in hunk.lines if sign != b"+"]

    def misfit(start: int) -> tuple[float, int]:
        there = source[start : start + len(old)]
        wrong = [sign for (sign, text), line in zip(old, there, strict=True) if text != line]
        hopeless = b"-" in wrong or 0 < len(wrong) == len(old)
        return FUZZ + 1 if hopeless else len(wrong), abs(start - hunk.start)

    place = min(range(len(source) - len(old) + 1), key=misfit, default=None)
    if place is None or misfit(place)[0] > FUZZ:
        raise InputError(
            f"{patch}, line {hunk.line}: this hunk does not match {file}. Each patch must be made "
            "against the source itself."
        )
    for changed, group in itertools.groupby(hunk.lines, key=lambda line: line[0] != b" "):
        lines = list(group)
        stop = place + sum(sign != b"+" for sign, _ in lines)
        if changed:
            yield Edit(file, place, stop, tuple(text for sign, text in lines if sign == b"+"))
        place = stop
