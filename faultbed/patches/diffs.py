"""Parses unified, normal and git diffs, as bytes, since sources come in any encoding.

unidiff cannot do this: it decodes the text, and reads no normal diffs, copies or binary data.
"""

import codecs
import os
import re
from dataclasses import dataclass, field, replace
from typing import Self

from faultbed.patches.line_ends import endings, split_lines, with_ending
from faultbed.support.errors import InputError

_UNIFIED = re.compile(rb"@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@")
_NORMAL = re.compile(rb"(\d+)(?:,\d+)?([acd])(\d+)(?:,\d+)?\s*$")
_GIT = b"diff --git "
# How `git format-patch` and `git show` begin a commit. Its message may look like anything.
_COMMIT = re.compile(rb"(From|commit) [0-9a-f]{40,64}\b")
_AFTER_A_MESSAGE = re.compile(rb"^---\r?\n(?: .*\n)+\r?\n(?=diff --git )", re.MULTILINE)
_GIT_HEADER = re.compile(
    rb"(new file mode|deleted file mode|new mode|index|(?:rename|copy) (?:from|to)) (.*?)\r?$"
)
_QUOTED_NAMES = re.compile(rb'("(?:[^"\\]|\\.)*"|\S+) (".*"|\S+)$')
# `diff -N` dates a file that is not there at the start of 1970, in the local zone.
_NO_FILE = re.compile(rb"\t(1970-01-01|1969-12-31) \d\d:\d[05]:00(\.0+)? ")
# It stands for the lines that a cut-off diff lacks. No hunk has this sign.
_PAST_THE_END = b"?"


@dataclass
class Hunk:
    """A hunk of a diff, after `start` old lines. Each line has its sign: a space, - or +."""

    line: int
    start: int
    new_start: int
    lines: list[tuple[bytes, bytes]] = field(default_factory=list)

    def reverse(self) -> Self:
        opposite = {b"+": b"-", b"-": b"+", b" ": b" "}
        lines = [(opposite[sign], text) for sign, text in self.lines]
        return type(self)(self.line, self.new_start, self.start, lines)

    def ending_with(self, ending: bytes) -> Self:
        return replace(self, lines=[(sign, with_ending(text, ending)) for sign, text in self.lines])

    def texts(self, signs: bytes) -> list[bytes]:
        """Return the lines that have any of these signs."""
        return [text for sign, text in self.lines if sign in signs]

    def drop_last_line_end(self, notice: bytes) -> None:
        """Apply a "No newline at end of file" notice, whose own line end shows what to remove."""
        sign, text = self.lines[-1]
        text = text.removesuffix(b"\n")
        self.lines[-1] = sign, text.removesuffix(b"\r") if notice.endswith(b"\r\n") else text


@dataclass
class FileDiff:
    """The part of a diff for one file. `names` are its old and new names, with any prefixes."""

    line: int
    names: list[str] = field(default_factory=list)
    hunks: list[Hunk] = field(default_factory=list)
    creates: bool = False
    deletes: bool = False
    mode: int | None = None
    moved_from: str | None = None
    moved_to: str | None = None
    """These two are for a rename or a copy, and have no prefixes."""
    copies: bool = False
    blobs: tuple[str, ...] = ()
    """The starts of git's hashes of the old content and of the new."""
    binary: bytes | None = None
    """The data of a binary patch."""

    @property
    def is_empty(self) -> bool:
        acts = self.hunks, self.creates, self.deletes, self.mode, self.moved_to, self.binary
        return not any(acts)


def is_diff(content: bytes) -> bool:
    return any(_is_unified(line) or _NORMAL.match(line) for line in split_lines(content))


def _is_unified(line: bytes) -> bool:
    return line.startswith(_GIT) or bool(_UNIFIED.match(line))


def line_end_variants(content: bytes) -> list[bytes]:
    """Return a diff as it stands, and also as it was before, if it has been saved with CRLF."""
    if b"\n" in endings(split_lines(content.rstrip())):
        return [content]
    return [content, content.replace(b"\r\n", b"\n")]


def parse_diff(content: bytes, place: str) -> list[list[FileDiff]]:
    """Return a list of files for each commit in a diff. Most diffs hold one commit."""
    lines = split_lines(content)
    starts = [number for number, line in enumerate(lines) if _COMMIT.match(line)]
    commits = []
    for start, stop in zip([0, *starts], [*starts, len(lines)], strict=True):
        files = _DiffParser(lines, place, start + _message_lines(lines[start:stop]), stop).files()
        commits.append([file for file in files if not file.is_empty])
    if not any(commits):
        context = b"\n***************" in content
        cause = "a context diff. Make it with diff -u" if context else "not a diff, or is empty"
        raise InputError(f"{place}: this is {cause}.")
    return commits


def _message_lines(lines: list[bytes]) -> int:
    text = b"".join(lines)
    if end := _AFTER_A_MESSAGE.search(text):
        return text.count(b"\n", 0, end.end())
    if lines and (_COMMIT.match(lines[0]) or lines[0].startswith(b"From: ")):
        return next((n for n, line in enumerate(lines) if line.startswith(_GIT)), 0)
    return 0


