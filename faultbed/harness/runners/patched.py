"""Runs a user's program in any language, with a build for each set of patches."""

import hashlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from faultbed.harness.builds.project_files import ProjectFiles
from faultbed.harness.builds.slots import Files
from faultbed.harness.frameworks.junit_suite import NoReportError
from faultbed.harness.frameworks.suite import Run
from faultbed.harness.oracle.oracle import PASSED, STATUS_BITS
from faultbed.harness.oracle.reference import Reference
from faultbed.harness.runner import GOLD, Replay, Runner, Runs, RunStatus, Stream, Variant, tests_at
from faultbed.harness.runners.run_cache import CachedRuns, RunCache
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.harness.settings import ProjectSettings
from faultbed.patches.draft import ConflictError, Draft
from faultbed.support.arrays import Words
from faultbed.support.lru_cache import LruCache
from faultbed.support.workspace import CommandError

BUILDS_KEPT = 16
# Past this many results in memory, the oldest are left to the cache.
RESULTS_KEPT = 2**23
# No real run has an output from here up.
NOT_BUILT = 2**32


class _Results:
    """A variant's status and output for each test that it has run, sorted by test."""

    def __init__(self) -> None:
        self._tests, self._rows = np.zeros(0, np.uint64), np.zeros((0, 2), np.uint64)

    def add(self, tests: Words, rows: Words) -> None:
        tests, rows = np.concatenate([self._tests, tests]), np.concatenate([self._rows, rows])
        order = tests.argsort(kind="stable")
        self._tests, self._rows = tests[order], rows[order]

    def missing(self, tests: Words) -> list[int]:
        if len(self._tests):
            found = self._tests.take(self._tests.searchsorted(tests), mode="clip")
            tests = tests[found != tests]
        return sorted(set(tests.tolist()))

    def of(self, tests: Words) -> Words:
        return self._rows[self._tests.searchsorted(tests)]


@dataclass(eq=False)
class _Variant:
    """One variant's build and its results, each for as long as it is kept."""

    present: frozenset[int]
    number: int = 0
    key: str = ""
    error: str | None = None
    is_conflict: bool = False
    results: _Results | None = None
    slot: Slot | None = None
    lock: threading.RLock = field(default_factory=threading.RLock)


def files_with(
    present: frozenset[int], spec: ProjectSettings, project: ProjectFiles, source: Draft
) -> Files:
    """Return a variant's changed files: with the faults present, or the others' repairs."""
    if spec.faults:
        applied = [change for change in project.changes if change.number in present]
    else:
        applied = [change for change in project.changes if change.number not in present]
    return source.changed_by(applied).files()


