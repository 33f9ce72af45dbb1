"""A fault as an edit at a site, and the faults that a site offers."""

import hashlib
import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from faultbed.injection.operators import OPERATORS, Mutation
from faultbed.injection.protocol.syntax import Site, SourceFile, Span
from faultbed.support.random_streams import Draws

# A long statement offers hundreds of edits. If this many are all of the wrong size, it is left.
MOST_AT_A_SITE = 8


class ChangedLine(NamedTuple):
    line: int
    right: str
    wrong: str


@dataclass(frozen=True, eq=False)
class SeededFault:
    site: Site
    operator: str
    edit: Mutation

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

    def changed_lines(self) -> list[ChangedLine]:
        """For people to read."""
        file, after = self.file, self.lines[-1]
        stop = file.line_starts[after] - 1 if after < len(file.line_starts) else len(file.text)
        whole = Span(file.line_starts[self.lines[0] - 1], stop)
        right, wrong = (
            [_readable(line, file.encoding) for line in text.split("\n")]
            for text in (file[whole], file.with_changes([self.edit.change], whole))
        )
        return list(map(ChangedLine, self.lines, right, wrong))


def _readable(line: str, encoding: str) -> str:
    """C is read byte by byte, as Latin-1, though most of it is in UTF-8."""
    try:
        return line.encode(encoding).decode().rstrip()
    except UnicodeError:
        return line.rstrip()


def faults_at(site: Site, seed: int) -> list[SeededFault]:
    """In the order in which they are tried. Each operator has a turn before any has a second."""
    draws = Draws(seed, "edits", site.file.name, site.span.start)
    by_operator = [
        [SeededFault(site, operator.__name__.replace("_", " "), edit) for edit in operator(site)]
        for operator in draws.shuffled(OPERATORS)
    ]
    turns = itertools.zip_longest(*map(draws.shuffled, by_operator))
    faults = {fault.key: fault for turn in turns for fault in turn if fault}
    return list(faults.values())[:MOST_AT_A_SITE]