class _DiffParser:
    def __init__(self, lines: list[bytes], place: str, start: int, stop: int) -> None:
        self._lines, self._place, self._next, self._stop = lines, place, start, stop
        self._is_normal = not any(map(_is_unified, lines[start:stop]))
        self._files = [FileDiff(start + 1)]
        self._in_git_header = False

    def files(self) -> list[FileDiff]:
        while self._next < self._stop:
            self._parse(self._take())
        return self._files

    def _peek(self) -> bytes:
        return self._lines[self._next] if self._next < self._stop else b""

    def _take(self) -> bytes:
        line, self._next = self._peek(), self._next + 1
        return line

    def _parse(self, line: bytes) -> None:
        file = self._files[-1]
        if line.startswith(b"diff "):
            self._in_git_header = line.startswith(_GIT)
            self._files.append(FileDiff(self._next, _names_in_command(line)))
        elif line.startswith(b"--- ") and self._peek().startswith(b"+++ "):
            self._file_header(line, self._take())
        elif self._in_git_header and (match := _GIT_HEADER.match(line)):
            _apply_git_header(file, match[1].decode(), match[2])
        elif line.startswith(b"GIT binary patch"):
            start = self._next
            while self._peek() and not self._peek().startswith((b"diff ", b"-- ")):
                self._take()
            file.binary = b"".join(self._lines[start : self._next])
        elif line.startswith(b"Binary files") and not (self._in_git_header and file.deletes):
            raise InputError(
                f"{self._place}, line {self._next}: the diff lacks this binary file's content. "
                "Make it with git diff --binary."
            )
        elif match := _UNIFIED.match(line):
            self._in_git_header = False
            file.hunks.append(self._unified(match))
        elif self._is_normal and (match := _NORMAL.match(line)):
            file.hunks.append(self._normal(match))

    def _file_header(self, old: bytes, new: bytes) -> None:
        if not self._in_git_header:
            self._files.append(FileDiff(self._next - 1))
        file = self._files[-1]
        names = [_parse_name(line[4:].split(b"\t")[0]) for line in (old, new)]
        file.creates |= names[0] == "/dev/null" or bool(_NO_FILE.search(old))
        file.deletes |= names[1] == "/dev/null" or bool(_NO_FILE.search(new))
        if "/dev/null" not in names or not file.names:
            file.names = [name for name in names if name != "/dev/null"]

    def _unified(self, match: re.Match[bytes]) -> Hunk:
        old, new = (1 if size is None else int(size) for size in (match[2], match[4]))
        # Some archives date every file at the start of 1970.
        self._files[-1].creates &= not old
        self._files[-1].deletes &= not new
        hunk = Hunk(self._next, _lines_before(match[1], old > 0), _lines_before(match[3], new > 0))
        while old > 0 or new > 0 or self._peek().startswith(b"\\"):
            line = self._take() or _PAST_THE_END
            # Editors strip the space from an empty line of context.
            sign, text = (b" ", line) if not line.strip(b"\r\n") else (line[:1], line[1:])
            if sign == b"\\" and hunk.lines:
                hunk.drop_last_line_end(line)
            elif sign in b" -+":
                hunk.lines.append((sign, text))
                old -= 0 if sign == b"+" else 1
                new -= 0 if sign == b"-" else 1
            else:
                raise InputError(
                    f"{self._place}, line {hunk.line}: this hunk is shorter than its header says."
                )
        return hunk

    def _normal(self, match: re.Match[bytes]) -> Hunk:
        has_old, has_new = match[2] != b"a", match[2] != b"d"
        hunk = Hunk(self._next, _lines_before(match[1], has_old), _lines_before(match[3], has_new))
        while self._peek().startswith((b"<", b">", b"\\")) or self._peek().strip() == b"---":
            line = self._take()
            if sign := {b"<": b"-", b">": b"+"}.get(line[:1]):
                hunk.lines.append((sign, line[2:] or b"\n"))
            elif line.startswith(b"\\") and hunk.lines:
                hunk.drop_last_line_end(line)
        return hunk


def _lines_before(number: bytes, has_lines: bool) -> int:
    """Count the lines before a hunk. Its header names its first line, or else the one before."""
    return int(number) - 1 if has_lines else int(number)


def _apply_git_header(file: FileDiff, key: str, value: bytes) -> None:
    if key == "index":
        file.blobs = tuple(value.decode(errors="replace").partition(" ")[0].split(".."))
    elif key.endswith("from"):
        file.moved_from, file.copies = _parse_name(value), key.startswith("copy")
    elif key.endswith("to"):
        file.moved_to = _parse_name(value)
    elif key == "deleted file mode":
        file.deletes = True
    elif re.fullmatch(rb"[0-7]{6}", value):
        file.mode, file.creates = int(value, 8), key == "new file mode"


def _names_in_command(line: bytes) -> list[str]:
    if not line.startswith(_GIT):
        return [os.fsdecode(word) for word in line.split()[-2:]]
    both = line.removeprefix(_GIT).rstrip(b"\r\n")
    if match := _QUOTED_NAMES.match(both):
        return [_parse_name(match[1]), _parse_name(match[2])]
    # git leaves a name with spaces unquoted, but then the two names are equally long.
    return [_parse_name(both[: len(both) // 2]), _parse_name(both[len(both) // 2 + 1 :])]


def _parse_name(text: bytes) -> str:
    name = text.rstrip(b"\r\n")
    if name.startswith(b'"'):  # git quotes unusual names, with octal escapes.
        name, _ = codecs.escape_decode(name[1:-1], "replace")
    return os.fsdecode(name)
