"""Builds of a program in which some faults are behind switches, and others simply applied."""

import os
import re
import threading
from collections.abc import Callable, Collection, Sequence

from faultbed.harness.changes.change import Content
from faultbed.harness.own.slots import Files, SlotPool, Slots
from faultbed.harness.own.trees import Tree
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.harness.workspace import CommandError
from faultbed.injection.faults import Fault
from faultbed.injection.project import Sources
from faultbed.switches import Board

# The search for the switches that break a build may fail this many builds.
MOST_FAILED_BUILDS = 24
PLACE_IN_AN_ERROR = re.compile(r"([^\n:/]+):(\d+):(?:\d+:)? (?:fatal )?error")


class Build(SlotPool):
    """Making one may raise CommandError."""

    def __init__(self, make: Callable[[], Slot], slots: Slots, switched: Collection[Fault]) -> None:
        super().__init__(slots, make(), make)
        self.switched = frozenset(switched)


class Builder:
    """A fault has the same switch in every build, so what is learnt of it holds in all of them."""

    def __init__(self, slots: Slots, source: Tree, sources: Sources) -> None:
        self._slots, self._source, self._sources = slots, source, sources
        self._switches: dict[Fault, int] = {}
        self._lock = threading.Lock()

    def switch_of(self, fault: Fault) -> int:
        with self._lock:
            return self._switches.setdefault(fault, len(self._switches) + 1)

    def build(self, switched: Collection[Fault] = (), applied: Collection[Fault] = ()) -> Build:
        numbered = {self.switch_of(fault): fault for fault in switched}

        def files_for(slot: Slot) -> Files:
            slot.board.write_bytes(bytes(Board.size(max(numbered, default=1))))
            texts = self._sources.written(numbered, applied, slot.board)
            modes = {name: (self._source.folder / name).stat().st_mode for name in texts}
            return {name: Content(text, modes[name]) for name, text in texts.items()}

        return Build(lambda: self._slots.build_for(self._source, files_for), self._slots, switched)

    def with_most_switches(self, faults: Sequence[Fault]) -> Build:
        """It lacks the switches that the user's compiler, with the user's flags, does not take."""
        failures = 0

        def widest(sound: list[Fault], doubtful: list[Fault]) -> Build | None:
            nonlocal failures
            while doubtful and failures < MOST_FAILED_BUILDS:
                try:
                    return self.build(sound + doubtful)
                except CommandError as error:
                    failures += 1
                    unblamed = _not_blamed(doubtful, os.fsdecode(error.said))
                if len(unblamed) < len(doubtful):
                    doubtful = unblamed
                    continue
                if len(doubtful) == 1:
                    return None
                half = len(doubtful) // 2
                first = widest(sound, doubtful[:half])
                sound = [f for f in faults if f in first.switched] if first else sound
                if (both := widest(sound, doubtful[half:])) and first:
                    first.close()
                return both or first
            return None

        return widest([], list(faults)) or self.build()

    def unbuildable(self, faults: list[Fault], sound: list[Fault]) -> list[Fault]:
        """Those whose patches do not build with the `sound` ones and with the ones before them.

        A switch may build where its patch does not, as when that leaves a variable unused.
        """
        try:
            self.build(applied=sound + faults).close()
        except CommandError:
            if len(faults) == 1:
                return faults
            first, second = faults[: len(faults) // 2], faults[len(faults) // 2 :]
            found = self.unbuildable(first, sound)
            return found + self.unbuildable(second, sound + [f for f in first if f not in found])
        return []


def _not_blamed(faults: list[Fault], message: str) -> list[Fault]:
    """No switch moves a line, so the compiler's errors lead to their statements."""
    blamed = {(name, int(line)) for name, line in PLACE_IN_AN_ERROR.findall(message)}

    def is_blamed(fault: Fault) -> bool:
        name = fault.file.name.rpartition("/")[2]
        return any((name, line) in blamed for line in fault.file.lines_of(fault.site.span))

    return [fault for fault in faults if not is_blamed(fault)]
