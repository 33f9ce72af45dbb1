"""Builds a program with some faults behind switches, and others simply applied."""

import functools
import os
import threading
import time
from collections.abc import Callable, Collection, Sequence

from faultbed.harness.builds.command import places_of_errors
from faultbed.harness.builds.slots import Files, SlotPool, Slots
from faultbed.harness.limits import BUILD_SECONDS, build_seconds_allowed
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.harness.runtime.seeded.board import RESERVED
from faultbed.injection.drawing import Fate
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.rewriting import rewritten
from faultbed.injection.sources import Sources
from faultbed.patches.change import Content
from faultbed.support.file_trees import Tree
from faultbed.support.workspace import CommandError
from faultbed.switches import Board

# The search for the switches that break a build may fail this many builds.
MOST_FAILED_BUILDS = 24


class SeededBuild(SlotPool):
    """The slots of one build. Making one may raise CommandError.

    `consulted` has the switches that were asked about while it was built.
    """

    def __init__(
        self, make: Callable[[], Slot], slots: Slots, switched: Collection[SeededFault]
    ) -> None:
        first = make()
        super().__init__(slots, first, make)
        self.first, self.switched = first, frozenset(switched)
        self.consulted = frozenset(switch for switch, _ in first.consulted).difference(RESERVED)


class Builder:
    """Makes builds. A fault has the same switch in each, so what is learnt of it holds in all.

    `runs_the_program` becomes true once a build has been seen to run code that may get faults.
    """

    def __init__(self, slots: Slots, source: Tree, sources: Sources) -> None:
        self.runs_the_program = False
        self._slots, self._source, self._sources = slots, source, sources
        self._switches: dict[SeededFault, int] = {}
        self._slowest = 0.0
        self._lock = threading.Lock()

    def switch_of(self, fault: SeededFault) -> int:
        with self._lock:
            return self._switches.setdefault(fault, len(RESERVED) + len(self._switches) + 1)

    def build(
        self, switched: Collection[SeededFault] = (), applied: Collection[SeededFault] = ()
    ) -> SeededBuild:
        numbered = {self.switch_of(fault): fault for fault in switched}

        def files_for(slot: Slot) -> Files:
            slot.board.write_bytes(bytes(Board.size(max(*RESERVED, *numbered))))
            texts = rewritten(self._sources, numbered, applied, slot.board)
            modes = {name: (self._source.folder / name).stat().st_mode for name in texts}
            return {name: Content(text, modes[name]) for name, text in texts.items()}

        seconds: float = BUILD_SECONDS
        if applied and self.runs_the_program:
            seconds = build_seconds_allowed(self._slowest)
        make = functools.partial(self._slots.build_for, self._source, files_for, seconds)
        began = time.monotonic()
        build = SeededBuild(make, self._slots, switched)
        with self._lock:
            self._slowest = max(self._slowest, time.monotonic() - began)
            self.runs_the_program |= bool(build.consulted)
        return build

    def fate_after(self, error: CommandError) -> Fate:
        """Tell a patch that does not compile from one that fails when the build runs it."""
        compiles = not places_of_errors(os.fsdecode(error.said))
        return Fate.FAILS_IN_BUILD if self.runs_the_program and compiles else Fate.UNBUILT

    def with_most_switches(self, faults: Sequence[SeededFault], suspect: str = "") -> SeededBuild:
        """Return a build with every switch that the user's compiler and flags accept.

        A statement with an error loses all its switches, or at first only the `suspect` operator's.
        """
        failures = 0

        def widest(sound: list[SeededFault], untested: list[SeededFault]) -> SeededBuild | None:
            nonlocal failures
            while untested and failures < MOST_FAILED_BUILDS:
                try:
                    return self.build(sound + untested)
                except CommandError as error:
                    failures += 1
                    unblamed = _not_blamed(untested, os.fsdecode(error.said), suspect)
                if len(unblamed) < len(untested):
                    untested = unblamed
                    continue
                if len(untested) == 1:
                    return None
                half = len(untested) // 2
                first = widest(sound, untested[:half])
                sound = [f for f in faults if f in first.switched] if first else sound
                if (both := widest(sound, untested[half:])) and first:
                    first.close()
                return both or first
            return None

        return widest([], list(faults)) or self.build()

    def unbuildable(
        self, faults: list[SeededFault], sound: list[SeededFault]
    ) -> dict[SeededFault, Fate]:
        """Return the faults whose patches do not build with the `sound` and the earlier ones.

        A switch may build where its patch does not, as when that leaves a variable unused.
        """
        try:
            self.build(applied=sound + faults).close()
        except CommandError as error:
            if len(faults) == 1:
                return {faults[0]: self.fate_after(error)}
            first, second = faults[: len(faults) // 2], faults[len(faults) // 2 :]
            found = self.unbuildable(first, sound)
            return found | self.unbuildable(second, sound + [f for f in first if f not in found])
        return {}


def _not_blamed(faults: list[SeededFault], message: str, suspect: str) -> list[SeededFault]:
    """Return the faults in whose statements the compiler found no error. No switch moves a line."""
    blamed = places_of_errors(message)

    def is_blamed(fault: SeededFault) -> bool:
        name = fault.file.name.rpartition("/")[2]
        return any((name, line) in blamed for line in fault.file.lines_of(fault.site.span))

    faulty = set(filter(is_blamed, faults))
    faulty = {fault for fault in faulty if fault.operator == suspect} or faulty
    return [fault for fault in faults if fault not in faulty]
