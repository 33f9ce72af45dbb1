"""Runs the variants of a program whose switches the user wrote.

One build serves them all, unless the build itself runs code that has switches. A build depends
only on the switches that it asks about, so it then serves every variant that agrees on those.
"""

import functools
import itertools
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

from faultbed.harness.builds.slots import SlotPool
from faultbed.harness.frameworks.suite import Run
from faultbed.harness.oracle.reference import Reference
from faultbed.harness.runners.decision_trees import DecisionTrees, Leaf, bits_of
from faultbed.harness.runners.switched_suite import KnownRuns
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.harness.runtime.launching.switchboard import Startup
from faultbed.support.workspace import CommandError


class _Build(NamedTuple):
    """A build, with the switches that it consulted. A stand-in serves for one that failed."""

    start: Startup
    pool: SlotPool
    is_stand_in: bool = False


class HandSwitchedRuns(KnownRuns):
    """Runs tests in builds that `build_with` makes, with some switches on, when needed."""

    def __init__(
        self,
        reference: Reference,
        decisions: DecisionTrees,
        build_with: Callable[[Sequence[int]], Slot],
    ) -> None:
        self.oracle, self._decisions = reference.oracle, decisions
        self._slots, self._build_with = reference.slots, build_with
        pool = SlotPool(reference.slots, reference.slot, reference.build)
        self._builds = [_Build(Startup(reference.slot.consulted), pool)]
        self._lock = threading.Lock()

    @property
    def has_failed_builds(self) -> bool:
        return any(build.is_stand_in for build in self._builds)

    def leaves(self, wanted: Sequence[Run]) -> list[Leaf]:
        known = [self._decisions.find(run.test, bits_of(run.on)) for run in wanted]
        missing = [place for place, leaf in enumerate(known) if not leaf]
        while missing:
            runs = [wanted[place] for place in missing[: self.oracle.most_at_once]]
            made = self._make_some(runs)
            for place, leaf in zip(missing, made, strict=False):
                known[place] = leaf
            missing = missing[len(made) :]
        return [leaf for leaf in known if leaf]

    def shown(self, run: Run) -> str:
        with self._build_for(run.on).pool.slot() as slot:
            return self.oracle.shown(slot, run.test, run.on)

    def _make_some(self, runs: Sequence[Run]) -> list[Leaf]:
        """Make the first run, and as many of the next as can be made along with it."""
        build = self._build_for(runs[0].on)
        alike = list(itertools.takewhile(lambda run: build.start.suits(run.on), runs))
        with build.pool.slot() as slot:
            done = self.oracle.judge(slot, alike)
        leaves = []
        for run, judged in zip(alike, done, strict=False):
            leaf = Leaf(judged.result, build.start.before(judged.ran).consulted, bits_of(run.on))
            self._decisions.add(run.test, leaf, judged.may_be_saved and not build.is_stand_in)
            leaves.append(leaf)
        return leaves

    def _build_for(self, on: Sequence[int]) -> _Build:
        with self._lock:
            for build in self._builds:
                if build.start.suits(on):
                    return build
            self._builds.append(self._new_build(on))
            return self._builds[-1]

    def _new_build(self, on: Sequence[int]) -> _Build:
        make = functools.partial(self._build_with, on)
        try:
            slot = make()
        except CommandError:
            correct = self._builds[0]
            return _Build(
                Startup().then(correct.start.consulted, on), correct.pool, is_stand_in=True
            )
        return _Build(Startup().then(slot.consulted, on), SlotPool(self._slots, slot, make))
