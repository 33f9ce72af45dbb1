"""Writes faults into source files, either behind switches or simply applied."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.language import Switch
from faultbed.injection.protocol.syntax import Replacement, SourceFile, insertion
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
        if switch := sources.switch(fault, number):
            switches[fault.file].append(switch)
    for file, each in switches.items():
        # The sort below is stable, so at one place inner switches close first, and then outer open.
        nested = sorted(each, key=lambda switch: (switch.span.start, -switch.span.stop))
        changes[file].append(sources.language_of[file].preamble(file, board))
        changes[file] += [insertion(switch.span.stop, switch.after) for switch in reversed(nested)]
        changes[file] += [insertion(switch.span.start, switch.before) for switch in nested]
    for fault in applied:
        changes[fault.file].append(fault.change)
    return {
        file.name: file.encode(sorted(each, key=lambda change: change.span))
        for file, each in changes.items()
    }
