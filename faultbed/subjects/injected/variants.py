"""Runs the program with any set of its seeded faults present."""

import itertools
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from faultbed.harness.own.decisions import Decisions, Leaf, bits_of
from faultbed.harness.own.oracle import Run
from faultbed.harness.own.recent import Recent
from faultbed.harness.own.switched_suite import KnownRuns, SwitchedSuiteRunner
from faultbed.harness.parallel import for_each
from faultbed.harness.runner import Status, Stream, Variant, Words, tests_at
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.harness.workspace import CommandError
from faultbed.injection.faults import Fault
from faultbed.subjects.injected.builds import Build
from faultbed.subjects.injected.rows import Row
from faultbed.subjects.injected.trials import TrialSetup
from faultbed.text import fingerprint

BUILDS_KEPT = 64
# Past this many pairs of a build and a test, what is known of the oldest is left to the cache.
TESTS_KEPT = 2**19
FEWEST_FOR_A_THREAD, MOST_FOR_A_THREAD = 16, 100
# No real run has this output.
NOT_BUILT = Status.CRASH, 2**63

Applied = frozenset[int]


class Seeded(NamedTuple):
    fault: Fault
    row: Row


class InjectedRuns(KnownRuns):
    """There is a build for each set of the faults that have no switch, and are `Applied`.

    Every run counts as having asked about those. `faults` gains the ones that repairs bring in,
    which have no switch either.
    """

    def __init__(self, setup: TrialSetup, seeded: Mapping[int, Seeded]) -> None:
        self.oracle, self.faults, self._setup = setup.oracle, dict(seeded), setup
        self.errors: dict[Applied, str] = {}
        self._switched = {n: each.fault for n, each in seeded.items() if each.row.has_switch}
        self._unswitched = frozenset(seeded.keys() - self._switched.keys())
        self._early = frozenset(n for n, each in seeded.items() if each.row.is_early)
        self._numbers = {setup.builder.switch_of(f): n for n, f in self._switched.items()}
        self._salt = setup.salt + fingerprint(repr([(n, f.key) for n, f in self._switched.items()]))
        most_with_decisions = max(TESTS_KEPT // len(setup.tests), BUILDS_KEPT)
        self._decisions = Recent[Applied, Decisions](most_with_decisions)
        self._builds = Recent[Applied, Build](BUILDS_KEPT)
        self._building: dict[Applied, threading.Lock] = {}
        self._lock, self._cores = threading.Lock(), threading.Semaphore(setup.workers)

    def leaves(self, wanted: Sequence[Run]) -> list[Leaf]:
        known = [self._known(run) for run in wanted]
        missing = [run for run, leaf in zip(wanted, known, strict=True) if not leaf]
        if missing:
            parts = list(self._parts(missing))
            for_each(self._make, parts, min(self._setup.workers, len(parts)))
        return [leaf or self._made(run) for run, leaf in zip(wanted, known, strict=True)]

    def shown(self, run: Run) -> str:
        with self._slot(self._applied(run)) as slot:
            on = self._with_switches(run).on
            return self.oracle.shown(slot, run.test, on) if slot else "does not build"

    def close(self) -> None:
        for decisions in self._decisions.values():
            decisions.close()

    def _applied(self, run: Run) -> Applied:
        return frozenset(run.on).difference(self._switched)

    def _known(self, run: Run) -> Leaf | None:
        applied = self._applied(run)
        always = tuple((fault, 1) for fault in sorted(self._unswitched | applied))
        if applied in self.errors:
            return Leaf(NOT_BUILT, always, 0)
        leaf = self._decisions_with(applied).find(run.test, bits_of(run.on))
        return leaf and leaf._replace(consulted=leaf.consulted + always)

    def _made(self, run: Run) -> Leaf:
        """A result that is in doubt is not saved, and so may have left the memory again."""
        while not (leaf := self._known(run)):
            self._make([run])
        return leaf

    def _parts(self, runs: Sequence[Run]) -> Iterator[list[Run]]:
        """The runs of a part need the same build, and the same start of a fork server."""

        def start_of(run: Run) -> tuple[list[int], list[int]]:
            return sorted(self._applied(run)), sorted(self._early.intersection(run.on))

        if self.oracle.suite.runs_whole:
            for on in dict.fromkeys(tuple(sorted(run.on)) for run in runs):
                yield [Run(test, on) for test in self._setup.tests]
            return
        step = np.clip(len(runs) // self._setup.workers + 1, FEWEST_FOR_A_THREAD, MOST_FOR_A_THREAD)
        ordered = sorted(runs, key=lambda run: (start_of(run), run.test))
        for _, alike in itertools.groupby(ordered, start_of):
            while part := list(itertools.islice(alike, int(step))):
                yield part

    def _make(self, runs: list[Run]) -> None:
        applied = self._applied(runs[0])
        decisions = self._decisions_with(applied)
        with self._slot(applied) as slot:
            while slot and (runs := [run for run in runs if not self._known(run)]):
                done = self.oracle.judge(slot, [self._with_switches(run) for run in runs])
                for run, judged in zip(runs, done, strict=False):
                    asked = tuple((self._numbers[n], times) for n, times in judged.ran.consulted)
                    leaf = Leaf(judged.result, asked, bits_of(run.on))
                    decisions.add(run.test, leaf, judged.may_be_saved)
                runs = runs[len(done) :]

    def _with_switches(self, run: Run) -> Run:
        """In the oracle's terms, where a fault is known by its switch."""
        switches = {n: self._setup.builder.switch_of(self.faults[n].fault) for n in run.on}
        applied = self._applied(run)
        return Run(
            run.test,
            sorted(switch for n, switch in switches.items() if n not in applied),
            frozenset(switches[n] for n in applied),
        )

    def _decisions_with(self, applied: Applied) -> Decisions:
        with self._lock:
            if not (decisions := self._decisions.get(applied)):
                keys = sorted(self.faults[number].fault.key for number in applied)
                salt = self._salt + fingerprint(repr(keys))
                decisions = Decisions(self.oracle, self._setup.cache, salt, from_baseline=False)
            if oldest := self._decisions.use(applied, decisions):
                oldest.save()
            return decisions

    @contextmanager
    def _slot(self, applied: Applied) -> Iterator[Slot | None]:
        """None if that variant does not build."""
        with self._cores:
            if not (build := self._build(applied)):
                yield None
                return
            with build.slot() as slot:
                yield slot

    def _build(self, applied: Applied) -> Build | None:
        with self._lock:
            turn = self._building.setdefault(applied, threading.Lock())
        with turn:
            build = self._builds.get(applied)
            if not build and applied not in self.errors:
                patches = [self.faults[number].fault for number in applied]
                try:
                    build = self._setup.builder.build(self._switched.values(), patches)
                except CommandError as error:
                    self.errors[applied] = str(error)
            if build and (oldest := self._builds.use(applied, build)):
                oldest.close()
        return build


class InjectedRunner(SwitchedSuiteRunner):
    """What each fault does alone was measured when it was chosen."""

    # Each change of build or of early faults starts a fork server again.
    tests_together = least_chunk = 128

    def __init__(self, runs: InjectedRuns) -> None:
        super().__init__(len(runs.faults), runs)
        self._faults = runs.faults

    def matrix(self, variant: Variant, stream: Stream, inputs: range) -> Words:
        tests = list(zip(inputs, tests_at(stream, inputs).tolist(), strict=True))
        rows = []
        for fault in variant:
            failures = self._faults[fault].row.failures
            rows += [(index, fault, failures[t][0]) for index, t in tests if t in failures]
        return np.array(rows, np.uint64).reshape(-1, 3)
