"""Draws faults, site by site, until enough are worth keeping.

The result is that of trying one fault at a time, so it does not depend on how many are tried
together, and a higher count only adds to it.
"""

import enum
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.syntax import Site

# Each batch has a cost of its own, so the last few faults are not sought one by one.
FEWEST_TOGETHER, SPARE_SHARE = 8, 0.1


class Fate(enum.StrEnum):
    KEPT = "kept"
    UNREACHED = "unreached"
    UNBUILT = "unbuilt"
    FAILS_IN_BUILD = "fails_in_build"
    TOO_SMALL = "too_small"
    TOO_LARGE = "too_large"
    UNSTEADY = "unsteady"
    CROWDED = "crowded"


@dataclass
class DrawnFaults:
    """`fates` counts every fault that was drawn."""

    kept: list[SeededFault] = field(default_factory=list)
    fates: Counter[Fate] = field(default_factory=Counter)


@dataclass
class Drawing:
    """`fate_of` is None for a fault that `try_out` has yet to be given."""

    faults_at: Callable[[Site], Sequence[SeededFault]]
    fate_of: Callable[[SeededFault], Fate | None]
    try_out: Callable[[Sequence[SeededFault]], None]

    def draw(
        self, sites: Sequence[Site], count: int, beside: Iterable[SeededFault] = ()
    ) -> DrawnFaults:
        """No fault shares a line with another, or with one that it is to stand `beside`."""
        taken = {place for fault in beside for place in fault.places}
        while True:
            drawn, untried = self._hoping(sites, count, taken)
            if not untried:
                return drawn
            spare = max(min(FEWEST_TOGETHER, count) - len(untried), int(SPARE_SHARE * len(untried)))
            if spare:
                _, untried = self._hoping(sites, count + spare, taken)
            self.try_out(untried)

    def _hoping(
        self, sites: Sequence[Site], count: int, taken: Collection[tuple[str, int]]
    ) -> tuple[DrawnFaults, list[SeededFault]]:
        """What would be drawn if every fault that is still untried were kept, and those faults."""
        drawn, untried, taken = DrawnFaults(), [], set(taken)
        for site in sites:
            if len(drawn.kept) == count:
                break
            for fault in self.faults_at(site):
                fate = Fate.CROWDED if fault.places & taken else self.fate_of(fault)
                drawn.fates[fate or Fate.KEPT] += 1
                if fate is None:
                    untried.append(fault)
                if fate in (None, Fate.KEPT):
                    drawn.kept.append(fault)
                    taken |= fault.places
                    break
        return drawn, untried
