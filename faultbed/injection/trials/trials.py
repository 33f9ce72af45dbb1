"""Runs the tests on drawn faults, and decides which are kept."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from faultbed.harness.frameworks.suite import RunMode
from faultbed.harness.runners.run_cache import CachedRuns, RunCache
from faultbed.injection.drawing import DrawnFaults, Fate, draw_faults
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.syntax import Site
from faultbed.injection.sources import Sources
from faultbed.injection.spec import InjectSpec, failures_allowed
from faultbed.injection.trials.builds import Builder
from faultbed.injection.trials.oracle import SeedingOracle
from faultbed.injection.trials.rows import MatrixRow, RowMeasurer, RowPart, fresh_mode
from faultbed.injection.trials.survey import Reach, ReachSurvey
from faultbed.support.parallel import for_each, in_any_order
from faultbed.support.progress import Advance, Progress
from faultbed.support.text import counted, fingerprint
from faultbed.support.workspace import CommandError

# Each batch has a cost of its own, so the last few faults are not sought one by one.
FEWEST_TOGETHER, SPARE_SHARE = 8, 0.1
# One survey covers at least this many sites, since each costs a build and a run of the suite.
SITES_SURVEYED = 400


@dataclass(frozen=True)
class TrialSetup:
    """All that trials need. `salt` is a hash of what decides a run, other than its faults.

    `readers` gains the tests that are found to depend on the text of the source, and not only on
    what it does. Switches change that text, so those tests are run on real patches.
    """

    spec: InjectSpec
    sources: Sources
    builder: Builder
    oracle: SeedingOracle
    tests: Sequence[int]
    cache: RunCache
    salt: str
    workers: int
    uses_switches: bool
    readers: set[int]


class Trials:
    """Tries faults as they are drawn. `rows` has the results of those that have been run.

    The `misjudged` faults failed other tests behind a switch than as a real patch.
    """

    def __init__(self, setup: TrialSetup, progress: Progress) -> None:
        self.rows: dict[SeededFault, MatrixRow] = {}
        self.misjudged: set[SeededFault] = set()
        self._setup, self._progress = setup, progress
        self._fates: dict[SeededFault, Fate] = {}
        self._reach: dict[SeededFault, Reach | None] = {}
        self._survey: ReachSurvey | None = None
        self._starters: set[int] = set()
        self._built: set[tuple[SeededFault, ...]] = set()
        self._fewest, self._most = failures_allowed(*setup.spec.size_range, len(setup.tests))

    def draw(
        self, sites: Sequence[Site], count: int, beside: Sequence[SeededFault] = ()
    ) -> DrawnFaults:
        """Return the first faults at those sites that are worth keeping."""
        first = functools.partial(draw_faults, self._setup.sources, sites)
        while True:
            drawn = first(count, self._fates, beside)
            if untried := len(drawn.untried):
                spare = max(min(FEWEST_TOGETHER, count) - untried, int(SPARE_SHARE * untried))
                self._try_out(sites, first(count + spare, self._fates, beside).untried)
            elif not self._confirm_all(drawn.kept):
                # Faults that stand beside others are alternatives, and need not build together.
                groups = [[fault] for fault in drawn.kept] if beside else [drawn.kept]
                if all(self._do_build(group, beside) for group in groups):
                    return drawn

    def close(self) -> None:
        if self._survey:
            self._survey.build.close()

    def _try_out(self, sites: Sequence[Site], faults: Sequence[SeededFault]) -> None:
        if unsurveyed := [fault for fault in faults if fault not in self._reach]:
            self._take_survey(self._pool(sites, unsurveyed))
        elif unknown := [fault for fault in faults if not self._recall(fault)]:
            advance = self._progress.stage(f"Trying {counted(len(unknown), 'fault')}", len(unknown))
            switched = [fault for fault in unknown if self._can_switch(fault)]
            if switched:
                self._by_switches(switched, advance)
            patched = [fault for fault in unknown if fault not in self._fates]
            for_each(self._by_patch, patched, self._setup.workers)
            advance(len(unknown) - len(switched))

    def _can_switch(self, fault: SeededFault) -> bool:
        reach = self._reach[fault]
        return bool(reach and not reach.is_in_build and not self._setup.readers)

    def _pool(self, sites: Sequence[Site], wanted: Sequence[SeededFault]) -> list[SeededFault]:
        """Return the faults to survey: all at the wanted ones' sites, and at some of the next."""
        faults_at, chosen = self._setup.sources.faults_at, {fault.site: None for fault in wanted}
        others = dict.fromkeys(itertools.chain(sites, self._setup.sources.sites))
        fresh = (s for s in others if s not in chosen and not self._is_surveyed(s))
        more = itertools.islice(fresh, max(SITES_SURVEYED - len(chosen), len(chosen)))
        return [fault for site in [*chosen, *more] for fault in faults_at(site)]

    def _is_surveyed(self, site: Site) -> bool:
        return all(fault in self._reach for fault in self._setup.sources.faults_at(site))

    def _take_survey(self, pool: Sequence[SeededFault]) -> None:
        setup = self._setup
        self._reach |= dict.fromkeys(pool)
        if not (able := [f for f in pool if setup.uses_switches and setup.sources.can_switch(f)]):
            return
        advance = self._progress.stage("Finding the code that each test reaches", len(setup.tests))
        self.close()
        survey = self._survey = ReachSurvey(setup.builder, setup.oracle, able)
        survey.run(setup.tests, setup.workers, advance)
        self._reach |= survey.reach
        setup.readers.update(survey.readers)
        self._starters.update(survey.starters)
        self._drop_by_reach(survey.reach)

    def _drop_by_reach(self, faults: Iterable[SeededFault]) -> None:
        """Drop the faults that can affect too few tests to be worth running."""
        for fault in faults:
            if len(tests := self._tests_of(fault)) < max(self._fewest, 1):
                self._fates[fault] = Fate.TOO_SMALL if tests else Fate.UNREACHED

    def _tests_of(self, fault: SeededFault) -> Sequence[int]:
        """Return the tests that the fault can affect."""
        reach, readers = self._reach[fault], self._setup.readers
        if not reach or reach.is_in_build:
            return self._setup.tests
        return sorted(readers.union(reach.tests)) if readers else reach.tests

    def _by_switches(self, faults: Sequence[SeededFault], advance: Advance) -> None:
        """Try faults behind switches. One whose switch does not build is left without a fate."""
        setup, survey = self._setup, self._survey
        assert survey
        build = survey.build if survey.serves(faults) else setup.builder.with_most_switches(faults)
        wholes = {}
        for fault in (each for each in faults if each in build.switched):
            reach = self._reach[fault]
            assert reach
            row = MatrixRow(has_switch=True, is_early=reach.is_early)
            wholes[fault] = RowPart(setup.builder.switch_of(fault), row, reach.tests)
        measurer = RowMeasurer(setup.oracle, build, self._most, setup.workers)
        measurer.measure(list(wholes.values()), advance)
        if build is not survey.build:
            build.close()
        for fault, whole in wholes.items():
            self._settle(fault, whole.row)

    def _by_patch(self, fault: SeededFault) -> None:
        reach, tests = self._reach[fault], self._tests_of(fault)
        row = MatrixRow(has_switch=False)
        if self._setup.readers and reach and not reach.is_in_build:
            row = MatrixRow(has_switch=True, is_early=reach.is_early)
        if self._run_patch(fault, row, tests, RunMode.QUICK):
            row.is_confirmed = bool(row.failures) and len(tests) == len(self._setup.tests)
            self._settle(fault, row)

    def _run_patch(
        self, fault: SeededFault, row: MatrixRow, tests: Sequence[int], mode: RunMode
    ) -> bool:
        """Add the tests' results to the row, and return whether the patch builds."""
        setup = self._setup
        try:
            build = setup.builder.build(applied=[fault])
        except CommandError as error:
            self._fates[fault] = setup.builder.fate_after(error)
            return False
        whole = RowPart(setup.builder.switch_of(fault), row, tests)
        RowMeasurer(setup.oracle, build, self._most, workers=1, mode=mode).measure([whole])
        build.close()
        return True

    def _confirm_all(self, kept: Sequence[SeededFault]) -> bool:
        """Confirm those faults as real patches, and return whether any was in need of it."""
        if not (due := [fault for fault in kept if self._tests_to_confirm(fault)]):
            return False
        title = f"Confirming {counted(len(due), 'fault')} by patching"
        advance, readers = self._progress.stage(title, len(due)), set[int]()
        for found in in_any_order(self._confirm, due, self._setup.workers):
            readers |= found
            advance(1)
        if readers:
            # Any other fault may fail those tests too, so every fault is tried again.
            self._setup.readers.update(readers)
            self._fates.clear()
            self._drop_by_reach(self._reach)
        return True

    def _tests_to_confirm(self, fault: SeededFault) -> Sequence[int]:
        """Return the tests on which a switch and its patch might differ.

        A build, or a program that is not watched, may read the source as text, and a fault may
        have undefined behaviour. Only pytest's own process is watched from its start.
        """
        row, suite = self.rows[fault], self._setup.oracle.suite
        if row.is_confirmed:
            return ()
        is_watched = self._setup.sources.language_of[fault.file].is_watched_in_pytest
        if row.failures and is_watched and suite.command.is_pytest and not suite.spec.build:
            return sorted(self._starters)
        return self._setup.tests

    def _confirm(self, fault: SeededFault) -> set[int]:
        """Replace a row by that of the patch. Return the tests that fail without running it."""
        first, tests = self.rows[fault], self._tests_to_confirm(fault)
        others = {test: first.failures[test] for test in first.failures.keys() - set(tests)}
        row = replace(first, is_confirmed=True, failures=others)
        language = self._setup.sources.language_of[fault.file]
        may_fork = first.failures and not language.has_undefined_behaviour
        mode = RunMode.QUICK if may_fork else fresh_mode(self._setup.oracle.suite)
        if not self._run_patch(fault, row, tests, mode):
            return set()
        if differs := row.failures != first.failures:
            row.has_switch = row.is_early = False
        self._settle(fault, row, may_be_saved=not differs)
        if row.flaky or not differs:
            return set()
        if row.failures.keys() != first.failures.keys():
            self.misjudged.add(fault)
        return row.failures.keys() - set(self._tests_of(fault))

    def _do_build(self, faults: list[SeededFault], beside: Sequence[SeededFault]) -> bool:
        """Return whether the faults' patches build together, and drop any that do not."""
        if not (faults and self._setup.oracle.suite.spec.build) or tuple(faults) in self._built:
            return True
        self._progress.stage("Checking that the patches build")
        if unbuilt := self._setup.builder.unbuildable(faults, list(beside)):
            self._fates |= unbuilt
        else:
            self._built.add(tuple(faults))
        return not unbuilt

    def _settle(self, fault: SeededFault, row: MatrixRow, may_be_saved: bool = True) -> None:
        self.rows[fault], self._fates[fault] = row, self._fate_of(fault, row)
        if row.flaky:
            # One of them is enough to tell whether the test or the fault is to blame.
            self._setup.oracle.flaky.add(min(row.flaky))
        # A later job must find these out for itself, or it would not warn of them.
        if may_be_saved and not (row.flaky or row.vanished or row.skipped):
            self._setup.cache.add([CachedRuns(self._key(fault), len(row.failures), row.words())])

    def _recall(self, fault: SeededFault) -> bool:
        if saved := self._setup.cache.saved(self._key(fault)):
            row = self.rows[fault] = MatrixRow.of_words(saved[-1])
            self._fates[fault] = self._fate_of(fault, row)
        return bool(saved)

    def _key(self, fault: SeededFault) -> str:
        setup = self._setup
        method = fingerprint(repr((setup.uses_switches, sorted(setup.readers))))
        return f"{setup.salt} {self._most} {method} {fault.key}"

    def _fate_of(self, fault: SeededFault, row: MatrixRow) -> Fate:
        if row.flaky:
            return Fate.FLAKY
        reach = self._reach[fault]
        if not (row.failures or (reach and reach.tests)):
            return Fate.UNREACHED
        if len(row.failures) > self._most:
            return Fate.TOO_LARGE
        return Fate.TOO_SMALL if len(row.failures) < self._fewest else Fate.KEPT
