"""Reads unified and normal diffs, as bytes, since sources come in any encoding."""

import os
import re
from dataclasses import dataclass, field

from faultbed.errors import InputError

_UNIFIED = re.compile(rb"@@ -(\d+)(?:,(\d+))? \+\d+(?:,(\d+))? @@")
_NORMAL = re.compile(rb"(\d+)(?:,\d+)?([acd])\d+(?:,\d+)?\s*$")
_NOT_TEXT = (b"GIT binary patch", b"Binary files", b"rename from", b"***************")


@dataclass
class Hunk:
    """`start` counts the lines before it. Each line has its sign: a space, - or +."""

    names: list[str]
    """The new file's and the old file's, where the diff gives them."""
    line: int
    start: int
    lines: list[tuple[bytes, bytes]] = field(default_factory=list)


def is_diff(content: bytes) -> bool:
    return any(_UNIFIED.match(line) or _NORMAL.match(line) for line in content.splitlines())


def parse_diff(content: bytes, place: str) -> list[Hunk]:
    lines, hunks, names, number = content.splitlines(keepends=True), [], list[str](), 0
    while number < len(lines):
        line, number = lines[number], number + 1
        following = b"".join(lines[number : number + 1])
        if line.startswith(_NOT_TEXT):
            raise InputError(
                f"{place}, line {number}: only changes to text, made with diff -u, can be combined."
            )
        if line.startswith(b"diff "):
            names = [os.fsdecode(word) for word in reversed(line.split()[-2:])]
        elif line.startswith(b"--- ") and following.startswith(b"+++ "):
            names = [_name(following), _name(line)]
        elif match := _UNIFIED.match(line):
            old, new = (1 if size is None else int(size) for size in match.groups()[1:])
            hunks.append(hunk := Hunk(names, number, int(match[1]) - bool(old)))
            number = _read_unified(lines, hunk, old, new, place)
        elif match := _NORMAL.match(line):
            hunks.append(hunk := Hunk(names, number, int(match[1]) - (match[2] != b"a")))
            while number < len(lines) and (
                lines[number][:1] in b"<>\\" or lines[number].strip() == b"---"
            ):
                if sign := {b"<": b"-", b">": b"+"}.get(lines[number][:1]):
                    hunk.lines.append((sign, lines[number][2:] or b"\n"))
                number += 1
    if not hunks:
        raise InputError(f"{place}: this is not a diff, or it changes nothing.")
    return hunks


def _name(line: bytes) -> str:
    name = line[4:].rstrip(b"\r\n").split(b"\t")[0]
    if name.startswith(b'"'):  # git quotes unusual names, with octal escapes.
        name = name[1:-1].decode("unicode_escape").encode("latin-1")
    return os.fsdecode(name)


def _read_unified(lines: list[bytes], hunk: Hunk, old: int, new: int, place: str) -> int:
    number = hunk.line
    while old > 0 or new > 0 or (number < len(lines) and lines[number].startswith(b"\\")):
        line = lines[number] if number < len(lines) else b"?"
        # Editors strip the space from an empty line of context.
        sign, text = (b" ", line) if not line.strip(b"\r\n") else (line[:1], line[1:])
        if sign == b"\\" and hunk.lines:
            hunk.lines[-1] = hunk.lines[-1][0], hunk.lines[-1][1].rstrip(b"\r\n")
        elif sign in b" -+":
            hunk.lines.append((sign, text))
            old, new = old - (sign != b"+"), new - (sign != b"-")
        else:
            raise InputError(
                f"{place}, line {hunk.line}: this hunk is shorter than its header says."
            )
        number += 1
    return number
