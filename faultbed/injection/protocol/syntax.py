"""Statements and their expressions, in the terms that all languages share."""

from __future__ import annotations

import bisect
import enum
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

StatementType = Literal["assignment", "branch", "loop", "call"]
OUTSIDE_FUNCTIONS = "(top level)"
# A variable may be mistaken for this many others: those that were set or declared last.
MOST_LOOK_ALIKES = 2
# An `if` of more lines than this is never left out as a whole.
LONGEST_SPECIAL_CASE = 8
NAME = re.compile(r"(?<![\w.])(?<!->)\w+")


class Span(NamedTuple):
    """A range of characters in a file's text."""

    start: int
    stop: int


class Replacement(NamedTuple):
    span: Span
    text: str


def insertion(place: int, text: str) -> Replacement:
    return Replacement(Span(place, place), text)


@dataclass(frozen=True, eq=False)
class SourceFile:
    """A decoded file. `text` gives back its very bytes in that `encoding`."""

    name: str
    text: str
    encoding: str = "utf-8"

    def __getitem__(self, span: Span) -> str:
        return self.text[span.start : span.stop]

    def encode(self, changes: Iterable[Replacement] = ()) -> bytes:
        """Return the file's bytes, which are those that it was read from except for the changes."""
        return self.with_changes(changes).encode(self.encoding, "surrogateescape")

    def index_after(self, start: int, size: int) -> int:
        """Return the index `size` bytes of UTF-8 after `start`. Parsers count columns in bytes."""
        head = self.text[start : start + size].encode(errors="surrogateescape")[:size]
        return start + len(head.decode(errors="surrogateescape"))

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(end.end() for end in re.finditer("\n", self.text))]

    def lines_of(self, span: Span) -> range:
        """Return a span's line numbers, counted from 1 as `patch` counts them."""
        first, last = (bisect.bisect_right(self.line_starts, at) for at in span)
        return range(first, last + 1)

    def with_changes(self, changes: Iterable[Replacement], within: Span | None = None) -> str:
        """Return the text with changes made, which must be in order and must not overlap."""
        done, stop = within or (0, len(self.text))
        pieces = []
        for span, text in changes:
            pieces += [self.text[done : span.start], text]
            done = span.stop
        return "".join([*pieces, self.text[done:stop]])


class Kind(enum.Enum):
    COMPARISON = enum.auto()
    ARITHMETIC = enum.auto()
    LOGIC = enum.auto()
    NEGATION = enum.auto()
    CHOICE = enum.auto()
    """Its parts are the condition and then the two values."""
    CALL = enum.auto()
    NUMBER = enum.auto()
    TRUTH = enum.auto()
    VARIABLE = enum.auto()
    OTHER = enum.auto()


@dataclass(eq=False)
class Expression:
    """An expression, with the spans of its own operators in `symbols` and the parser's `original`.

    It `is_tested` if only its truth matters. A variable could be mistaken for its `look_alikes`,
    and a call's `swappable` pairs of arguments could change places.
    """

    kind: Kind
    span: Span
    original: Any
    parent: Expression | None = field(default=None, repr=False)
    is_tested: bool = False
    is_bracketed: bool = False
    parts: list[Expression] = field(default_factory=list, repr=False)
    symbols: list[Span] = field(default_factory=list)
    look_alikes: tuple[str, ...] = ()
    swappable: list[tuple[Span, Span]] = field(default_factory=list)

    def walk(self) -> Iterator[Expression]:
        waiting = [self]
        while waiting:
            yield (each := waiting.pop())
            waiting += reversed(each.parts)

    def outwards(self) -> Iterator[Expression]:
        """Yield this expression, and then each one that holds it."""
        each: Expression | None = self
        while each:
            yield each
            each = each.parent

    def conditions_around(self) -> list[Expression]:
        """Return the conditions and comparisons that it is or is in, the innermost first."""
        return [each for each in self.outwards() if each.is_tested or each.kind is Kind.COMPARISON]


class StatementKind(enum.Enum):
    """What a statement is, as far as operators and switches care."""

    ASSIGNMENT = enum.auto()
    CALL = enum.auto()
    """A call whose result is not used."""
    JUMP = enum.auto()
    IF = enum.auto()
    FOR_EACH = enum.auto()
    HEADING = enum.auto()
    """A declaration, or the heading of another loop or a `switch`. It cannot be left out."""
    CONSTANT = enum.auto()
    """What the compiler works out, such as a #define, and so can take no switch."""


# These hold no other statement.
SIMPLE_STATEMENTS = (StatementKind.ASSIGNMENT, StatementKind.CALL, StatementKind.JUMP)


@dataclass(frozen=True, eq=False)
class Site:
    """A statement that can hold one fault. `expressions` leave out the statements inside it.

    `omission` is what is left if it is forgotten, and None if it cannot be. `offset` is a number
    that no other site in the file has. With the seed, it decides the order of the site's faults.
    """

    file: SourceFile = field(repr=False)
    span: Span
    offset: int
    kind: StatementKind
    type: StatementType
    function_name: str
    depth: int
    expressions: list[Expression] = field(repr=False)
    omission: str | None = None
    is_in_a_function: bool = True

    @property
    def function(self) -> str:
        """The function's name with its file's, which is unique in the project."""
        return f"{self.file.name}:{self.function_name}"

    @property
    def line(self) -> int:
        return self.file.lines_of(self.span).start

    def each(self, kind: Kind) -> Iterator[Expression]:
        return (part for whole in self.expressions for part in whole.walk() if part.kind is kind)

    def mentions(self, names: Collection[str]) -> bool:
        """Return whether its expressions use any of these names, other than as a member's."""
        texts = (self.file[expression.span] for expression in self.expressions)
        return bool(names) and any(name in names for text in texts for name in NAME.findall(text))
