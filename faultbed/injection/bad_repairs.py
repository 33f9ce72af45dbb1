"""Finds the faults that bad repairs introduce, each near the fault that was being repaired."""

from collections.abc import Callable, Collection, Mapping, Sequence

from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.syntax import Site
from faultbed.injection.sources import Sources
from faultbed.injection.spec import InjectSpec

NEAREST_SITES = 30

FirstFaults = Callable[[Sequence[Site], int, Sequence[SeededFault]], list[SeededFault]]
"""Returns the first so many faults at some sites that are worth keeping beside some others."""


class BadRepairs:
    """Numbers such faults, and adds each to `faults` when it is used.

    If N is the highest number of a seeded fault, the kth that can stand beside fault n has the
    number n + kN. So a number means the same fault in every campaign.
    """

    def __init__(
        self,
        spec: InjectSpec,
        sources: Sources,
        seeded: Mapping[int, SeededFault],
        first: FirstFaults,
    ) -> None:
        self.faults, self._seeded = dict(seeded), list(seeded.values())
        self._spec, self._sources, self._first = spec, sources, first
        self._highest = max(seeded, default=0)

    def next_beside(self, repaired: int, had: Collection[int]) -> int | None:
        """Return the next fault that clashes with none that the program `had`, if there is one."""
        count = self._highest
        origin, others = (repaired - 1) % count + 1, [self.faults[number] for number in had]
        sites = self._sites_near(self.faults[origin])
        for rank in range(1, len(sites) + 1):
            if len(found := self._first(sites, rank, self._seeded)) < rank:
                break
            if not any(_clash(found[-1], other) for other in others):
                self.faults[origin + rank * count] = found[-1]
                return origin + rank * count
        return None

    def _sites_near(self, fault: SeededFault) -> list[Site]:
        """Return the nearest free sites, with those of the fault's own function first."""
        weights, taken = self._spec.weights.as_dict(), {f.site for f in self._seeded}
        here = [site for site in self._sources.sites if site.file is fault.file]
        free = [site for site in here if weights[site.type] and site not in taken]
        free.sort(key=lambda s: (s.function != fault.site.function, abs(s.line - fault.site.line)))
        return free[:NEAREST_SITES]


def _clash(one: SeededFault, other: SeededFault) -> bool:
    return one.site is other.site or not one.places.isdisjoint(other.places)
