"""Writes faults into source files, either behind switches or simply applied."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.language import Switch
from faultbed.injection.protocol.syntax import Replacement, SourceFile, Span
from faultbed.injection.sources import Sources


def rewritten(
    sources: Sources,
    switched: Mapping[int, SeededFault],
    applied: Iterable[SeededFault],
    board: Path,
) -> dict[str, bytes]:
    """Return the files that change, by name. `switched` has the faults by their switches' numbers.

    Switches may nest. One that is on runs the wrong code, which has no other switch in it.
    """
    switches: dict[SourceFile, list[Switch]] = defaultdict(list)
    changes: dict[SourceFile, list[Replacement]] = defaultdict(list)
    for number, fault in switched.items():
        if switch := sources.language_of[fault.file].switch(fault, number):
            switches[fault.file].append(switch)
    for file, each in switches.items():
        changes[file] = [sources.language_of[file].preamble(file, board), *_insertions(each)]
    for fault in applied:
        changes[fault.file].append(fault.change)
    return {
        file.name: file.encode(sorted(each, key=lambda change: change.span))
        for file, each in changes.items()
    }


def _insertions(switches: list[Switch]) -> Iterable[Replacement]:
    """Yield the switches' opening and closing texts, in an order in which they pair up."""
    still_open: list[Switch] = []
    for switch in sorted(switches, key=lambda each: (each.span.start, -each.span.stop)):
        while still_open and still_open[-1].span.stop <= switch.span.start:
            yield _closing(still_open.pop())
        yield Replacement(Span(switch.span.start, switch.span.start), switch.before)
        still_open.append(switch)
    yield from map(_closing, reversed(still_open))


def _closing(switch: Switch) -> Replacement:
    return Replacement(Span(switch.span.stop, switch.span.stop), switch.after)
