"""Draws changes, site by site, until each wanted size has a fault.

The result is that of trying one change at a time, so it does not depend on how many are tried
together.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from faultbed.harness.calls.rows import StreamRow, saved_row
from faultbed.injection.drawing import Fate
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.syntax import Site
from faultbed.injection.search.changes import ChangeTrials, SearchSetup
from faultbed.injection.search.sizes import Band, Judgement, SizeJudge
from faultbed.support.parallel import for_each
from faultbed.support.progress import Progress
from faultbed.support.text import counted

# Each pool of sites costs a build and two passes, but each of its switches slows every run.
SITES_FOR_A_FAULT, FEWEST_SITES = 3, 100
MOST_TOGETHER, PATCHED_TOGETHER = 32, 20
CROWDED = Judgement(Fate.CROWDED, 0)


class TriedChange(NamedTuple):
    """A change that `failed` on so many of the first `inputs`. With no inputs, it has no size."""

    fault: SeededFault
    fate: Fate
    inputs: int = 0
    failed: int = 0


class FoundFault(NamedTuple):
    """A fault that is kept. Its `witness` is the first number that it fails alone, if any."""

    fault: SeededFault
    has_switch: bool
    leaks: bool
    failed: int
    witness: int | None


class _Wanted(NamedTuple):
    """The `bands` that are still unmet, and whether the search still `sets_aside` quiet changes."""

    bands: Sequence[Band]
    sets_aside: bool


class _Pending(NamedTuple):
    """The changes at a site that are still to be judged."""

    faults: Sequence[SeededFault]
    wanted: _Wanted


@dataclass
class Draw:
    """A walk over the sites. `kept` has the faults by the places of their bands."""

    unmet: dict[int, Band]
    taken: set[tuple[str, int]]
    kept: dict[int, SeededFault] = field(default_factory=dict)
    tried: dict[SeededFault, TriedChange] = field(default_factory=dict)
    pending: list[_Pending] = field(default_factory=list)

    def keep(self, fault: SeededFault, band: Band | None) -> None:
        place = next(place for place, each in self.unmet.items() if each == band)
        self.kept[place] = fault
        self.taken |= fault.places
        del self.unmet[place]


class FaultSearch:
    def __init__(self, setup: SearchSetup, progress: Progress) -> None:
        self._setup, self._progress, self._executor = setup, progress, setup.executor
        self._judge = SizeJudge(setup.executor.blocks, not setup.executor.inputs.is_finite)
        self._trials: dict[Site, ChangeTrials] = {}
        self._outcomes: dict[SeededFault, StreamRow | Fate | None] = {}
        self._confirmed: set[SeededFault] = set()
        self._built: set[tuple[SeededFault, ...]] = set()

    def draw(
        self, sites: Sequence[Site], bands: Sequence[Band], beside: Sequence[SeededFault] = ()
    ) -> Draw:
        """Keep the first change that meets each band. None shares a line with those `beside`."""
        advance, shown = None, 0
        while True:
            draw = self._walk(sites, bands, beside)
            if self._survey(sites, draw, len(bands)) or not advance:
                title = f"Searching for {counted(len(bands), 'fault')}"
                advance, shown = self._progress.stage(title, len(bands)), 0
            advance(max(len(draw.kept) - shown, 0))
            shown = max(shown, len(draw.kept))
            if draw.pending:
                for_each(self._try_site, draw.pending, self._executor.setup.workers)
            elif self._confirm(list(draw.kept.values()), beside):
                return draw

    def found(self, fault: SeededFault) -> FoundFault:
        row, has_switch = self._row(fault), self._trials[fault.site].has_switch(fault)
        witness = row.witness if row.failed else None
        return FoundFault(fault, has_switch, row.leaks, row.failed, witness)

    def _walk(
        self, sites: Sequence[Site], bands: Sequence[Band], beside: Sequence[SeededFault]
    ) -> Draw:
        """Go through the sites, and then, if need be, through the changes that were set aside."""
        draw = Draw(dict(enumerate(bands)), {place for fault in beside for place in fault.places})
        self._visit(draw, map(self._setup.sources.faults_at, sites), sets_aside=True)
        if not draw.pending:
            used = {fault.site for fault in draw.kept.values()}
            aside = [f for f, each in draw.tried.items() if each.fate is Fate.SET_ASIDE]
            by_site = itertools.groupby(aside, lambda fault: fault.site)
            self._visit(draw, ([*each] for site, each in by_site if site not in used), False)
        return draw

    def _visit(
        self, draw: Draw, by_site: Iterable[Sequence[SeededFault]], sets_aside: bool
    ) -> None:
        """Keep the first good change at each site, until enough are kept or are yet to be run."""
        for faults in by_site:
            together = max(min(len(draw.unmet), MOST_TOGETHER), self._executor.setup.workers)
            if not draw.unmet or len(draw.pending) >= together:
                return
            wanted = _Wanted(list(draw.unmet.values()), sets_aside)
            free = [fault for fault in faults if draw.taken.isdisjoint(fault.places)]
            for fault in faults:
                judgement = self._fate(fault, wanted) if fault in free else CROWDED
                if not judgement:
                    draw.pending.append(_Pending(free[free.index(fault) :], wanted))
                    break
                draw.tried[fault] = self._tried(fault, judgement)
                if judgement.fate is Fate.KEPT:
                    draw.keep(fault, judgement.band)
                    break

    def _fate(self, fault: SeededFault, wanted: _Wanted) -> Judgement | None:
        """Return what is known of a change's fate, or None if it must be run further."""
        if fault.site not in self._trials:
            return None
        if fault not in self._outcomes:
            self._outcomes[fault] = saved_row(self._executor.cache, self._setup.key_of(fault))
        if not isinstance(outcome := self._outcomes[fault], StreamRow):
            return Judgement(outcome, 0) if outcome else None
        return self._fate_by(fault, wanted, outcome)

    def _fate_by(self, fault: SeededFault, wanted: _Wanted, row: StreamRow) -> Judgement | None:
        judgement = self._judge.judge(row, *wanted)
        if not judgement or judgement.fate is Fate.SET_ASIDE:
            return judgement
        last, has_switch = judgement.blocks - 1, self._trials[fault.site].has_switch(fault)
        is_reached = row.failures[last] or (has_switch and row.run[last])
        return judgement if is_reached else Judgement(Fate.UNREACHED, judgement.blocks)

    def _tried(self, fault: SeededFault, judgement: Judgement) -> TriedChange:
        if not judgement.blocks:
            return TriedChange(fault, judgement.fate)
        last = judgement.blocks - 1
        inputs, failed = self._executor.blocks.ranges[last].stop, self._row(fault).failures[last]
        return TriedChange(fault, judgement.fate, inputs, failed)

    def _row(self, fault: SeededFault) -> StreamRow:
        row = self._outcomes[fault]
        assert isinstance(row, StreamRow)
        return row

    def _survey(self, sites: Sequence[Site], draw: Draw, wanted: int) -> bool:
        """Survey the next pool of sites, and return True, if the walk has come to its edge."""
        if all(pending.faults[0].site in self._trials for pending in draw.pending):
            return False
        if known := [each for each in draw.pending if each.faults[0].site in self._trials]:
            draw.pending = known  # These may yet be enough.
            return False
        fresh = (site for site in sites if site not in self._trials)
        size = max(SITES_FOR_A_FAULT * wanted, FEWEST_SITES)
        pool = list(itertools.islice(fresh, size))
        faults = [fault for site in pool for fault in self._setup.sources.faults_at(site)]
        self._trials |= dict.fromkeys(pool, ChangeTrials(self._setup, faults, self._progress))
        draw.pending = [each for each in draw.pending if each.faults[0].site in self._trials]
        return True

    def _try_site(self, pending: _Pending) -> None:
        def fate_of(fault: SeededFault, row: StreamRow) -> Fate | None:
            judgement = self._fate_by(fault, pending.wanted, row)
            return judgement.fate if judgement else None

        for fault in pending.faults:
            if not self._fate(fault, pending.wanted):
                trials = self._trials[fault.site]
                self._outcomes[fault] = trials.measure(fault, functools.partial(fate_of, fault))
            if (judgement := self._fate(fault, pending.wanted)) and judgement.fate is Fate.KEPT:
                return

    def _confirm(self, kept: Sequence[SeededFault], beside: Sequence[SeededFault]) -> bool:
        """Return whether those faults hold as real patches, and drop any that does not."""
        by_trials = defaultdict[ChangeTrials, list[SeededFault]](list)
        for fault in filter(self._is_doubtful, kept):
            by_trials[self._trials[fault.site]].append(fault)
        sets = [
            faults[start : start + PATCHED_TOGETHER]
            for faults in by_trials.values()
            for start in range(0, len(faults), PATCHED_TOGETHER)
        ]
        for_each(self._confirm_together, sets, self._executor.setup.workers)
        if any(map(self._is_doubtful, kept)):
            return False
        return self._do_build(kept, beside)

    def _do_build(self, kept: Sequence[SeededFault], beside: Sequence[SeededFault]) -> bool:
        """Return whether the patches build together, as under -Werror they may not."""
        if not self._executor.setup.settings.build:
            return True
        # Faults that stand beside others are alternatives, and need not build together.
        groups = [(fault,) for fault in kept] if beside else [tuple(kept)]
        for group in (each for each in groups if each and each not in self._built):
            if unbuilt := self._setup.builder.unbuildable(list(group), list(beside)):
                self._outcomes.update(unbuilt)
                return False
            self._built.add(group)
        return True

    def _is_doubtful(self, fault: SeededFault) -> bool:
        """Return whether undefined behaviour might still part a fault's switch from its patch."""
        may_differ = self._setup.sources.language_of[fault.file].has_undefined_behaviour
        is_switched = self._trials[fault.site].has_switch(fault)
        return may_differ and is_switched and fault not in self._confirmed

    def _confirm_together(self, faults: Sequence[SeededFault]) -> None:
        rows = {fault: self._row(fault) for fault in faults}
        unlike = self._trials[faults[0].site].unlike_their_patches(rows)
        self._outcomes.update(dict.fromkeys(unlike, Fate.FLAKY))
        self._confirmed.update(rows.keys() - unlike)
