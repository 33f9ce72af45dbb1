"""Applies changes to a source tree in memory, and detects conflicts between them."""

import copy
import itertools
import os
import stat
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from faultbed.patches.change import (
    PLAIN_FILE,
    SOURCE,
    Change,
    Content,
    FileKey,
    SourceLine,
    Splice,
    Step,
)
from faultbed.patches.edits import LineEdit
from faultbed.patches.line_ends import split_lines
from faultbed.support.errors import InputError
from faultbed.support.file_trees import entries_of
from faultbed.support.text import read_bytes


class ConflictError(InputError):
    """Two changes cannot be applied together."""


@dataclass
class PatchedFile:
    """A file in memory. A removed line stays in `lines`, and `removed` maps it to its remover."""

    key: FileKey
    name: str
    mode: int
    lines: list[SourceLine]
    removed: dict[SourceLine, int] = field(default_factory=dict)
    deleted_by: int = 0
    renamed_by: int = 0

    @property
    def present(self) -> list[SourceLine]:
        return [line for line in self.lines if line not in self.removed]

    @property
    def texts(self) -> list[bytes]:
        return [line.text for line in self.present]

    def content(self) -> Content:
        texts = self.texts
        # A last line with no end may since have had lines put after it.
        ended = [text if text.endswith(b"\n") else text + self.ending for text in texts]
        return Content(b"".join(ended[:-1] + texts[-1:]), self.mode)

    @property
    def ending(self) -> bytes:
        return b"\r\n" if self.lines and self.lines[0].text.endswith(b"\r\n") else b"\n"

    def splices(self, edits: Iterable[LineEdit], owner: int) -> tuple[Splice, ...]:
        """Convert edits by line number into splices, which can be applied to any variant."""
        present, serials, splices = self.present, itertools.count(len(self.lines)), []
        for start, stop, texts in edits:
            removed, previous = present[start:stop], present[start - 1] if start else None
            after = self.lines.index(previous) + 1 if previous else 0
            following = []
            for line in itertools.islice(self.lines, after, None):
                following.append(line)
                if line.owner == SOURCE:
                    break
            added = tuple(SourceLine(owner, next(serials), text) for text in texts)
            if self.key.owner != SOURCE:
                number = start + 1
            elif removed:
                number = max(self._source_lines(self.lines.index(removed[0]) + 1), 1)
            else:
                number = self._source_lines(after) + 1
            splices.append(Splice(number, tuple(removed), added, previous, tuple(following)))
        return tuple(splices)

    def replace_all(self, texts: Sequence[bytes]) -> list[LineEdit]:
        """Return the edits that replace the whole content."""
        count = len(self.present)
        return [LineEdit(0, count, tuple(texts))] if count or texts else []

    def _source_lines(self, stop: int) -> int:
        return sum(line.owner == SOURCE for line in self.lines[:stop])


def creation_step(name: str, mode: int, texts: Sequence[bytes], owner: int) -> Step:
    empty = PatchedFile(FileKey(owner, name), name, mode, [])
    splices = empty.splices(empty.replace_all(texts), owner)
    return Step(empty.key, name, splices, creates=True, mode=mode)


