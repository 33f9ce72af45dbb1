"""A user's program in any language, built once for each set of patches."""

import hashlib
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
from faultbed.harness.own import suite
from faultbed.harness.own.edits import Edit, apply_edits, read_change, require_compatible
from faultbed.harness.own.launchers import Launchers, Ran
from faultbed.harness.own.run_cache import RunCache
from faultbed.harness.own.spec import SubjectSpec
from faultbed.harness.own.tolerance import levelled
from faultbed.harness.own.trees import snapshot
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

BUILD_SECONDS = 3_600
BUILDS_KEPT = 16
BATCH_SECONDS = 2
# A variant's test may take this many times the gold version's time and output, above the floors.
ALLOWANCE, FLOOR_SECONDS, FLOOR_BYTES = 10, 1.0, 2**20
GOLD_SECONDS, GOLD_BYTES = 600, 2**26
NOT_RUN, NOT_BUILT = 255, 2**32


@dataclass
class _Variant:
    """One variant's build, while it is kept, and its results so far."""

    key: str
    files: dict[str, bytes]
    results: Words
    error: str | None = None
    folder: Path | None = None
    lock: threading.RLock = field(default_factory=threading.RLock)


class PatchedRunner(Runner):
    """An input is the number of a test.

    Each test runs once on each variant, and is then recalled.
    """

    def start(self, spec: SubjectSpec, seed: int, cache: Path | None) -> None:
        """Read and check everything. Nothing is built yet."""
        self.spec, self.tree = spec, self.workspace.new_folder()
        extras = [spec.path("files", name) for name in spec.files]
        self.digest = snapshot(spec.path("source"), extras, self.tree)
        self.origins = spec.changes()
        self.changes: list[list[Edit]] = [read_change(path, self.tree) for path in self.origins]
        require_compatible(
            self.changes, [f"{path} (fault {n})" for n, path in enumerate(self.origins, start=1)]
        )
        self._gold_tree, gold_digest = self.tree, ""
        if spec.gold_source:
            self._gold_tree = self.workspace.new_folder()
            gold_digest = snapshot(spec.path("gold_source"), extras, self._gold_tree)
        self.separate_gold = bool(spec.gold or spec.gold_source)
        self.cases = suite.load_tests(spec, seed, self.workspace)
        commands = spec.build, spec.run, spec.gold, spec.tolerance, spec.timeout
        self.digest = _hash(self.digest, gold_digest, commands, suite.fingerprint(self.cases))
        self._launchers = Launchers(self.cases, self.workspace)
        self._run_cache = RunCache(
            Path(spec.folder, spec.cache, "runs.sqlite") if spec.cache else cache
        )
        self.saved_earlier = self._run_cache.size()
        self._variants: dict[frozenset[int] | None, _Variant] = {}
        self._built: OrderedDict[str, _Variant] = OrderedDict()
        self._lock = threading.Lock()
        self._baseline: list[Ran] = []

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        if hasattr(self, "_run_cache"):
            self._run_cache.close()

    def take_baseline(self) -> list[Ran]:
        """Run the gold version afresh. Its times and sizes set every variant's limits."""
        gold = self._variant(GOLD)
        parts = in_chunks(
            lambda tests: self._execute(gold, tests, bool(self.spec.tolerance)), len(self.cases), 1
        )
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
        again = self._execute(entry, tests, bool(self.spec.tolerance))
        return [
            t
            for t, ran in zip(tests, again, strict=True)
            if list(self._result(t, ran)) != entry.results[t].tolist()
        ]

    def build_error(self, variant: Variant) -> str | None:
        return self._variant(variant).error

    def prepare(self, variant: Variant, stream: Stream, inputs: range) -> None:
        self.run(variant, stream, inputs)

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
        return f"{ran.text[:200].encode('latin-1')!r}"[1:] + (
            f", status {ran.status}" if ran.ending == "exit" else f", {ran.ending}"
        )

    def _variant(self, variant: Variant) -> _Variant:
        name = None if variant is GOLD and self.separate_gold else frozenset(variant)
        with self._lock:
            if name not in self._variants:
                applied = [
                    edits
                    for n, edits in enumerate(self.changes, start=1)
                    if (n in variant) == bool(self.spec.faults)
                ]
                files = apply_edits([edit for edits in applied for edit in edits], self.tree)
                key = (
                    "gold"
                    if name is None
                    else _hash(self.digest, self._salt if self._baseline else "", files)
                )
                entry = _Variant(
                    key,
                    files,
                    np.full((len(self.cases), 2), NOT_RUN, np.uint64),
                    self._run_cache.build_error(key),
                )
                for test, *result in self._run_cache.entries(key):
                    entry.results[test] = result
                self._variants[name] = entry
            return self._variants[name]

    def _fill(self, entry: _Variant, tests: Words) -> None:
        with entry.lock:
            missing = np.unique(tests[entry.results[tests, 0] == NOT_RUN]).tolist()
            size = 16
            while missing and not entry.error:
                batch, missing = missing[:size], missing[size:]
                try:
                    ran = self._execute(entry, batch, bool(self.spec.tolerance))
                except CommandError as error:
                    entry.error = str(error)
                    self._run_cache.add_build_error(entry.key, entry.error)
                    break
                entry.results[batch] = results = [
                    self._result(*pair) for pair in zip(batch, ran, strict=True)
                ]
                self._run_cache.add(
                    entry.key,
                    [(test, *result) for test, result in zip(batch, results, strict=True)],
                )
                size = max(
                    1, int(BATCH_SECONDS * len(batch) / (sum(r.seconds for r in ran) + 1e-3))
                )
            if entry.error:
                entry.results[:] = Status.CRASH, NOT_BUILT

    def _execute(self, entry: _Variant, tests: Sequence[int], keep: bool) -> list[Ran]:
        limits = [(test, *self._limits(test)) for test in tests]
        if entry.key == "gold" and self.spec.gold:
            return self._launchers.run(
                Path(self.spec.folder), shlex.split(self.spec.gold), limits, keep
            )
        with self._build(entry) as folder:
            return self._launchers.run(folder, shlex.split(self.spec.run or ""), limits, keep)

    def _limits(self, test: int) -> tuple[float, int]:
        if not self._baseline:
            return self.spec.timeout or GOLD_SECONDS, GOLD_BYTES
        gold = self._baseline[test]
        return self.spec.timeout or max(FLOOR_SECONDS, ALLOWANCE * gold.seconds), max(
            FLOOR_BYTES, ALLOWANCE * gold.size
        )

    def _result(self, test: int, ran: Ran) -> tuple[int, int]:
        if ran.ending != "exit":
            return {"timeout": Status.TIMEOUT, "flood": Status.FINISHED}.get(
                ran.ending, Status.CRASH
            ), 0
        if ran.status < 0:
            return (Status.TRAP, 0) if ran.status == -signal.SIGFPE else (Status.CRASH, -ran.status)
        digest = ran.digest
        if self.spec.tolerance:
            digest = int(
                _hash(levelled(ran.text, self._baseline[test].text, self.spec.tolerance))[:14], 16
            )
        return Status.FINISHED, (digest << 8 | ran.status) % 2**63

    @contextmanager
    def _build(self, entry: _Variant) -> Iterator[Path]:
        """A variant's folder, which one thread uses at a time. Only the latest few are kept."""
        with entry.lock:
            if not entry.folder:
                folder, own_tree = self.workspace.new_folder(), entry.key == "gold"
                shutil.copytree(
                    self._gold_tree if own_tree else self.tree, folder, dirs_exist_ok=True
                )
                for name, content in {} if own_tree else entry.files.items():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).write_bytes(content)
                if self.spec.build:
                    try:
                        self.workspace.output_of(
                            ["sh", "-c", self.spec.build],
                            "subject.build",
                            folder=folder,
                            timeout=BUILD_SECONDS,
                        )
                    except CommandError:
                        shutil.rmtree(folder, ignore_errors=True)
                        raise
                entry.folder = folder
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
