"""Describes a fault or a repair by what it does to files and to their lines.

A change names the lines that it removes, and not their places. So changes combine whatever their
contexts, and only those that touch the same lines can conflict. Neither git nor `patch` offers
that: both refuse changes to neighbouring lines, and `patch` may apply one to the wrong place.
"""

import os
import stat
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

from faultbed.patches.line_ends import endings
from faultbed.support.errors import InputError

SOURCE = 0
"""The owner of the original files and lines. Changes are numbered from 1."""
PLAIN_FILE = stat.S_IFREG | 0o644


class SourceLine(NamedTuple):
    """A line, identified by the change that added it and by a serial number."""

    owner: int
    serial: int
    text: bytes


class FileKey(NamedTuple):
    """Identifies a file across renames, by the change that created it and its first name."""

    owner: int
    name: str


class Splice(NamedTuple):
    """A replacement of some lines by others, near `line` of the original source.

    If none is removed, the new ones go after `previous`, and before the first of `following` that
    the variant has.
    """

    line: int
    removed: tuple[SourceLine, ...]
    added: tuple[SourceLine, ...]
    previous: SourceLine | None
    following: tuple[SourceLine, ...]

    @property
    def is_only_spacing(self) -> bool:
        old, new = (b"".join(line.text for line in side) for side in (self.removed, self.added))
        return old.split() == new.split()


@dataclass(frozen=True)
class Step:
    """What a change does to one file, which was called `name` when the change was made."""

    key: FileKey
    name: str
    splices: tuple[Splice, ...] = ()
    creates: bool = False
    deletes: bool = False
    new_name: str | None = None
    mode: int | None = None

    def text(self) -> str:
        """Return a description for the list of faults."""
        text = f"  {self.name} is deleted\n" if self.deletes else ""
        if self.new_name:
            text += f"  {self.name} becomes {self.new_name}\n"
        if self.mode and not (self.creates and self.splices):
            text += f"  {self.name} gets the mode {stat.filemode(self.mode)}\n"
        if self.deletes:
            return text
        for splice in self.splices:
            signed = [b"- " + line.text for line in splice.removed]
            signed += [b"+ " + line.text for line in splice.added]
            if any(b"\0" in line for line in signed):
                return text + f"  {self.name} gets other binary content\n"
            if len(endings(signed)) > 1:
                signed = [line.replace(b"\r", b"^M") for line in signed]
            text += f"  {self.name}, line {splice.line}\n"
            text += "".join(f"  {line.decode(errors='replace').rstrip()}\n" for line in signed)
        return text


@dataclass(frozen=True)
class Change:
    """One fault or repair. `origin` names the patch, the copy or the commit that it came from.

    A copy that lacks some files may mean to delete them, or may hold only what it changes. Until
    that is decided, the deletions wait in `unsettled`.
    """

    number: int
    origin: str
    steps: tuple[Step, ...]
    unsettled: tuple[Step, ...] = ()
    repeats_files: bool = False
    """Whether it is a copy that also holds files which it does not change."""

    @property
    def label(self) -> str:
        return f"{self.origin} (fault {self.number})"

    @property
    def place(self) -> tuple[str, int | None]:
        """The first file and line that really change. Spacing counts only if nothing else does."""
        splices = [(step.key.name, splice) for step in self.steps for splice in step.splices]
        if not splices:
            return self.steps[0].key.name, None
        file, splice = min(splices, key=lambda each: each[1].is_only_spacing)
        return file, splice.line

    def as_a_whole_copy(self) -> Self:
        return replace(self, steps=self.steps + self.unsettled, unsettled=())


class Content(NamedTuple):
    """The bytes of a file, or the target of a link if `mode` says that it is one."""

    text: bytes
    mode: int


def write_files(files: dict[str, Content | None], folder: Path) -> None:
    """Write files into a folder. None deletes one and any folder that it empties, as git does."""
    deletions_first = sorted(files.items(), key=lambda item: item[1] is not None)
    for name, content in deletions_first:
        path = folder / name
        if not path.parent.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"A change reaches {name}, which a link puts outside the source.")
        path.unlink(missing_ok=True)
        if content is None:
            while (path := path.parent) != folder and path.is_dir() and not any(path.iterdir()):
                path.rmdir()
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        if stat.S_ISLNK(content.mode):
            path.symlink_to(os.fsdecode(content.text))
        else:
            path.write_bytes(content.text)
            path.chmod(stat.S_IMODE(content.mode))