class Draft:
    """A source tree with some changes applied. Its files are read lazily, and never written."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        entries = entries_of(folder)
        self._source = {entry.name for entry in entries if entry.is_file or entry.link}
        self._cache: dict[str, PatchedFile] = {}
        self._changed: dict[FileKey, PatchedFile] = {}
        self._labels: dict[int, str] = {}

    def copy(self) -> Self:
        other = copy.copy(self)
        other._changed = {key: _copied(file) for key, file in self._changed.items()}
        other._labels = dict(self._labels)
        return other

    def changed_by(self, changes: Iterable[Change]) -> Self:
        tree = self.copy()
        for change in changes:
            tree._labels[change.number] = change.label
            for step in change.steps:
                tree.apply(step, change.number)
        return tree

    def names(self) -> set[str]:
        gone = {key.name for key in self._changed if key.owner == SOURCE}
        there = {file.name for file in self._changed.values() if not file.deleted_by}
        return (self._source - gone) | there

    def find(self, name: str) -> PatchedFile | None:
        for file in self._changed.values():
            if file.name == name and not file.deleted_by:
                return file
        if name in self._source and FileKey(SOURCE, name) not in self._changed:
            return self._source_file(name)
        return None

    def behind_links(self, name: str) -> str:
        """Return the name of the file that an edit to this one would change."""
        root, target = self.folder.resolve(), Path(os.path.realpath(self.folder / name))
        return target.relative_to(root).as_posix() if target.is_relative_to(root) else name

    def files(self) -> dict[str, Content | None]:
        """Return the files that differ from the source, with None for each that is gone."""
        gone = dict.fromkeys(key.name for key in self._changed if key.owner == SOURCE)
        there = [file for file in self._changed.values() if not file.deleted_by]
        return gone | {file.name: file.content() for file in there}

    def apply(self, step: Step, number: int) -> None:
        if step.deletes and step.key in self._changed and self._changed[step.key].deleted_by:
            return  # Two changes that delete one file agree.
        file = self._open(step, number)
        for splice in step.splices:
            self._splice(file, splice, number)
        if step.deletes:
            if left := [line.owner for line in file.present if line.owner != SOURCE]:
                raise self._conflict(left[0], number, file.name)
            file.deleted_by = number
        if step.new_name:
            if file.renamed_by and file.name != step.name:
                raise self._conflict(file.renamed_by, number, step.name)
            self._require_free(step.new_name, number)
            file.name, file.renamed_by = step.new_name, number
        file.mode = step.mode or file.mode

    def _open(self, step: Step, number: int) -> PatchedFile:
        if step.creates:
            self._require_free(step.name, number)
            self._changed[step.key] = PatchedFile(step.key, step.name, PLAIN_FILE, [])
        elif step.key not in self._changed:
            if step.key.owner != SOURCE:
                raise self._missing_dependency(step.key.owner, number, step.name)
            self._changed[step.key] = _copied(self._source_file(step.key.name))
        file = self._changed[step.key]
        if file.deleted_by:
            raise self._conflict(file.deleted_by, number, file.name)
        return file

    def _splice(self, file: PatchedFile, splice: Splice, number: int) -> None:
        where = f"{file.name}, line {splice.line}"
        for line in splice.removed:
            if line in file.removed:
                raise self._conflict(file.removed[line], number, where)
            if not self._has(line, number):
                raise self._missing_dependency(line.owner, number, where)
        if splice.removed:
            first, last = (file.lines.index(splice.removed[end]) for end in (0, -1))
            file.removed |= dict.fromkeys(splice.removed, number)
            for line in file.lines[first:last]:
                if line.owner != SOURCE and line not in file.removed:
                    raise self._conflict(line.owner, number, where)
            place = last + 1
        else:
            self._require_room(file, splice, number, where)
            anchors = (line for line in splice.following if self._has(line, number))
            place = next(map(file.lines.index, anchors), len(file.lines))
        file.lines[place:place] = splice.added

    def _require_room(self, file: PatchedFile, splice: Splice, number: int, where: str) -> None:
        """Refuse an insertion amid lines that another change has removed, or has yet to add."""
        if not (splice.previous and splice.following):
            return
        before, after = splice.previous, splice.following[0]
        if before.owner == after.owner and not self._has(before, number):
            raise self._missing_dependency(before.owner, number, where)
        other = file.removed.get(before, number)
        if other != number and other == file.removed.get(after):
            raise self._conflict(other, number, where)

    def _require_free(self, name: str, number: int) -> None:
        if other := self.find(name):
            if owner := other.renamed_by or other.key.owner:
                raise self._conflict(owner, number, name)
            raise ConflictError(f"{self._label(number)} makes {name}, which is there already.")

    def _has(self, line: SourceLine, number: int) -> bool:
        return line.owner in (SOURCE, number) or line.owner in self._labels

    def _label(self, number: int) -> str:
        return self._labels.get(number, f"The change of fault {number}")

    def _conflict(self, one: int, other: int, where: str) -> ConflictError:
        return ConflictError(f"{self._label(one)} and {self._label(other)} both change {where}.")

    def _missing_dependency(self, needed: int, number: int, where: str) -> ConflictError:
        return ConflictError(
            f"{self._label(number)} cannot be applied without the change of fault {needed}, on "
            f"which it builds in {where}."
        )

    def _source_file(self, name: str) -> PatchedFile:
        if name not in self._cache:
            path = self.folder / name
            mode = path.lstat().st_mode
            content = os.fsencode(path.readlink()) if stat.S_ISLNK(mode) else read_bytes(path)
            texts = split_lines(content)
            lines = [SourceLine(SOURCE, serial, text) for serial, text in enumerate(texts)]
            self._cache[name] = PatchedFile(FileKey(SOURCE, name), name, mode, lines)
        return self._cache[name]


def _copied(file: PatchedFile) -> PatchedFile:
    return replace(file, lines=list(file.lines), removed=dict(file.removed))
