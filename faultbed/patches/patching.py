"""Applies a diff to a draft, and notes the steps that it takes."""

import hashlib
import itertools
import stat
from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple

from faultbed.patches import git
from faultbed.patches.change import PLAIN_FILE, FileKey, Step
from faultbed.patches.diffs import FileDiff, Hunk
from faultbed.patches.draft import Draft, DraftFile
from faultbed.patches.edits import LineEdit, changes_line_ends, edits_of, ends_agree, locate
from faultbed.patches.line_ends import bare, endings, split_lines, with_ending
from faultbed.support.errors import InputError
from faultbed.support.workspace import Workspace

SUBMODULE = 0o160000


class AppliedError(InputError):
    """The source has the patch already."""


class Misfit(NamedTuple):
    """How far a patch is from having been made against a draft. All is 0 if it was."""

    fuzz: int = 0
    other_blobs: int = 0
    offset: int = 0
    other_ends: int = 0


class Patching:
    """`folder_name` is that of the source, with which the names in a diff may begin."""

    def __init__(
        self, draft: Draft, number: int, place: str, folder_name: str, workspace: Workspace
    ) -> None:
        self.steps: list[Step] = []
        self.misfit = Misfit()
        self._draft, self._number, self._place = draft.copy(), number, place
        self._folder_name, self._workspace = folder_name, workspace

    def apply(self, commit: list[FileDiff]) -> None:
        before = self._draft.copy()
        for diff in commit:
            if diff.mode == SUBMODULE:
                raise InputError(f"{self._at(diff)}: a change to a submodule cannot be applied.")
            if diff.moved_from and diff.moved_to:
                name = self._move(diff, diff.moved_from, diff.moved_to, before)
            else:
                name = self._target(diff)
            self._change(diff, name)

    def _take(self, step: Step) -> None:
        self._draft.take(step, self._number)
        self.steps.append(step)

    def _create(self, name: str, mode: int, lines: list[bytes]) -> None:
        empty = DraftFile(FileKey(self._number, name), name, mode, [])
        splices = empty.splices([LineEdit(0, 0, tuple(lines))] if lines else [], self._number)
        self._take(Step(empty.key, name, splices, creates=True, mode=mode))

    def _move(self, diff: FileDiff, old: str, new: str, before: Draft) -> str:
        old, new = self._inside(old, diff), self._inside(new, diff)
        # A commit copies a file as it was before the commit.
        file = (before if diff.copies else self._draft).find(old)
        if self._draft.find(new):
            if file and not diff.copies:
                raise InputError(f"{self._at(diff)}: the source has {new} already.")
            raise self._applied(diff.line)
        if not file:
            raise InputError(f"{self._at(diff)}: the source has no file {old}.")
        if diff.copies:
            self._create(new, file.mode, file.texts)
        else:
            self._take(Step(file.key, old, new_name=new))
        return new

    def _change(self, diff: FileDiff, name: str) -> None:
        file = self._draft.find(name)
        if file and diff.creates and file.texts:
            added = [bare(text) for hunk in diff.hunks for _, text in hunk.lines]
            if added == list(map(bare, file.texts)) or _has_blob(file, diff.blobs[-1:]):
                raise self._applied(diff.line)
            raise InputError(f"{self._at(diff)}: the source has another {name} already.")
        if not file:
            if diff.deletes:
                raise self._applied(diff.line)
            lines = [text for hunk in diff.hunks for _, text in hunk.lines]
            if diff.binary:
                lines = self._patched_by_git(diff, b"")
            self._create(name, diff.mode or PLAIN_FILE, lines)
            return
        edits = self._edits(diff, file)
        mode = diff.mode if diff.mode and _kind(diff.mode) != _kind(file.mode) else None
        if edits or mode or diff.deletes:
            splices = file.splices(edits, self._number)
            self._take(Step(file.key, name, splices, deletes=diff.deletes, mode=mode))
        elif diff.mode and not diff.moved_to:
            raise self._applied(diff.line)

    def _edits(self, diff: FileDiff, file: DraftFile) -> list[LineEdit]:
        texts = file.texts
        if diff.blobs and not _has_blob(file, diff.blobs[:1]):
            if _has_blob(file, diff.blobs[1:]):
                raise self._applied(diff.line)
            self.misfit = self.misfit._replace(other_blobs=self.misfit.other_blobs + 1)
        if diff.binary and not diff.deletes:
            return [LineEdit(0, len(texts), tuple(self._patched_by_git(diff, file.content().text)))]
        starts = [self._start_of(hunk, texts, file.name) for hunk in diff.hunks]
        edits: list[LineEdit] = []
        for hunk, start in zip(self._with_fitting_ends(diff, starts, file), starts, strict=True):
            edits += edits_of(hunk, start)
        edits.sort(key=lambda edit: (edit.start, edit.stop))
        if any(one.stop > other.start for one, other in itertools.pairwise(edits)):
            raise InputError(f"{self._at(diff)}: two hunks fit the same lines of {file.name}.")
        if diff.deletes:
            return [LineEdit(0, len(texts), ())] if texts else []
        return edits

    def _with_fitting_ends(self, diff: FileDiff, starts: list[int], file: DraftFile) -> list[Hunk]:
        """Return the hunks as they stand, which is how git applies them, if their line ends fit.

        If not, the diff or the file has been converted, and new lines end as the file's do.
        """
        agree = ends_agree(diff.hunks, starts, file.texts)
        used = endings(text for hunk in diff.hunks for _, text in hunk.lines)
        if not agree or (file.texts and used - endings(file.texts)):
            self.misfit = self.misfit._replace(other_ends=self.misfit.other_ends + 1)
        if agree:
            return diff.hunks
        if hunk := next(filter(changes_line_ends, diff.hunks), None):
            raise InputError(
                f"{self._place}, line {hunk.line}: this hunk changes line ends, but those of "
                f"{file.name} are not the ones that it starts from. It is already applied, or the "
                "source has been converted. Make the patch again from this source."
            )
        return [
            replace(
                hunk, lines=[(sign, with_ending(text, file.ending)) for sign, text in hunk.lines]
            )
            for hunk in diff.hunks
        ]

    def _start_of(self, hunk: Hunk, lines: list[bytes], name: str) -> int:
        match = locate(hunk, lines)
        inexact = not match or match.fuzz or match.offset
        if inexact and any(sign != b"-" for sign, _ in hunk.lines):
            undone = locate(hunk.undone(), lines)
            if undone and not undone.fuzz and (not match or undone.fits_better_than(match)):
                raise self._applied(hunk.line)
        if not match:
            raise InputError(
                f"{self._place}, line {hunk.line}: this hunk does not match {name}. A patch must "
                "be made against the source, or against the patches before it."
            )
        fuzz, blobs, offset, ends = self.misfit
        self.misfit = Misfit(fuzz + match.fuzz, blobs, offset + match.offset, ends)
        return match.start

    def _patched_by_git(self, diff: FileDiff, old: bytes) -> list[bytes]:
        assert diff.binary
        new = git.apply_binary(diff.binary, diff.blobs, old, self._at(diff), self._workspace)
        return split_lines(new)

    def _target(self, diff: FileDiff) -> str:
        """As for patch -p1, or -p0 if the names lack prefixes. Else the one file they can mean."""
        paths = [PurePosixPath(name) for name in reversed(diff.names) if name]
        whole, stripped = list(map(str, paths)), ["/".join(path.parts[1:]) for path in paths]
        known = self._draft.names()
        readings = [*stripped, *whole] if self._has_prefixes(paths, known) else [*whole, *stripped]
        readings = [name for name in readings if name]
        from_nothing = all(sign == b"+" for hunk in diff.hunks for sign, _ in hunk.lines)
        at_the_top = [hunk.start for hunk in diff.hunks] == [0]
        if readings and (diff.creates or diff.deletes):
            return self._inside(readings[0], diff)
        for name in readings:
            name = self._inside(name, diff, strictly=False)
            # A diff of a link itself says so by its blob. Any other is of the file behind it.
            link = self._draft.find(name)
            if not (link and _has_blob(link, diff.blobs[:1])):
                name = self._draft.behind_links(name)
            if name in known:
                return name
        if readings and from_nothing and at_the_top:
            return self._inside(readings[0], diff)
        return self._most_alike(paths, known, readings, diff)

    def _has_prefixes(self, paths: list[PurePosixPath], known: set[str]) -> bool:
        firsts = {path.parts[0] for path in paths if path.parts}
        if len(paths) > 1:
            return len(firsts) > 1
        # Beside /dev/null there is one name to go by.
        is_a_folder = any(name.split("/")[0] in firsts for name in known)
        return bool(firsts & {"a", "b"}) or not is_a_folder

    def _most_alike(
        self, paths: list[PurePosixPath], known: set[str], readings: list[str], diff: FileDiff
    ) -> str:
        tails = [name for name in known if any(str(path).endswith(f"/{name}") for path in paths)]
        if tails:
            return max(tails, key=len)
        names = {path.name for path in paths}
        alike = [name for name in known if not paths or PurePosixPath(name).name in names]
        if len(alike) == 1:
            return alike[0]
        missing = readings[0] if readings else "that it names"
        raise InputError(f"{self._at(diff)}: the source has no file {missing}.")

    def _inside(self, name: str, diff: FileDiff, strictly: bool = True) -> str:
        """A diff made in the folder above the source has the source's own name in front."""
        path = PurePosixPath(name)
        if strictly and (".." in path.parts or path.is_absolute()):
            raise InputError(f"{self._at(diff)}: {name} is outside the source.")
        if (
            self._folder_name in path.parts[:-1]
            and not (self._draft.folder / path.parts[0]).exists()
        ):
            return "/".join(path.parts[path.parts.index(self._folder_name) + 1 :])
        return str(path)

    def _at(self, diff: FileDiff) -> str:
        return f"{self._place}, line {diff.hunks[0].line if diff.hunks else diff.line}"

    def _applied(self, line: int) -> AppliedError:
        return AppliedError(f"{self._place}, line {line}: this is already applied to the source.")


def _kind(mode: int) -> tuple[int, bool]:
    """All that git keeps of a mode."""
    return stat.S_IFMT(mode), stat.S_ISREG(mode) and bool(mode & stat.S_IXUSR)


def _has_blob(file: DraftFile, blobs: tuple[str, ...]) -> bool:
    content = file.content().text
    digest = hashlib.sha1(b"blob %d\0" % len(content) + content, usedforsecurity=False).hexdigest()
    return any(blob and digest.startswith(blob) for blob in blobs)
