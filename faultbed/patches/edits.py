"""Finds which lines of a file change, from a hunk of a diff or from a changed copy."""

import difflib
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from faultbed.patches.diffs import Hunk
from faultbed.patches.line_ends import endings, strip_ending

# How many lines of context may differ, as for patch(1): another change may have touched them.
FUZZ = 2


class LineEdit(NamedTuple):
    """A replacement of a file's lines `start` to `stop`, counted from 0, by `lines`."""

    start: int
    stop: int
    lines: tuple[bytes, ...]


class HunkMatch(NamedTuple):
    """A place where a hunk fits. Better matches sort first."""

    fuzz: int
    has_other_ends: bool
    offset: int
    start: int


def compare(old: Sequence[bytes], new: Sequence[bytes]) -> Iterator[LineEdit]:
    """Yield the edits that turn `old` into `new`, ignoring line ends."""
    bare_old, bare_new = list(map(strip_ending, old)), list(map(strip_ending, new))
    # Most copies change a line or two, and matching takes quadratic time.
    head = _common_prefix_length(bare_old, bare_new)
    tail = _common_prefix_length(bare_old[head:][::-1], bare_new[head:][::-1])
    middles = bare_old[head : len(old) - tail], bare_new[head : len(new) - tail]
    matcher = difflib.SequenceMatcher(None, *middles, autojunk=False)
    for tag, start, stop, first, last in matcher.get_opcodes():
        if tag != "equal":
            yield LineEdit(head + start, head + stop, tuple(new[head + first : head + last]))


def compare_exactly(old: Sequence[bytes], new: Sequence[bytes]) -> Iterator[LineEdit]:
    """Yield the edits that give `new` byte for byte. Changed line ends get edits of their own."""
    start = shift = 0
    for edit in [*compare(old, new), LineEdit(len(old), len(old), ())]:
        alike = range(start, edit.start)
        differs = [old[at] != new[at + shift] for at in alike]
        for is_changed, run in itertools.groupby(differs):
            stop = start + len(list(run))
            if is_changed:
                yield LineEdit(start, stop, tuple(new[start + shift : stop + shift]))
            start = stop
        if edit.lines or edit.stop > edit.start:
            yield edit
        start, shift = edit.stop, shift + len(edit.lines) - (edit.stop - edit.start)


def _common_prefix_length(one: Sequence[bytes], other: Sequence[bytes]) -> int:
    differences = (place for place, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differences, min(len(one), len(other)))


def locate(hunk: Hunk, lines: list[bytes]) -> HunkMatch | None:
    """Return the best place for a hunk among a file's lines, whose line ends may differ."""
    bare_lines, exact = list(map(strip_ending, lines)), hunk.texts(b" -")
    old = [(sign, strip_ending(text)) for sign, text in hunk.lines if sign != b"+"]
    # Less context after a change than before it means that the file ended there.
    ends_the_file = _leading_context(hunk.lines[::-1]) < _leading_context(hunk.lines)

    def match_at(start: int) -> HunkMatch:
        there = bare_lines[start : start + len(old)]
        wrong = [sign for (sign, text), line in zip(old, there, strict=True) if text != line]
        hopeless = b"-" in wrong or 0 < len(wrong) == len(old)
        misplaced = ends_the_file and not wrong and start + len(old) < len(lines)
        fuzz = FUZZ + 1 if hopeless else len(wrong) + misplaced
        has_other_ends = not wrong and exact != lines[start : start + len(old)]
        return HunkMatch(fuzz, has_other_ends, abs(start - hunk.start), start)

    starts = range(len(lines) - len(old) + 1)
    if hunk.start in starts and not (stated := match_at(hunk.start)).fuzz:
        return stated
    best = min(map(match_at, starts), default=None)
    return best if best and best.fuzz <= FUZZ else None


def _leading_context(lines: Sequence[tuple[bytes, bytes]]) -> int:
    return sum(1 for _ in itertools.takewhile(lambda line: line[0] == b" ", lines))


def ends_agree(hunks: Sequence[Hunk], starts: Sequence[int], lines: Sequence[bytes]) -> bool:
    """Return whether the old lines of some placed hunks end as the file's do.

    The lines that they remove decide. Context, which editors tidy, counts only if there are none.
    """
    agreements: dict[bytes, list[bool]] = {b"-": [], b" ": []}
    for hunk, start in zip(hunks, starts, strict=True):
        old = [(sign, text) for sign, text in hunk.lines if sign != b"+"]
        for (sign, text), line in zip(old, lines[start : start + len(old)], strict=True):
            have_ends = text.endswith(b"\n") and line.endswith(b"\n")
            if have_ends and strip_ending(text) == strip_ending(line):
                agreements[sign].append(text == line)
    return all(agreements[b"-"] or agreements[b" "])


def changes_line_ends(hunk: Hunk) -> bool:
    removed = {strip_ending(text): text for text in hunk.texts(b"-")}
    pairs = ((text, removed.get(strip_ending(text), text)) for text in hunk.texts(b"+"))
    return any(len(endings(pair)) > 1 for pair in pairs)


def hunk_edits(hunk: Hunk, place: int) -> Iterator[LineEdit]:
    """Yield a placed hunk's edits, leaving out lines that it removes only to put them back."""
    for changed, group in itertools.groupby(hunk.lines, key=lambda line: line[0] != b" "):
        lines = list(group)
        old = [text for sign, text in lines if sign != b"+"]
        if changed:
            for edit in compare_exactly(old, [text for sign, text in lines if sign == b"+"]):
                yield edit._replace(start=place + edit.start, stop=place + edit.stop)
        place += len(old)
