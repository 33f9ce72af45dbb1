"""Decides by trial whether a changed copy means to delete the files that it lacks."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from faultbed.harness.builds.project_files import ProjectFiles
from faultbed.harness.builds.slots import Files
from faultbed.harness.oracle.oracle import Result, succeeds
from faultbed.harness.settings import ProjectSettings
from faultbed.patches.change import Change, Step
from faultbed.patches.draft import Draft
from faultbed.support.text import some_of
from faultbed.support.workspace import CommandError

SHOWN_FILES = 3

ResultsWith = Callable[[Files], list[Result]]
"""Builds the source with some files changed, and returns each test's result."""


class CopyResolver:
    """Settles the `changes`, with a warning for each copy whose two readings differ."""

    def __init__(
        self, project: ProjectFiles, spec: ProjectSettings, results_with: ResultsWith
    ) -> None:
        self._spec, self._results_with = spec, results_with
        self._source = Draft(project.source.folder)
        self._unchanged: list[Result] | None = None
        self.warnings: list[str] = []
        self.changes = [self._settled(change) for change in project.changes]

    def _settled(self, change: Change) -> Change:
        partial, whole = replace(change, unsettled=()), change.as_a_whole_copy()
        only_lacks = change.repeats_files and all(step.deletes for step in change.steps)
        if only_lacks and not self._spec.copies:
            self._warn(change, change.steps, is_whole=True)
        lacks_most = len(change.unsettled) > len(change.steps) and not change.repeats_files
        if not change.unsettled or lacks_most:
            return partial
        by_whole = self._results([whole])
        if by_whole is None or by_whole == (by_partial := self._results([partial])):
            return partial
        self._unchanged = self._unchanged or self._results([])
        if self._breaks_everything(by_whole):
            return partial
        is_whole = change.repeats_files or by_partial == self._unchanged
        self._warn(change, change.unsettled, is_whole)
        return whole if is_whole else partial

    def _warn(self, change: Change, deletions: Sequence[Step], is_whole: bool) -> None:
        names = some_of([step.name for step in deletions], SHOWN_FILES)
        reading = (
            "to delete what it lacks" if is_whole else "to hold only the files that it changes"
        )
        self.warnings.append(
            f"{change.label} lacks {names}, and the counts depend on that. It is taken {reading}. "
            'Settle it with subject.copies = "whole" or "partial".'
        )

    def _breaks_everything(self, results: list[Result]) -> bool:
        """Return whether no test is left that ends with a status of 0."""
        return not any(map(succeeds, results)) and any(map(succeeds, self._unchanged or ()))

    def _results(self, changes: list[Change]) -> list[Result] | None:
        """Return every test's result with those changes, or None if they do not build."""
        try:
            return self._results_with(self._source.changed_by(changes).files())
        except CommandError:
            return None