class PatchedRunner(Runner):
    """Runs each test once on each variant, and recalls its result after that.

    `salt` is a hash of all that decides the results, other than the changes.
    """

    def __init__(
        self, project: ProjectFiles, reference: Reference, cache: RunCache, salt: str
    ) -> None:
        super().__init__()
        self._project, self._reference, self._cache, self._salt = project, reference, cache, salt
        self._oracle, self._source = reference.oracle, Draft(project.source.folder)
        self._spec = spec = reference.oracle.suite.spec
        self._known_expected = _Results()
        self._variants: dict[frozenset[int], _Variant] = {}
        self._with_builds = LruCache[int, _Variant](BUILDS_KEPT)
        most_with_results = max(RESULTS_KEPT // self._oracle.suite.inputs.count, BUILDS_KEPT)
        self._with_results = LruCache[int, _Variant](most_with_results)
        self._lock = threading.Lock()
        self._own = self._gold = _Variant(frozenset(), slot=reference.slot)
        self._all_pass = None
        if not (spec.gold or spec.gold_source):
            self._variants[frozenset()] = self._own
            if spec.repairs and (spec.framework or spec.verdict == "exit"):
                self._gold = self._all_pass = _Variant(frozenset())
        self.separate_gold = bool(spec.gold or spec.gold_source or self._all_pass)

    @property
    def cpu_seconds(self) -> float:
        return self._oracle.cpu_seconds

    @property
    def has_failed_builds(self) -> bool:
        return any(entry.error and not entry.is_conflict for entry in self._variants.values())

    def build_error(self, variant: Variant) -> str | None:
        return self._variant(variant).error

    def conflict(self, variant: Variant) -> str | None:
        entry = self._variant(variant)
        return entry.error if entry.is_conflict else None

    def run(self, variant: Variant, stream: Stream, inputs: range) -> Runs:
        tests = tests_at(stream, inputs)
        status, output = self._results(self._variant(variant), tests).T
        return Runs(status, output, np.zeros_like(status))

    def replay(self, variant: Variant, stream: Stream, index: int) -> Replay:
        """Return a run in which every fault present counts as fired, since any may have."""
        status, output, _ = self.run(variant, stream, range(index, index + 1))
        return Replay(RunStatus(int(status[0])), int(output[0]), 0, tuple(sorted(variant)))

    def shown(self, variant: Variant, stream: Stream, index: int) -> str:
        entry = self._variant(variant)
        if entry is self._all_pass:
            return "passed"
        if entry.error:
            return "it does not build"
        with self._built(entry) as slot:
            return self._oracle.shown(slot, int(tests_at(stream, [index])[0]))

    def _variant(self, variant: Variant) -> _Variant:
        if variant is GOLD:
            return self._gold
        with self._lock:
            if (present := frozenset(variant)) not in self._variants:
                entry = self._variants[present] = _Variant(present, len(self._variants))
                try:
                    described = repr((self._salt, self._files(entry)))
                    entry.key = hashlib.sha256(described.encode()).hexdigest()
                except ConflictError as error:
                    entry.error, entry.is_conflict = str(error), True
            return self._variants[present]

    def _files(self, entry: _Variant) -> Files:
        return files_with(entry.present, self._spec, self._project, self._source)

    def _results(self, entry: _Variant, tests: Words) -> Words:
        if entry is self._own:
            return self._expected(tests)
        if entry is self._all_pass:
            return np.full((len(tests), 2), PASSED, np.uint64)
        with entry.lock:
            results = self._recall(entry)
            missing = results.missing(tests)
            if missing and self._oracle.suite.runs_whole:
                missing = self._reference.kept
            try:
                while missing and not entry.error:
                    done = self._run_some(entry, results, missing)
                    missing = missing[done:]
            except CommandError as error:
                # It is never saved, since the cause may pass: a full disk, say.
                entry.error = str(error)
            if entry.error:
                # No two such variants may seem to agree.
                unbuilt = RunStatus.CRASH, NOT_BUILT + (entry.number << STATUS_BITS)
                return np.full((len(tests), 2), unbuilt, np.uint64)
            return results.of(tests)

    def _expected(self, tests: Words) -> Words:
        """Return the reference's status and output for each of those tests."""
        with self._own.lock:
            if missing := self._known_expected.missing(tests):
                rows = [self._oracle.expected[test] for test in missing]
                self._known_expected.add(np.array(missing, np.uint64), np.array(rows, np.uint64))
            return self._known_expected.of(tests)

    def _recall(self, entry: _Variant) -> _Results:
        if (results := entry.results) is None:
            results = entry.results = _Results()
            for words in self._cache.saved(entry.key):
                rows = words.reshape(-1, 3)
                tests, differences = rows[:, 0], rows[:, 1:]
                results.add(tests, differences ^ self._expected(tests))
                self._oracle.note_failures(tests[differences.any(axis=1)].tolist())
            if oldest := self._with_results.use(entry.number, entry):
                oldest.results = None
        return results

    def _run_some(self, entry: _Variant, results: _Results, tests: list[int]) -> int:
        """Run some of the first tests, and return how many."""
        wanted = [Run(test) for test in tests[: self._oracle.most_at_once]]
        with self._built(entry) as slot:
            try:
                judged = self._oracle.judge(slot, wanted)
            except NoReportError:
                judged = self._oracle.judge(slot, wanted, alone=True)
        done = np.array(tests[: len(judged)], np.uint64)
        results.add(done, np.array([each.result for each in judged], np.uint64))
        sure = np.array([each.test for each in judged if each.may_be_saved], np.uint64)
        # Most results are as expected, so their differences from that take almost no room.
        rows = np.column_stack([sure, results.of(sure) ^ self._expected(sure)])
        self._cache.add([CachedRuns(entry.key, len(rows), rows)])
        return len(judged)

    @contextmanager
    def _built(self, entry: _Variant) -> Iterator[Slot]:
        """Lend a variant's slot to one thread at a time. Only the latest few are kept."""
        with entry.lock:
            if not entry.slot:
                entry.slot = self._reference.slots.build(self._project.source, self._files(entry))
            if entry is not self._own and (oldest := self._with_builds.use(entry.number, entry)):
                self._remove_build(oldest)
            yield entry.slot

    def _remove_build(self, entry: _Variant) -> None:
        """Remove a variant's slot, unless another thread is using it."""
        if entry.lock.acquire(blocking=False):
            slot, entry.slot = entry.slot, None
            entry.lock.release()
            if slot:
                self._reference.slots.remove(slot)
