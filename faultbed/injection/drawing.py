"""Draws faults, site by site, until enough are worth keeping.

The result is that of trying one fault at a time, so it does not depend on how many are tried
together, and a higher count only adds to it.
"""

import enum
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.syntax import Site
from faultbed.injection.sources import Sources


class Fate(enum.StrEnum):
    KEPT = "kept"
    UNREACHED = "unreached"
    UNBUILT = "unbuilt"
    FAILS_IN_BUILD = "fails_in_build"
    TOO_SMALL = "too_small"
    TOO_LARGE = "too_large"
    BETWEEN_SIZES = "between_sizes"
    SET_ASIDE = "set_aside"
    HANGS = "hangs"
    FLAKY = "unsteady"
    CROWDED = "crowded"


class DrawnFaults(NamedTuple):
    """The `kept` faults, some of which may be `untried`, and `counts` of all that were drawn."""

    kept: list[SeededFault]
    untried: list[SeededFault]
    counts: Counter[Fate]


def draw_faults(
    sources: Sources,
    sites: Sequence[Site],
    count: int,
    fates: Mapping[SeededFault, Fate],
    beside: Sequence[SeededFault] = (),
) -> DrawnFaults:
    """Keep the first good fault at each site, assuming that one with no fate yet is good.

    No fault shares a line with another, or with one that it is to stand `beside`.
    """
    kept: list[SeededFault] = []
    counts, taken = Counter[Fate](), {place for fault in beside for place in fault.places}
    for site in sites:
        if len(kept) == count:
            break
        for fault in sources.faults_at(site):
            fate = Fate.CROWDED if fault.places & taken else fates.get(fault, Fate.KEPT)
            counts[fate] += 1
            if fate is Fate.KEPT:
                kept.append(fault)
                taken |= fault.places
                break
    return DrawnFaults(kept, [fault for fault in kept if fault not in fates], counts)
