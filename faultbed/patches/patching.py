"""Applies a parsed diff to a source tree in memory, and records what it does to each file."""

import hashlib
import itertools
import math
import stat
from dataclasses import dataclass
from pathlib import PurePosixPath

from faultbed.patches import git
from faultbed.patches.change import PLAIN_FILE, Step
from faultbed.patches.diffs import FileDiff, Hunk
from faultbed.patches.draft import Draft, PatchedFile, creation_step
from faultbed.patches.edits import LineEdit, changes_line_ends, ends_agree, hunk_edits, locate
from faultbed.patches.line_ends import endings, split_lines, strip_ending
from faultbed.support.errors import InputError
from faultbed.support.workspace import Workspace

SUBMODULE = 0o160000


class AlreadyAppliedError(InputError):
    """The source has the patch already."""


@dataclass(order=True)
class Mismatch:
    """How badly a patch fits a tree. Everything is 0 if it was made against that tree."""

    fuzz: int = 0
    other_blobs: int = 0
    offset: int = 0
    other_ends: int = 0


class Patcher:
    """Applies one patch to a copy of `base`. Its paths may begin with the source's folder name."""

    def __init__(
        self, base: Draft, number: int, place: str, folder_name: str, workspace: Workspace
    ) -> None:
        self.base = base
        self.steps: list[Step] = []
        self.mismatch = Mismatch()
        self._tree, self._number, self._place = base.copy(), number, place
        self._folder_name, self._workspace = folder_name, workspace

    def apply(self, commit: list[FileDiff]) -> None:
        before = self._tree.copy()
        for diff in commit:
            if diff.mode == SUBMODULE:
                raise self._error(diff, "a change to a submodule cannot be applied.")
            if diff.moved_from and diff.moved_to:
                name = self._move(diff, diff.moved_from, diff.moved_to, before)
            else:
                name = self._target(diff)
            self._change(diff, name)

    def _record(self, step: Step) -> None:
        self._tree.apply(step, self._number)
        self.steps.append(step)

    def _move(self, diff: FileDiff, old: str, new: str, before: Draft) -> str:
        old, new = self._checked_name(old, diff), self._checked_name(new, diff)
        # A commit copies a file as it was before the commit.
        file = (before if diff.copies else self._tree).find(old)
        if self._tree.find(new):
            if file and not diff.copies:
                raise self._error(diff, f"the source has {new} already.")
            raise self._already_applied(diff.line)
        if not file:
            raise self._error(diff, f"the source has no file {old}.")
        if diff.copies:
            self._record(creation_step(new, file.mode, file.texts, self._number))
        else:
            self._record(Step(file.key, old, new_name=new))
        return new

    def _change(self, diff: FileDiff, name: str) -> None:
        file = self._tree.find(name)
        lines = [text for hunk in diff.hunks for _, text in hunk.lines]
        if file and diff.creates and file.texts:
            is_same = list(map(strip_ending, lines)) == list(map(strip_ending, file.texts))
            if is_same or _has_blob(file, diff.blobs[-1:]):
                raise self._already_applied(diff.line)
            raise self._error(diff, f"the source has another {name} already.")
        if not file:
            if diff.deletes:
                raise self._already_applied(diff.line)
            if diff.binary:
                lines = self._patched_by_git(diff, b"")
            self._record(creation_step(name, diff.mode or PLAIN_FILE, lines, self._number))
            return
        edits = self._edits(diff, file)
        mode = diff.mode if diff.mode and _git_mode(diff.mode) != _git_mode(file.mode) else None
        if edits or mode or diff.deletes:
            splices = file.splices(edits, self._number)
            self._record(Step(file.key, name, splices, deletes=diff.deletes, mode=mode))
        elif diff.mode and not diff.moved_to:
            raise self._already_applied(diff.line)

    def _edits(self, diff: FileDiff, file: PatchedFile) -> list[LineEdit]:
        texts = file.texts
        if diff.blobs and not _has_blob(file, diff.blobs[:1]):
            if _has_blob(file, diff.blobs[1:]):
                raise self._already_applied(diff.line)
            self.mismatch.other_blobs += 1
        if diff.binary and not diff.deletes:
            return file.replace_all(self._patched_by_git(diff, file.content().text))
        starts = [self._start_of(hunk, texts, file.name) for hunk in diff.hunks]
        edits: list[LineEdit] = []
        for hunk, start in zip(self._fit_line_ends(diff, starts, file), starts, strict=True):
            edits += hunk_edits(hunk, start)
        edits.sort(key=lambda edit: (edit.start, edit.stop))
        if any(one.stop > other.start for one, other in itertools.pairwise(edits)):
            raise self._error(diff, f"two hunks fit the same lines of {file.name}.")
        return file.replace_all([]) if diff.deletes else edits

    def _fit_line_ends(self, diff: FileDiff, starts: list[int], file: PatchedFile) -> list[Hunk]:
        """Return the hunks as they stand, which is how git applies them, if their line ends fit.

        If not, the diff or the file has been converted, and new lines end as the file's do.
        """
        agree = ends_agree(diff.hunks, starts, file.texts)
        used = endings(text for hunk in diff.hunks for _, text in hunk.lines)
        if not agree or (file.texts and used - endings(file.texts)):
            self.mismatch.other_ends += 1
        if agree:
            return diff.hunks
        if hunk := next(filter(changes_line_ends, diff.hunks), None):
            raise InputError(
                f"{self._place}, line {hunk.line}: this hunk changes line ends, but those of "
                f"{file.name} are not the ones that it starts from. It is already applied, or the "
                "source has been converted. Make the patch again from this source."
            )
        return [hunk.ending_with(file.ending) for hunk in diff.hunks]

    def _start_of(self, hunk: Hunk, lines: list[bytes], name: str) -> int:
        match = locate(hunk, lines)
        inexact = not match or match.fuzz or match.offset
        if inexact and any(sign != b"-" for sign, _ in hunk.lines):
            reverse = locate(hunk.reverse(), lines)
            to_beat = match.offset if match and not match.fuzz else math.inf
            if reverse and not reverse.fuzz and reverse.offset < to_beat:
                raise self._already_applied(hunk.line)
        if not match:
            raise InputError(
                f"{self._place}, line {hunk.line}: this hunk does not match {name}. A patch must "
                "be made against the source, or against the patches before it."
            )
        self.mismatch.fuzz += match.fuzz
        self.mismatch.offset += match.offset
        return match.start

    def _patched_by_git(self, diff: FileDiff, old: bytes) -> list[bytes]:
        assert diff.binary
        new = git.apply_binary(diff.binary, diff.blobs, old, self._location(diff), self._workspace)
        return split_lines(new)

    def _target(self, diff: FileDiff) -> str:
        """Return the file that a diff is for, as patch -p1 or -p0 would, or the one it can mean."""
        paths = [PurePosixPath(name) for name in reversed(diff.names) if name]
        whole, stripped = list(map(str, paths)), ["/".join(path.parts[1:]) for path in paths]
        known = self._tree.names()
        ordered = stripped + whole if self._has_prefixes(paths, known) else whole + stripped
        candidates = [name for name in ordered if name]
        if candidates and (diff.creates or diff.deletes):
            return self._checked_name(candidates[0], diff)
        for name in candidates:
            name = self._relative_name(name)
            # A diff of a link itself says so by its blob. Any other is of the file behind it.
            link = self._tree.find(name)
            if not (link and _has_blob(link, diff.blobs[:1])):
                name = self._tree.behind_links(name)
            if name in known:
                return name
        only_adds = not any(hunk.texts(b" -") for hunk in diff.hunks)
        if candidates and only_adds and [hunk.start for hunk in diff.hunks] == [0]:
            return self._checked_name(candidates[0], diff)
        return self._closest_name(paths, known, candidates, diff)

    def _has_prefixes(self, paths: list[PurePosixPath], known: set[str]) -> bool:
        firsts = {path.parts[0] for path in paths if path.parts}
        if len(paths) > 1:
            return len(firsts) > 1
        # Beside /dev/null there is one name to go by.
        is_a_folder = any(name.split("/")[0] in firsts for name in known)
        return bool(firsts & {"a", "b"}) or not is_a_folder

    def _closest_name(
        self, paths: list[PurePosixPath], known: set[str], candidates: list[str], diff: FileDiff
    ) -> str:
        tails = [name for name in known if any(str(path).endswith(f"/{name}") for path in paths)]
        if tails:
            return max(tails, key=len)
        names = {path.name for path in paths}
        alike = [name for name in known if not paths or PurePosixPath(name).name in names]
        if len(alike) == 1:
            return alike[0]
        missing = candidates[0] if candidates else "that it names"
        raise self._error(diff, f"the source has no file {missing}.")

    def _checked_name(self, name: str, diff: FileDiff) -> str:
        path = PurePosixPath(name)
        if ".." in path.parts or path.is_absolute():
            raise self._error(diff, f"{name} is outside the source.")
        return self._relative_name(name)

    def _relative_name(self, name: str) -> str:
        """Remove the source's folder from a path in a diff that was made from above it."""
        parts = PurePosixPath(name).parts
        if self._folder_name in parts[:-1] and not (self._tree.folder / parts[0]).exists():
            parts = parts[parts.index(self._folder_name) + 1 :]
        return str(PurePosixPath(*parts))

    def _error(self, diff: FileDiff, cause: str) -> InputError:
        return InputError(f"{self._location(diff)}: {cause}")

    def _location(self, diff: FileDiff) -> str:
        return f"{self._place}, line {diff.hunks[0].line if diff.hunks else diff.line}"

    def _already_applied(self, line: int) -> AlreadyAppliedError:
        place = f"{self._place}, line {line}"
        return AlreadyAppliedError(f"{place}: this is already applied to the source.")


def _git_mode(mode: int) -> tuple[int, bool]:
    """Return what git keeps of a mode: the file's type, and whether it is executable."""
    return stat.S_IFMT(mode), stat.S_ISREG(mode) and bool(mode & stat.S_IXUSR)


def _has_blob(file: PatchedFile, blobs: tuple[str, ...]) -> bool:
    content = file.content().text
    digest = hashlib.sha1(b"blob %d\0" % len(content) + content, usedforsecurity=False).hexdigest()
    return any(blob and digest.startswith(blob) for blob in blobs)
