"""A fault as an edit at a site, and the faults that a site offers."""

import hashlib
import itertools
from dataclasses import dataclass
from functools import cached_property

from faultbed.injection.operators import OPERATORS, Edit
from faultbed.injection.syntax import Site, SourceFile
from faultbed.seeding import Draws

# A long statement offers hundreds of edits. If this many are all of the wrong size, it is left.
MOST_AT_A_SITE = 8


@dataclass(frozen=True, eq=False)
class Fault:
    site: Site
    operator: str
    edit: Edit

    @property
    def file(self) -> SourceFile:
        return self.site.file

    @cached_property
    def lines(self) -> range:
        return self.file.lines_of(self.edit.change.span)

    @cached_property
    def places(self) -> frozenset[tuple[str, int]]:
        """Two faults that share one of these lines cannot both be applied."""
        return frozenset((self.file.name, line) for line in self.lines)

    @cached_property
    def key(self) -> str:
        """It is the same in every job on this source."""
        described = self.file.name, tuple(self.edit.change.span), self.edit.change.text
        return hashlib.sha256(repr(described).encode()).hexdigest()


def faults_at(site: Site, seed: int) -> list[Fault]:
    """In the order in which they are tried. Each operator has a turn before any has a second."""
    draws = Draws(seed, "edits", site.file.name, site.span.start)
    by_operator = [
        [Fault(site, operator.__name__.replace("_", " "), edit) for edit in operator(site)]
        for operator in draws.shuffled(OPERATORS)
    ]
    turns = itertools.zip_longest(*map(draws.shuffled, by_operator))
    faults = {fault.key: fault for turn in turns for fault in turn if fault}
    return list(faults.values())[:MOST_AT_A_SITE]
