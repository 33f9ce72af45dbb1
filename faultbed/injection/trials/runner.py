"""Runs the program with any set of its seeded faults present."""

import itertools
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from faultbed.harness.frameworks.suite import Run
from faultbed.harness.runner import RunStatus, Stream, Variant, tests_at
from faultbed.harness.runners.decision_trees import DecisionTrees, Leaf, bits_of
from faultbed.harness.runners.switched_suite import KnownRuns, SwitchedSuiteRunner
from faultbed.harness.runtime.launching.messages import CompletedRun, Consulted, Slot
from faultbed.harness.runtime.seeded.board import RESERVED
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.trials.builds import SeededBuild
from faultbed.injection.trials.rows import MatrixRow
from faultbed.injection.trials.trials import TrialSetup
from faultbed.support.arrays import Words
from faultbed.support.lru_cache import LruCache
from faultbed.support.parallel import for_each
from faultbed.support.text import fingerprint
from faultbed.support.workspace import CommandError

BUILDS_KEPT = 64
# Past this many pairs of a build and a test, what is known of the oldest is left to the cache.
TESTS_KEPT = 2**19
FEWEST_FOR_A_THREAD, MOST_FOR_A_THREAD = 16, 100
# No real run has this output.
NOT_BUILT = RunStatus.CRASH, 2**63


class BuildRecipe(NamedTuple):
    """The faults that a build applies as patches, and whether it has switches for the others."""

    applied: frozenset[int]
    has_switches: bool = True


class MeasuredFault(NamedTuple):
    fault: SeededFault
    row: MatrixRow


