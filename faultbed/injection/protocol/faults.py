"""A seeded fault, which is one edit to one statement, and a probe, which only watches one."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from faultbed.injection.protocol.syntax import (
    Expression,
    Replacement,
    Site,
    SourceFile,
    Span,
    insertion,
)

# A byte that is not UTF-8 is shown as the character with its code.
STRAY_BYTES = {0xDC00 + byte: byte for byte in range(0x80, 0x100)}


class ChangedLine(NamedTuple):
    line: int
    right: str
    wrong: str


@dataclass(frozen=True, eq=False)
class SeededFault:
    """The `change` alters what the `expression` means. With none, it leaves the statement out."""

    site: Site
    operator: str
    change: Replacement
    expression: Expression | None

    @property
    def file(self) -> SourceFile:
        return self.site.file

    @cached_property
    def lines(self) -> range:
        return self.file.lines_of(self.change.span)

    @cached_property
    def places(self) -> frozenset[tuple[str, int]]:
        """The lines that it changes, with their file. Faults that share one cannot be combined."""
        return frozenset((self.file.name, line) for line in self.lines)

    @cached_property
    def key(self) -> str:
        """A hash that identifies the fault in every job on this source."""
        described = self.file.name, self.site.offset, *self.change.span, self.change.text
        return hashlib.sha256(repr(described).encode()).hexdigest()

    def wrong_text(self, span: Span) -> str:
        """Return the text that a span has when the fault is present."""
        return self.file.with_changes([self.change], span)

    def changed_lines(self) -> list[ChangedLine]:
        """Return the lines as they are shown. Stored fingerprints cover this very text."""
        file, after = self.file, self.lines[-1]
        stop = file.line_starts[after] - 1 if after < len(file.line_starts) else len(file.text)
        whole = Span(file.line_starts[self.lines[0] - 1], stop)
        mark = "\ufeff" if file.encoding == "utf-8-sig" else ""
        right, wrong = (
            [mark + line.translate(STRAY_BYTES).rstrip() for line in text.split("\n")]
            for text in (file[whole], self.wrong_text(whole))
        )
        return list(map(ChangedLine, self.lines, right, wrong))


@dataclass(frozen=True, eq=False)
class Probe(SeededFault):
    """A change that changes nothing. Its switch is asked about whenever its site is reached.

    If it has an `expression`, that is only when this condition has the given `outcome`.
    """

    outcome: bool = True


def probes_at(site: Site) -> list[Probe]:
    """Return a probe for the site, and one for each outcome of its condition, if it has one."""
    nothing = insertion(site.span.start, "")
    conditions = [each for each in site.expressions if each.is_tested]
    outcomes = [Probe(site, "", nothing, each, o) for each in conditions for o in (True, False)]
    return [Probe(site, "", nothing, None), *outcomes]
