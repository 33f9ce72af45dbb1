"""A user's program in any language, built once for each set of patches."""

import hashlib
import itertools
import math
import shlex
import shutil
import signal
import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from faultbed.errors import InputError
from faultbed.harness.changes.change import Content, write_files
from faultbed.harness.changes.draft import ConflictError, Draft
from faultbed.harness.own.building import build_of
from faultbed.harness.own.launchers import Launchers, Ran
from faultbed.harness.own.limits import GOLD_BYTES, GOLD_SECONDS, bytes_allowed, seconds_allowed
from faultbed.harness.own.project import Project
from faultbed.harness.own.run_cache import RunCache
from faultbed.harness.own.spec import SubjectSpec
from faultbed.harness.own.tolerance import levelled
from faultbed.harness.own.trees import copy_tree
from faultbed.harness.parallel import in_chunks
from faultbed.harness.runner import (
    GOLD,
    Replay,
    Runner,
    Runs,
    Status,
    Stream,
    Variant,
    Words,
    key_and_inputs,
)
from faultbed.harness.workspace import CommandError

BUILDS_KEPT = 16
SHOWN_BYTES = 200
# Results are saved after each batch of tests, which is sized to take about this long.
FIRST_BATCH, BATCH_SECONDS = 16, 2
# A status and an output that no real run has.
NOT_RUN, NOT_BUILT = 255, 2**32
CUT_OFF = {"timeout": Status.TIMEOUT, "flood": Status.FINISHED, "unstartable": Status.CRASH}


@dataclass
class _Variant:
    """One variant's build, while it is kept, and its results so far."""

    key: str
    files: dict[str, Content | None]
    results: Words
    error: str | None = None
    folder: Path | None = None
    lock: threading.RLock = field(default_factory=threading.RLock)


