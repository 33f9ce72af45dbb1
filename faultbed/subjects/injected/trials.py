"""Tries drawn faults on the tests, and says what becomes of each."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from faultbed.harness.own.run_cache import Batch, RunCache
from faultbed.harness.own.seeding_oracle import SeedingOracle
from faultbed.harness.own.spec import InjectSpec
from faultbed.harness.parallel import for_each
from faultbed.harness.workspace import CommandError
from faultbed.injection.drawing import Drawing, Drawn, Fate
from faultbed.injection.faults import Fault
from faultbed.injection.project import Sources
from faultbed.injection.syntax import Site
from faultbed.progress import Advance, Progress
from faultbed.subjects.injected.builds import Builder
from faultbed.subjects.injected.rows import Piece, Row, RowMeasurer
from faultbed.subjects.injected.survey import Reach, Survey
from faultbed.text import counted

# One survey covers at least this many sites, since each costs a build and a run of the suite.
SITES_SURVEYED = 400
# A share such as 0.29 of 100 tests must come to 29, and not to 28.999.
ROUNDING = 1e-9


@dataclass(frozen=True)
class TrialSetup:
    """All that trials need. `salt` is a hash of what decides a run, other than its faults."""

    spec: InjectSpec
    sources: Sources
    builder: Builder
    oracle: SeedingOracle
    tests: Sequence[int]
    cache: RunCache
    salt: str
    workers: int
    uses_switches: bool


class Trials:
    """`rows` has those of the faults that have been run."""

    def __init__(self, setup: TrialSetup, progress: Progress) -> None:
        self.rows: dict[Fault, Row] = {}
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
        return bool(reach and not reach.is_in_build)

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
        for fault, reach in survey.reach.items():
            self._reach[fault] = reach
            if reach.is_in_build:
                continue
            if not reach.tests:
                self._fates[fault] = Fate.UNREACHED
            elif len(reach.tests) < self._fewest:
                self._fates[fault] = Fate.TOO_SMALL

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

    def _by_patch(self, fault: Fault) -> None:
        setup, reach, row = self._setup, self._reach[fault], Row(has_switch=False)
        try:
            build = setup.builder.build(applied=[fault])
        except CommandError as error:
            self._fates[fault] = setup.builder.fate_after(error)
            return
        tests = reach.tests if reach and not reach.is_in_build else setup.tests
        whole = Piece(setup.builder.switch_of(fault), row, tests)
        RowMeasurer(setup.oracle, build, self._most, workers=1).measure([whole])
        build.close()
        self._settle(fault, row)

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
        if not (row.unsteady or row.vanished):
            self._setup.cache.add([Batch(self._key(fault), len(row.failures), row.words())])

    def _recall(self, fault: Fault) -> bool:
        if saved := self._setup.cache.saved(self._key(fault)):
            row = self.rows[fault] = Row.of_words(saved[-1])
            self._fates[fault] = self._fate_of(fault, row)
        return bool(saved)

    def _key(self, fault: Fault) -> str:
        return f"{self._setup.salt} {self._most} {self._setup.uses_switches} {fault.key}"

    def _fate_of(self, fault: Fault, row: Row) -> Fate:
        if row.unsteady:
            return Fate.UNSTEADY
        reach = self._reach[fault]
        if not (row.failures or (reach and reach.tests)):
            return Fate.UNREACHED
        if len(row.failures) > self._most:
            return Fate.TOO_LARGE
        return Fate.TOO_SMALL if len(row.failures) < self._fewest else Fate.KEPT
