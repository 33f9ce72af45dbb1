"""A switch as text around the right code, and the files that have some."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Protocol

from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.syntax import Expression, Kind, Replacement, SourceFile, Span


class Switch(NamedTuple):
    """`before` and `after` go around the `span`. Neither has a line end, so no line moves."""

    span: Span
    before: str
    after: str = ""


class Writer(Protocol):
    """Of one language's switches."""

    def switch(self, fault: SeededFault, number: int) -> Switch | None:
        """None if the site cannot take one."""

    def heading(self, file: SourceFile, board: str) -> Replacement:
        """What lets a file's switches be read from that `board`."""


def wrong_text(fault: SeededFault, span: Span) -> str:
    """What stands there when the fault is present."""
    return fault.file.with_changes([fault.edit.change], span)


def conditions_around(expression: Expression) -> list[Expression]:
    """Those of which only the truth matters, the innermost first."""
    return [e for e in expression.outwards() if e.is_tested or e.kind is Kind.COMPARISON]


def written(
    writers: Mapping[str, Writer],
    switched: Mapping[int, SeededFault],
    applied: Iterable[SeededFault],
    board: str,
) -> dict[str, bytes]:
    """The files with a switch for each of some faults, and with others simply applied.

    Switches may nest. One that is on runs the wrong code, which has no other switch in it.
    """
    switches: dict[SourceFile, list[Switch]] = defaultdict(list)
    changes: dict[SourceFile, list[Replacement]] = defaultdict(list)
    for number, fault in switched.items():
        if switch := writers[fault.file.language].switch(fault, number):
            switches[fault.file].append(switch)
    for file, each in switches.items():
        changes[file] = [writers[file.language].heading(file, board), *_insertions(each)]
    for fault in applied:
        changes[fault.file].append(fault.edit.change)
    return {
        file.name: file.with_changes(sorted(each, key=lambda c: c.span)).encode(file.encoding)
        for file, each in changes.items()
    }


def _insertions(switches: list[Switch]) -> Iterable[Replacement]:
    """In an order in which their brackets pair up."""
    still_open: list[Switch] = []
    for switch in sorted(switches, key=lambda each: (each.span.start, -each.span.stop)):
        while still_open and still_open[-1].span.stop <= switch.span.start:
            yield _closing(still_open.pop())
        yield Replacement(Span(switch.span.start, switch.span.start), switch.before)
        still_open.append(switch)
    yield from map(_closing, reversed(still_open))


def _closing(switch: Switch) -> Replacement:
    return Replacement(Span(switch.span.stop, switch.span.stop), switch.after)
