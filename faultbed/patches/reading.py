"""Reads the list of faults or repairs: patches, changed copies and commits."""

import glob
import itertools
import os
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from faultbed.patches.change import Change
from faultbed.patches.copies import CopyReader
from faultbed.patches.diffs import FileDiff, is_diff, line_end_variants, parse_diff
from faultbed.patches.draft import ConflictError, Draft
from faultbed.patches.git import SHORT_HASH_LENGTH, Repository
from faultbed.patches.patching import AlreadyAppliedError, Mismatch, Patcher
from faultbed.support.errors import InputError
from faultbed.support.text import naturally, read_bytes, unmarked
from faultbed.support.workspace import Workspace

COVER_LETTER = "0000-cover-letter.patch"


class ChangeList(NamedTuple):
    """The patches, changed copies and commits that a user lists under `subject.KEY`.

    `names` are relative to `folder`. `source_folder` is the user's own source, and no copy of it.
    """

    key: str
    names: list[str]
    folder: Path
    source_folder: Path
    copies: str | None
    has_build: bool


def read_changes(
    spec: ChangeList, source: Path, optional: Collection[str], workspace: Workspace
) -> list[Change]:
    """Read each change against the scratch copy `source`. Copies may lack the `optional` files."""
    reader = _ChangeReader(spec, source, optional, workspace)
    changes = [reader.read(origin, number) for number, origin in enumerate(reader.origins(), 1)]
    changes = _settle_copies(changes, spec.copies)
    for change in changes:
        if not change.steps:
            raise InputError(f"{Path(spec.folder, change.origin)} does not differ from the source.")
    return changes


class _ChangeReader:
    def __init__(
        self, spec: ChangeList, source: Path, optional: Collection[str], workspace: Workspace
    ) -> None:
        self._spec, self._workspace = spec, workspace
        self._source = self._series = Draft(source)
        self._copies = CopyReader(self._source, optional, spec.has_build)
        self._repository = Repository(spec.source_folder, workspace)

    def origins(self) -> Iterator[Path | str]:
        """Yield paths and commits' hashes. A pattern's matches are sorted with v2 before v10."""
        spec = self._spec
        for name in spec.names:
            if Path(spec.folder, name).exists():
                yield Path(spec.folder, name)
            elif matches := glob.glob(name, root_dir=spec.folder):  # noqa: PTH207
                matches.sort(key=naturally)
                paths = [Path(spec.folder, match) for match in matches]
                yield from (path for path in paths if not path.name.endswith(COVER_LETTER))
            elif commits := self._repository.commits(name):
                if not (changing := list(filter(self._repository.diff, commits))):
                    raise InputError(f"subject.{spec.key}: {name} changes nothing in the source.")
                yield from changing
            else:
                raise InputError(
                    f"subject.{spec.key}: {Path(spec.folder, name)} does not exist, and {name} "
                    "is no commit in a repository that holds the source."
                )

    def read(self, origin: Path | str, number: int) -> Change:
        if isinstance(origin, str):
            name = f"commit {origin[:SHORT_HASH_LENGTH]}"
            commits = parse_diff(self._repository.diff(origin), name)
            return self._patch([commits], name, number, name)
        name = os.path.relpath(origin, self._spec.folder)
        if origin.is_dir():
            return self._copies.read_folder(origin, number, name)
        content = unmarked(read_bytes(origin))
        if origin.suffix in (".patch", ".diff") or is_diff(content):
            variants = [parse_diff(each, str(origin)) for each in line_end_variants(content)]
            return self._patch(map(self._restrict_to_source, variants), str(origin), number, name)
        return self._copies.read_file(origin, number, name)

    def _restrict_to_source(self, commits: list[list[FileDiff]]) -> list[list[FileDiff]]:
        """Drop the parts of a whole repository's patch that are outside the source."""
        prefix = self._repository.prefix
        if not prefix or (self._source.folder / prefix).exists():
            return commits

        def paths(diff: FileDiff) -> list[str]:
            names = [name for name in diff.names if name]
            if all(name.startswith(("a/", "b/")) for name in names):
                names = [name.partition("/")[2] for name in names]
            return [*names, *filter(None, (diff.moved_from, diff.moved_to))]

        def is_within(diff: FileDiff) -> bool:
            return any(path.startswith(prefix) for path in paths(diff))

        if not any(is_within(diff) for commit in commits for diff in commit):
            return commits
        extras = set(self._copies.optional)
        return [[d for d in commit if is_within(d) or extras & set(paths(d))] for commit in commits]

    def _patch(
        self, variants: Iterable[list[list[FileDiff]]], place: str, number: int, origin: str
    ) -> Change:
        """Apply a patch to the source or on top of the earlier patches, whichever it fits best."""
        attempts, errors = [], []
        bases = dict.fromkeys([self._source, self._series])
        for base, commits in itertools.product(bases, variants):
            patcher = Patcher(base, number, place, self._spec.source_folder.name, self._workspace)
            try:
                for commit in commits:
                    patcher.apply(commit)
            except InputError as error:
                errors.append(error)
                continue
            attempts.append(patcher)
            if patcher.mismatch == Mismatch():
                break
        is_applied = errors and isinstance(errors[0], AlreadyAppliedError)
        if is_applied and all(attempt.mismatch.fuzz for attempt in attempts):
            raise InputError(
                f"{errors[0]}\nThe source must be without the {self._spec.key}' changes. Reverse "
                "the patch, or name an earlier commit of the source in subject.revision."
            )
        if not attempts:
            raise errors[0]
        best = min(attempts, key=lambda attempt: attempt.mismatch)
        change = Change(number, origin, tuple(best.steps))
        try:
            self._series = self._series.changed_by([change])
        except ConflictError:
            self._series = best.base.changed_by([change])
        return change


def _settle_copies(changes: list[Change], copies: str | None) -> list[Change]:
    """Decide, where no test is needed for it, whether a copy deletes the files that it lacks."""
    lacking = [{step.name for step in change.unsettled} for change in changes]
    partial = [names for names in lacking if names]
    # What every such copy lacks, like the makefile of SIR's versions, was only not copied.
    never_copied = set.intersection(*partial) if len(partial) > 1 else set()
    settled = []
    for change in changes:
        if copies == "partial":
            change = replace(change, unsettled=())
        elif copies == "whole":
            change = change.as_a_whole_copy()
        else:
            own = tuple(step for step in change.unsettled if step.name not in never_copied)
            if change.steps:
                change = replace(change, unsettled=own)
            elif change.repeats_files:
                # It differs only by what it lacks.
                change = replace(change, steps=own, unsettled=())
        settled.append(change)
    return settled