class SeededRuns(KnownRuns):
    """The runs of every variant, with a build for each set of the faults that have no switch.

    Every run counts as having asked about those faults. `faults` gains the ones that repairs
    introduce, which have no switch either. If such a build asks about a switch itself, it is not
    used, and each of its variants is built from patches alone. So is each variant for a test that
    reads the source as text.
    """

    def __init__(self, setup: TrialSetup, seeded: Mapping[int, MeasuredFault]) -> None:
        self.oracle, self.faults, self._setup = setup.oracle, dict(seeded), setup
        self.errors: dict[BuildRecipe, str] = {}
        self._unusable: set[BuildRecipe] = set()
        self._switched = {n: each.fault for n, each in seeded.items() if each.row.has_switch}
        self._seeded, self._readers = frozenset(seeded), frozenset(setup.readers)
        self._unswitched = self._seeded.difference(self._switched)
        self._early = frozenset(n for n, each in seeded.items() if each.row.is_early)
        self._numbers = {setup.builder.switch_of(f): n for n, f in self._switched.items()}
        self._salt = setup.salt + fingerprint(repr([(n, f.key) for n, f in self._switched.items()]))
        most_with_decisions = max(TESTS_KEPT // len(setup.tests), BUILDS_KEPT)
        self._decisions = LruCache[BuildRecipe, DecisionTrees](most_with_decisions)
        self._builds = LruCache[BuildRecipe, SeededBuild](BUILDS_KEPT)
        self._building: dict[BuildRecipe, threading.Lock] = {}
        self._lock, self._cores = threading.Lock(), threading.Semaphore(setup.workers)

    def leaves(self, wanted: Sequence[Run]) -> list[Leaf]:
        known = [self._known(run) for run in wanted]
        missing = [run for run, leaf in zip(wanted, known, strict=True) if not leaf]
        if missing:
            parts, unusable = list(self._parts(missing)), len(self._unusable)
            for_each(self._make, parts, min(self._setup.workers, len(parts)))
            if len(self._unusable) > unusable:
                return self.leaves(wanted)
        return [leaf or self._made(run) for run, leaf in zip(wanted, known, strict=True)]

    def shown(self, run: Run) -> str:
        recipe = self._recipe(run)
        with self._slot(recipe) as slot:
            if slot:
                return self.oracle.shown(slot, run.test, self._with_switches(run, recipe).on)
        return "does not build" if recipe in self.errors else self.shown(run)

    def close(self) -> None:
        for decisions in self._decisions.values():
            decisions.close()

    def _recipe(self, run: Run) -> BuildRecipe:
        usual = BuildRecipe(frozenset(run.on).difference(self._switched))
        is_read = self._readers and (run.test in self._readers or self.oracle.suite.runs_whole)
        if is_read or usual in self._unusable:
            return BuildRecipe(frozenset(run.on), has_switches=False)
        return usual

    def _known(self, run: Run) -> Leaf | None:
        recipe = self._recipe(run)
        unswitched = self._unswitched if recipe.has_switches else self._seeded
        always = tuple((fault, 1) for fault in sorted(unswitched | recipe.applied))
        if recipe in self.errors:
            return Leaf(NOT_BUILT, always, 0)
        leaf = self._decisions_with(recipe).find(run.test, bits_of(run.on))
        return leaf and leaf._replace(consulted=leaf.consulted + always)

    def _made(self, run: Run) -> Leaf:
        """Return a run's leaf. One that was not saved may have been evicted, and is run again."""
        while not (leaf := self._known(run)):
            self._make([run])
        return leaf

    def _parts(self, runs: Sequence[Run]) -> Iterator[list[Run]]:
        """Group the runs that need the same build, and the same start of a fork server."""

        def start_of(run: Run) -> tuple[list[int], bool, list[int]]:
            applied, has_switches = self._recipe(run)
            return sorted(applied), has_switches, sorted(self._early.intersection(run.on))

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
        recipe = self._recipe(runs[0])
        decisions = self._decisions_with(recipe)
        with self._slot(recipe) as slot:
            while slot and (runs := [run for run in runs if self._is_due(run, recipe)]):
                done = self.oracle.judge(slot, [self._with_switches(run, recipe) for run in runs])
                for run, judged in zip(runs, done, strict=False):
                    leaf = Leaf(judged.result, self._asked_in(judged.ran), bits_of(run.on))
                    decisions.add(run.test, leaf, judged.may_be_saved)
                runs = runs[len(done) :]

    def _asked_in(self, ran: CompletedRun) -> Consulted:
        return tuple((self._numbers[n], times) for n, times in ran.consulted if n not in RESERVED)

    def _is_due(self, run: Run, recipe: BuildRecipe) -> bool:
        return self._recipe(run) == recipe and not self._known(run)

    def _with_switches(self, run: Run, recipe: BuildRecipe) -> Run:
        """Return the run in the oracle's terms, where a fault is known by its switch."""
        switches = {n: self._setup.builder.switch_of(self.faults[n].fault) for n in run.on}
        return Run(
            run.test,
            sorted(switch for n, switch in switches.items() if n not in recipe.applied),
            frozenset(switches[n] for n in recipe.applied),
        )

    def _decisions_with(self, recipe: BuildRecipe) -> DecisionTrees:
        with self._lock:
            if not (decisions := self._decisions.get(recipe)):
                keys = sorted(self.faults[number].fault.key for number in recipe.applied)
                salt = self._salt + fingerprint(repr((keys, recipe.has_switches)))
                decisions = DecisionTrees(self.oracle, self._setup.cache, salt, from_baseline=False)
            if oldest := self._decisions.use(recipe, decisions):
                oldest.save()
            return decisions

    @contextmanager
    def _slot(self, recipe: BuildRecipe) -> Iterator[Slot | None]:
        """Lend a slot, or None if the recipe does not build or turns out to be unusable."""
        with self._cores:
            if not (build := self._build(recipe)):
                yield None
                return
            with build.slot() as slot:
                yield slot

    def _build(self, recipe: BuildRecipe) -> SeededBuild | None:
        with self._lock:
            turn = self._building.setdefault(recipe, threading.Lock())
        with turn:
            if recipe in self.errors or recipe in self._unusable:
                return None
            build = self._builds.get(recipe) or self._new_build(recipe)
            if build and (oldest := self._builds.use(recipe, build)):
                oldest.close()
        return build

    def _new_build(self, recipe: BuildRecipe) -> SeededBuild | None:
        builder = self._setup.builder
        switched = self._switched.values() if recipe.has_switches else ()
        try:
            build = builder.build(switched, [self.faults[n].fault for n in recipe.applied])
        except CommandError as error:
            # With a switch on, the code that the build runs might not have failed.
            if switched and builder.runs_the_program:
                self._unusable.add(recipe)
            else:
                self.errors[recipe] = str(error)
            return None
        if build.consulted:
            self._unusable.add(recipe)
            build.close()
            return None
        return build


class SeededRunner(SwitchedSuiteRunner):
    """A runner whose matrix was already measured when the faults were chosen."""

    # Each change of build or of early faults starts a fork server again.
    tests_together = least_chunk = 128

    def __init__(self, runs: SeededRuns) -> None:
        super().__init__(len(runs.faults), runs)
        self._faults = runs.faults

    def matrix(self, variant: Variant, stream: Stream, inputs: range) -> Words:
        tests = list(zip(inputs, tests_at(stream, inputs).tolist(), strict=True))
        rows = []
        for fault in variant:
            failures = self._faults[fault].row.failures
            rows += [(index, fault, failures[t][0]) for index, t in tests if t in failures]
        return np.array(rows, np.uint64).reshape(-1, 3)
