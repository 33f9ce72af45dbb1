"""Writes faults as unified diffs, which `patch -p1` applies inside the source."""

import os
import re
from collections.abc import Collection, Mapping

from faultbed.injection.protocol.faults import SeededFault
from faultbed.patches.line_ends import split_lines

# `patch` overlooks this many, so a patch still applies beside a fault that a repair brought in.
CONTEXT_LINES = 2
ODD = re.compile(rb'["\\\x00-\x1f]')
NO_LINE_END = b"\n\\ No newline at end of file\n"


def patches_of(faults: Mapping[int, SeededFault]) -> dict[int, bytes]:
    """Return patches that apply together in any order, since none quotes another's lines."""
    changed = {place for fault in faults.values() for place in fault.places}
    return {n: patch_of(fault, _room_around(fault, changed)) for n, fault in faults.items()}


def patch_of(fault: SeededFault, context: int = CONTEXT_LINES) -> bytes:
    file = fault.file
    old, new = split_lines(file.encode()), split_lines(file.encode([fault.change]))
    first, last = fault.lines[0], min(fault.lines[-1], len(old))
    start, stop = max(first - 1 - context, 0), min(last + context, len(old))
    # A last line that had no end, and is now empty, is no line at all.
    added = new[first - 1 : last]
    body = [b" " + line for line in old[start : first - 1]]
    body += [b"-" + line for line in old[first - 1 : last]] + [b"+" + line for line in added]
    body += [b" " + line for line in old[last:stop]]
    new_count = stop - start + len(added) - (last - first + 1)
    heading = f"@@ -{start + 1},{stop - start} +{start + 1},{new_count} @@\n"
    names = b"--- %s\n+++ %s\n" % (_quoted(f"a/{file.name}"), _quoted(f"b/{file.name}"))
    ended = (line if line.endswith(b"\n") else line + NO_LINE_END for line in body)
    return names + heading.encode() + b"".join(ended)


def _room_around(fault: SeededFault, changed: Collection[tuple[str, int]]) -> int:
    """Return the lines of context. If the sides differed, `patch` would try only a file's ends."""
    for room in range(CONTEXT_LINES):
        beside = fault.lines[0] - room - 1, fault.lines[-1] + room + 1
        if any((fault.file.name, line) in changed for line in beside):
            return room
    return CONTEXT_LINES


def _quoted(name: str) -> bytes:
    """Return a name as git writes it: a tab ends one with a space, and an odd one is quoted."""
    written = os.fsencode(name)
    if ODD.search(written):
        return b'"%s"' % ODD.sub(lambda odd: b"\\%03o" % ord(odd[0]), written)
    return written + b"\t" if b" " in written else written