class PatchedRunner(Runner):
    """An input is the number of a test. Each runs once on each variant, and is then recalled."""

    def __init__(self, spec: SubjectSpec, project: Project, cache: RunCache) -> None:
        super().__init__()
        self.spec, self._project, self._run_cache = spec, project, cache
        self.separate_gold = bool(spec.gold or spec.gold_source)
        gold_digest = project.gold_source.digest if project.gold_source else ""
        commands = spec.build, spec.run, spec.gold, spec.tolerance, spec.timeout
        self.digest = _hash(project.source.digest, gold_digest, commands, project.tests_digest)
        self._launchers = Launchers(project.tests, self.workspace)
        self._variants: dict[frozenset[int] | None, _Variant] = {}
        self._built: OrderedDict[str, _Variant] = OrderedDict()
        self._lock = threading.Lock()
        self._baseline: list[Ran] = []
        self._salt = ""
        self._source = Draft(project.source.folder)

    def take_baseline(self) -> list[Ran]:
        """Run the gold version afresh. Its times and sizes set every variant's limits."""
        gold = self._variant(GOLD)
        parts = in_chunks(lambda tests: self._execute(gold, tests), len(self._project.tests), 1)
        baseline = [ran for part in parts for ran in part]
        if all(ran.ending == "unstartable" for ran in baseline):
            key = "gold" if self.spec.gold else "run"
            raise InputError(
                f"subject.{key}: {getattr(self.spec, key)} cannot be started: {baseline[0].text}."
            )
        self._baseline = baseline
        gold.results[:] = [self._result(test, ran) for test, ran in enumerate(baseline)]
        # Results that were judged against other gold outputs must not be recalled.
        self._salt = _hash(gold.results.tobytes())
        return baseline

    def unrepeatable(self, variant: Variant, tests: Sequence[int]) -> list[int]:
        """The tests that end differently when they are run again."""
        entry = self._variant(variant)
        self._fill(entry, np.array(tests))
        if entry.error:
            return []
        again = [
            self._result(*pair) for pair in zip(tests, self._execute(entry, tests), strict=True)
        ]
        differs = entry.results[list(tests)] != np.array(again, np.uint64)
        return list(itertools.compress(tests, differs.any(axis=1)))

    def build_error(self, variant: Variant) -> str | None:
        return self._variant(variant).error

    def run(self, variant: Variant, stream: Stream, inputs: range) -> Runs:
        entry, tests = self._variant(variant), key_and_inputs(stream, inputs)[1][:, 0]
        self._fill(entry, tests)
        status, output = entry.results[tests].T
        return Runs(status, output, np.zeros_like(status))

    def replay(self, variant: Variant, stream: Stream, index: int) -> Replay:
        """Nothing says which faults fired, so any that is present may have."""
        status, output, _ = self.run(variant, stream, range(index, index + 1))
        return Replay(Status(int(status[0])), int(output[0]), 0, tuple(sorted(variant)))

    def shown(self, variant: Variant, stream: Stream, index: int) -> str:
        entry = self._variant(variant)
        if entry.error:
            return "it does not build"
        (ran,) = self._execute(entry, [int(key_and_inputs(stream, [index])[1][0, 0])], keep=True)
        quoted = repr(ran.text[:SHOWN_BYTES].encode("latin-1")).removeprefix("b")
        return (
            f"{quoted}, status {ran.status}" if ran.ending == "exit" else f"{quoted}, {ran.ending}"
        )

    def _variant(self, variant: Variant) -> _Variant:
        present = None if variant is GOLD and self.separate_gold else frozenset(variant)
        with self._lock:
            if present not in self._variants:
                self._variants[present] = self._recall(present)
            return self._variants[present]

    def _recall(self, present: frozenset[int] | None) -> _Variant:
        """The variant with those faults, or the separate gold version, with its saved results."""
        project, key, files = self._project, "gold", {}
        if present is not None:
            # A fault is applied where it is present, and a repair where its fault is not.
            applied = [
                c for c in project.changes if (c.number in present) == bool(self.spec.faults)
            ]
            try:
                files = self._source.changed_by(applied).files()
            except ConflictError as error:
                unmade = np.tile([Status.CRASH, NOT_BUILT], (len(project.tests), 1))
                return _Variant("", {}, unmade.astype(np.uint64), str(error))
            key = _hash(self.digest, self._salt, files)
        results = np.full((len(project.tests), 2), NOT_RUN, np.uint64)
        for test, *result in self._run_cache.entries(key):
            results[test] = result
        return _Variant(key, files, results, self._run_cache.build_error(key))

    def _fill(self, entry: _Variant, tests: Words) -> None:
        with entry.lock:
            missing = np.unique(tests[entry.results[tests, 0] == NOT_RUN]).tolist()
            size = FIRST_BATCH
            while missing and not entry.error:
                batch, missing = missing[:size], missing[size:]
                try:
                    ran = self._execute(entry, batch)
                except CommandError as error:
                    entry.error = str(error)
                    self._run_cache.add_build_error(entry.key, entry.error)
                    break
                results = [self._result(*pair) for pair in zip(batch, ran, strict=True)]
                entry.results[batch] = results
                rows = [(test, *result) for test, result in zip(batch, results, strict=True)]
                self._run_cache.add(entry.key, rows)
                seconds = sum(run.seconds for run in ran)
                size = math.ceil(BATCH_SECONDS * len(batch) / seconds) if seconds else len(missing)
            if entry.error:
                entry.results[:] = Status.CRASH, NOT_BUILT

    def _execute(self, entry: _Variant, tests: Sequence[int], keep: bool = False) -> list[Ran]:
        limited = [(test, *self._limits(test)) for test in tests]
        keep = keep or bool(self.spec.tolerance)
        if entry.key == "gold" and self.spec.gold:
            command = shlex.split(self.spec.gold)
            return self._launchers.run(self._project.home, command, limited, keep)
        with self._build(entry) as folder:
            return self._launchers.run(folder, shlex.split(self.spec.run or ""), limited, keep)

    def _limits(self, test: int) -> tuple[float, int]:
        if not self._baseline:
            return self.spec.timeout or GOLD_SECONDS, GOLD_BYTES
        gold = self._baseline[test]
        return self.spec.timeout or seconds_allowed(gold.seconds), bytes_allowed(gold.size)

    def _result(self, test: int, ran: Ran) -> tuple[int, int]:
        if ran.ending != "exit":
            return CUT_OFF[ran.ending], 0
        if ran.status < 0:
            return (Status.TRAP, 0) if ran.status == -signal.SIGFPE else (Status.CRASH, -ran.status)
        digest = ran.digest
        if self.spec.tolerance:
            text = levelled(ran.text, self._baseline[test].text, self.spec.tolerance)
            digest = int(_hash(text)[:14], 16)
        # The output's hash and the exit status share one of SQLite's signed 64-bit integers.
        return Status.FINISHED, (digest << 8 | ran.status) % 2**63

    def _compile(self, entry: _Variant) -> Path:
        project, folder = self._project, self.workspace.new_folder()
        tree = project.gold_source if entry.key == "gold" else None
        copy_tree((tree or project.source).folder, folder)
        write_files(entry.files, folder)
        try:
            build_of(self.spec, self.workspace).run(folder, self.workspace)
        except CommandError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return folder

    @contextmanager
    def _build(self, entry: _Variant) -> Iterator[Path]:
        """A variant's folder, which one thread uses at a time. Only the latest few are kept."""
        with entry.lock:
            entry.folder = entry.folder or self._compile(entry)
            yield entry.folder
        with self._lock:
            self._built[entry.key] = entry
            self._built.move_to_end(entry.key)
            oldest = self._built.popitem(last=False)[1] if len(self._built) > BUILDS_KEPT else None
        if oldest and oldest.folder and oldest.lock.acquire(blocking=False):
            shutil.rmtree(oldest.folder, ignore_errors=True)
            oldest.folder = None
            oldest.lock.release()


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
