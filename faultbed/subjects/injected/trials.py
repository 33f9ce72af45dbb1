"""Tries drawn faults on the tests, and says what becomes of each."""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from faultbed.harness.own.run_cache import Batch, RunCache
from faultbed.harness.own.seeding_oracle import SeedingOracle
from faultbed.harness.own.spec import InjectSpec
from faultbed.harness.parallel import for_each, in_any_order
from faultbed.harness.workspace import CommandError
from faultbed.injection.drawing import Drawing, Drawn, Fate
from faultbed.injection.faults import Fault
from faultbed.injection.project import Sources
from faultbed.injection.syntax import Site
from faultbed.progress import Advance, Progress
from faultbed.subjects.injected.builds import Builder
from faultbed.subjects.injected.rows import Piece, Row, RowMeasurer
from faultbed.subjects.injected.survey import Reach, Survey
from faultbed.text import counted, fingerprint

# One survey covers at least this many sites, since each costs a build and a run of the suite.
SITES_SURVEYED = 400
# A share such as 0.29 of 100 tests must come to 29, and not to 28.999.
ROUNDING = 1e-9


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
    """`rows` has those of the faults that have been run.

    The `misjudged` faults failed no test behind a switch, but some as a real patch.
    """

    def __init__(self, setup: TrialSetup, progress: Progress) -> None:
        self.rows: dict[Fault, Row] = {}
        self.misjudged: set[Fault] = set()
        self._setup, self._progress = setup, progress
        self._fates: dict[Fault, Fate] = {}
        self._reach: dict[Fault, Reach | None] = {}
        self._survey: Survey | None = None
        self._built: set[tuple[Fault, ...]] = set()
        low, high = setup.spec.size or (0, 1)
        self._fewest = math.ceil(low * len(setup.tests) - ROUNDING)
        self._fewest = max(self._fewest, 1) if low else 0
        self._most = math.floor(high * len(setup.tests) + ROUNDING)

    def draw(self, sites: Sequence[Site], count: int, beside: Sequence[Fault] = ()) -> Drawn:
        """The first faults at those sites that are worth keeping."""
        try_out = functools.partial(self._try_out, sites)
        drawing = Drawing(self._setup.sources.faults_at, self._fates.get, try_out)
        while True:
            drawn = drawing.draw(sites, count, beside)
            if self._confirm(drawn.kept):
                continue
            # Faults that are to stand beside others are alternatives, and need not build together.
            groups = [[fault] for fault in drawn.kept] if beside else [drawn.kept]
            if all(self._do_build(group, beside) for group in groups):
                return drawn

    def close(self) -> None:
        if self._survey:
            self._survey.build.close()

    def _try_out(self, sites: Sequence[Site], faults: Sequence[Fault]) -> None:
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

    def _can_switch(self, fault: Fault) -> bool:
        reach = self._reach[fault]
        return bool(reach and not reach.is_in_build and not self._setup.readers)

    def _pool(self, sites: Sequence[Site], wanted: Sequence[Fault]) -> list[Fault]:
        """Every fault at the sites of those, and at some of the sites that come next."""
        faults_at, chosen = self._setup.sources.faults_at, {fault.site: None for fault in wanted}
        others = dict.fromkeys(itertools.chain(sites, self._setup.sources.sites))
        fresh = (s for s in others if s not in chosen and not self._is_surveyed(s))
        more = list(itertools.islice(fresh, max(SITES_SURVEYED - len(chosen), len(chosen))))
        return [fault for site in [*chosen, *more] for fault in faults_at(site)]

    def _is_surveyed(self, site: Site) -> bool:
        return all(fault in self._reach for fault in self._setup.sources.faults_at(site))

    def _take_survey(self, pool: Sequence[Fault]) -> None:
        setup = self._setup
        self._reach |= dict.fromkeys(pool)
        if not (able := [f for f in pool if setup.uses_switches and setup.sources.can_switch(f)]):
            return
        advance = self._progress.stage("Finding the code that each test reaches", len(setup.tests))
        self.close()
        survey = self._survey = Survey(setup.builder, setup.oracle, able)
        survey.run(setup.tests, setup.workers, advance)
        self._reach |= survey.reach
        setup.readers.update(survey.readers)
        self._fates |= self._fates_by_reach(survey.reach)

    def _fates_by_reach(self, faults: Iterable[Fault]) -> dict[Fault, Fate]:
        """Return the fates of the faults that can affect too few tests to be worth running."""
        fates = {}
        for fault in faults:
            if not (tests := self._tests_of(fault)):
                fates[fault] = Fate.UNREACHED
            elif len(tests) < self._fewest:
                fates[fault] = Fate.TOO_SMALL
        return fates

    def _tests_of(self, fault: Fault) -> Sequence[int]:
        """Return the tests that the fault can affect."""
        reach, readers = self._reach[fault], self._setup.readers
        if not reach or reach.is_in_build:
            return self._setup.tests
        return sorted(readers.union(reach.tests)) if readers else reach.tests

    def _by_switches(self, faults: Sequence[Fault], advance: Advance) -> None:
        """It leaves without a fate each fault whose switch does not build."""
        setup, survey = self._setup, self._survey
        assert survey
        build = survey.build if survey.serves(faults) else setup.builder.with_most_switches(faults)
        wholes = {}
        for fault in (each for each in faults if each in build.switched):
            reach = self._reach[fault]
            assert reach
            row = Row(has_switch=True, is_early=reach.is_early)
            wholes[fault] = Piece(setup.builder.switch_of(fault), row, reach.tests)
        measurer = RowMeasurer(setup.oracle, build, self._most, setup.workers)
        measurer.measure(list(wholes.values()), advance)
        if build is not survey.build:
            build.close()
        for fault, whole in wholes.items():
            self._settle(fault, whole.row)

    def _by_patch(self, fault: Fault, confirms: bool = False) -> None:
        setup, reach = self._setup, self._reach[fault]
        try:
            build = setup.builder.build(applied=[fault])
        except CommandError as error:
            self._fates[fault] = setup.builder.fate_after(error)
            return
        row = Row(has_switch=False)
        if confirms:
            row = replace(self.rows[fault], is_confirmed=True, failures={})
        elif setup.readers and reach and not reach.is_in_build:
            row = Row(has_switch=True, is_early=reach.is_early)
        tests = setup.tests if confirms else self._tests_of(fault)
        whole = Piece(setup.builder.switch_of(fault), row, tests)
        RowMeasurer(setup.oracle, build, self._most, workers=1).measure([whole])
        build.close()
        if confirms and row.failures:
            row.has_switch = row.is_early = False
        self._settle(fault, row)

    def _confirm(self, kept: Sequence[Fault]) -> bool:
        """Run every test on the patch of each fault that fails none, and say if any was due."""
        due = [f for f in kept if not (self.rows[f].failures or self.rows[f].is_confirmed)]
        if not due:
            return False
        title = f"Confirming {counted(len(due), 'fault')} that no test exposes"
        advance = self._progress.stage(title, len(due))
        confirm = functools.partial(self._by_patch, confirms=True)
        for _ in in_any_order(confirm, due, self._setup.workers):
            advance(1)
        readers: set[int] = set()
        for fault in due:
            if (row := self.rows[fault]).failures and not row.unsteady:
                self.misjudged.add(fault)
                readers |= row.failures.keys() - set(self._tests_of(fault))
        if readers:
            # They failed without running the fault, so any other fault may fail them too.
            self._setup.readers.update(readers)
            self._fates.clear()
            self._fates |= self._fates_by_reach(self._reach)
        return True

    def _do_build(self, faults: list[Fault], beside: Sequence[Fault]) -> bool:
        """Whether their patches build together. Any that do not are dropped."""
        if not (faults and self._setup.oracle.suite.spec.build) or tuple(faults) in self._built:
            return True
        self._progress.stage("Checking that the patches build")
        if unbuilt := self._setup.builder.unbuildable(faults, list(beside)):
            self._fates |= unbuilt
        else:
            self._built.add(tuple(faults))
        return not unbuilt

    def _settle(self, fault: Fault, row: Row) -> None:
        self.rows[fault], self._fates[fault] = row, self._fate_of(fault, row)
        if row.unsteady:
            # One of them is enough to tell whether the test or the fault is to blame.
            self._setup.oracle.unsteady.add(min(row.unsteady))
        # A later job must find these out for itself, or it would not warn of them.
        is_misjudged = row.is_confirmed and row.failures
        if not (row.unsteady or row.vanished or row.skipped or is_misjudged):
            self._setup.cache.add([Batch(self._key(fault), len(row.failures), row.words())])

    def _recall(self, fault: Fault) -> bool:
        if saved := self._setup.cache.saved(self._key(fault)):
            row = self.rows[fault] = Row.of_words(saved[-1])
            self._fates[fault] = self._fate_of(fault, row)
        return bool(saved)

    def _key(self, fault: Fault) -> str:
        setup = self._setup
        method = fingerprint(repr((setup.uses_switches, sorted(setup.readers))))
        return f"{setup.salt} {self._most} {method} {fault.key}"

    def _fate_of(self, fault: Fault, row: Row) -> Fate:
        if row.unsteady:
            return Fate.UNSTEADY
        reach = self._reach[fault]
        if not (row.failures or (reach and reach.tests)):
            return Fate.UNREACHED
        if len(row.failures) > self._most:
            return Fate.TOO_LARGE
        return Fate.TOO_SMALL if len(row.failures) < self._fewest else Fate.KEPT
