"""Finds the faults that bad repairs introduce, each near the fault that was being repaired."""

from collections.abc import Collection
from dataclasses import replace

from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.syntax import Site
from faultbed.injection.trials.runner import MeasuredFault
from faultbed.injection.trials.survey import UnexpectedResultError
from faultbed.injection.trials.trials import Trials, TrialSetup
from faultbed.support.progress import SILENT

NEAREST_SITES = 30


class BadRepairs:
    """Numbers such faults, and adds each to `faults` when it is used.

    With N seeded faults, the kth that can stand beside fault n has the number n + kN. So a number
    means the same fault in every campaign.
    """

    def __init__(self, setup: TrialSetup, faults: dict[int, MeasuredFault]) -> None:
        self._setup, self._faults, self._count = setup, faults, len(faults)
        self._seeded = [each.fault for each in faults.values()]
        self._trials = Trials(setup, SILENT)

    def next_beside(self, repaired: int, had: Collection[int]) -> int | None:
        """Return the next fault that clashes with none that the program `had`, if there is one."""
        origin = (repaired - 1) % self._count + 1
        others = [self._faults[number].fault for number in had]
        sites = self._sites_near(self._faults[origin].fault)
        for rank in range(1, len(sites) + 1):
            if len(found := self._first(sites, rank)) < rank:
                break
            if not any(_clash(found[-1], other) for other in others):
                number = origin + rank * self._count
                self._faults[number] = MeasuredFault(found[-1], self._trials.rows[found[-1]])
                return number
        return None

    def _sites_near(self, fault: SeededFault) -> list[Site]:
        """Return the nearest free sites, with those of the fault's own function first."""
        weights, taken = self._setup.spec.weights.as_dict(), {f.site for f in self._seeded}
        here = [site for site in self._setup.sources.sites if site.file is fault.file]
        free = [site for site in here if weights[site.type] and site not in taken]
        free.sort(key=lambda s: (s.function != fault.site.function, abs(s.line - fault.site.line)))
        return free[:NEAREST_SITES]

    def _first(self, sites: list[Site], count: int) -> list[SeededFault]:
        try:
            return self._trials.draw(sites, count, self._seeded).kept
        except UnexpectedResultError:
            self._trials = Trials(replace(self._setup, uses_switches=False), SILENT)
            return self._trials.draw(sites, count, self._seeded).kept


def _clash(one: SeededFault, other: SeededFault) -> bool:
    return one.site is other.site or not one.places.isdisjoint(other.places)
