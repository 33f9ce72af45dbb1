"""Runs a usage driver with any set of its seeded faults present."""

import itertools
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from faultbed.harness.calls.baseline import Baseline
from faultbed.harness.calls.batches import CallBatch, Calls
from faultbed.harness.calls.rows import RowRequest, StreamRow
from faultbed.harness.calls.runner import CalledBuild, CalledBuilds, CalledRunner, not_built
from faultbed.harness.calls.splitting import split_inputs
from faultbed.harness.runner import Leaves, Stream, Variant, without
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.harness.runtime.launching.switchboard import consulted_in
from faultbed.harness.runtime.seeded.board import RESERVED
from faultbed.injection.search.changes import SearchSetup
from faultbed.injection.search.search import FoundFault
from faultbed.injection.trials.runner import BuildRecipe
from faultbed.support.arrays import Counts, Flags


class SeededCallRunner(CalledRunner):
    """There is a build for each set of the faults that have no switch, which every run asks about.

    `faults` gains the ones that repairs introduce, which have no switch either.
    """

    switched = True

    def __init__(self, setup: SearchSetup, faults: dict[int, FoundFault]) -> None:
        super().__init__(setup.executor)
        self.faults, self._setup = faults, setup
        self._switched = {n: each.fault for n, each in faults.items() if each.has_switch}
        self._switches = {n: setup.builder.switch_of(f) for n, f in self._switched.items()}
        self._builds = CalledBuilds[BuildRecipe](setup.executor, self._build)
        self._baseline: Baseline | None = None
        self._lock = threading.Lock()

    @property
    def baseline(self) -> Baseline:
        with self._lock:
            if not self._baseline:
                program = self._builds.for_good(BuildRecipe(frozenset())).program
                self._baseline = self._executor.baseline_of(program, [*self._switches.values()])
            return self._baseline

    def unbuilt_variants(self) -> list[str]:
        """Return the error of each set of faults that did not build or start, even as patches."""
        return [error for recipe, error in self._builds.errors.items() if not recipe.has_switches]

    def split(
        self, variant: Variant, known: Sequence[int], stream: Stream, inputs: range
    ) -> Leaves:
        right, batch = self.baseline.on(stream, inputs), self._batch(stream, inputs)
        undiscovered, bits = without(variant, known), 1 << np.arange(len(known))
        asked_at_first = bits @ self._asked_in(right, known)

        def run(present: int, places: Counts) -> tuple[Calls, Counts]:
            faults = {fault: 1.0 for place, fault in enumerate(known) if present >> place & 1}
            calls, affected, asked = self._run_at(
                {**undiscovered, **faults}, batch, right, places, known
            )
            all_asked = asked_at_first[places]
            all_asked[affected] = bits @ asked
            return calls, all_asked

        gold = self._executor.gold.on(stream, inputs) if self._executor.gold else right
        return split_inputs(run, known, gold, inputs.start)

    def _replay_faulty(
        self, variant: Variant, batch: CallBatch, right: Calls
    ) -> tuple[Calls, list[int]]:
        faults = sorted(variant)
        calls, asked = self._call(variant, batch.alone(), faults, right)
        return calls, list(itertools.compress(faults, asked[:, 0]))

    def _shown(self, variant: Variant, batch: CallBatch) -> str | None:
        with self._build_for(variant) as (build, switches):
            return build.program.shown(replace(batch, on=_on(variant, switches))) if build else None

    def _run_faulty(self, variant: Variant, stream: Stream, inputs: range) -> Calls:
        right, batch = self.baseline.on(stream, inputs), self._batch(stream, inputs)
        return self._run_at(variant, batch, right, np.arange(len(inputs)))[0]

    def _run_at(
        self,
        variant: Variant,
        batch: CallBatch,
        right: Calls,
        places: Counts,
        traced: Sequence[int] = (),
    ) -> tuple[Calls, Counts, Flags]:
        """Return the calls at some places, which of them were run, and what those asked about.

        The others are the baseline's, since it asked about no fault of the variant there.
        """
        calls, affected = right.at(places), np.arange(len(places))
        if all(fault in self._switches for fault in variant):
            on = _on(variant, self._switches)
            affected = np.flatnonzero(self.baseline.fired(right, on)[places])
        if not len(affected):
            return calls, affected, np.zeros((len(traced), 0), np.bool_)
        made, asked = self._call(variant, batch.at(places[affected]), traced, calls.at(affected))
        calls.status[affected], calls.output[affected] = made.status, made.output
        return calls, affected, asked

    def _call(
        self, variant: Variant, batch: CallBatch, traced: Sequence[int], right: Calls
    ) -> tuple[Calls, Flags]:
        """Make a variant's calls. Return them, with a row of flags for each traced fault."""
        asked = np.ones((len(traced), len(batch.numbers)), np.bool_)
        with self._build_for(variant) as (build, switches):
            if not build:
                return not_built(len(batch.numbers), variant), asked
            rows = [row for row, fault in enumerate(traced) if fault in switches]
            batch = replace(
                batch,
                on=_on(variant, switches),
                traced=[switches[traced[row]] for row in rows],
                isolated=batch.isolated or self._leaks(variant),
            )
            calls = self._checked(build.program, batch, right)
        asked[rows] = calls.flags()
        return calls, asked

    def _asked_in(self, right: Calls, faults: Sequence[int]) -> Flags:
        asked = np.ones((len(faults), len(right.status)), np.bool_)
        for row, fault in enumerate(faults):
            if fault in self._switches:
                asked[row] = self.baseline.fired(right, [self._switches[fault]])
        return asked

    @contextmanager
    def _build_for(self, variant: Variant) -> Iterator[tuple[CalledBuild | None, dict[int, int]]]:
        """Lend a variant's build with its switches, or else one that has every fault as a patch.

        That is needed if a patch has led the build, or the program's start, to ask about a switch.
        """
        with self._builds.using(BuildRecipe(frozenset(without(variant, self._switches)))) as build:
            if build and {switch for switch, _ in consulted_in(build.slot.board)} <= {*RESERVED}:
                yield build, self._switches
                return
        with self._builds.using(BuildRecipe(frozenset(variant), has_switches=False)) as build:
            yield build, {}

    def _build(self, recipe: BuildRecipe) -> Slot:
        switched = self._switched.values() if recipe.has_switches else ()
        applied = [self.faults[number].fault for number in recipe.applied]
        return self._setup.builder.build(switched, applied).first

    def _key_of(self, variant: Variant) -> str:
        (fault,) = variant
        return self._setup.key_of(self.faults[fault].fault)

    def _measure_row(self, variant: Variant) -> StreamRow | None:
        with self._build_for(variant) as (build, switches):
            if not build:
                return None
            key, on, leaks = self._key_of(variant), _on(variant, switches), self._leaks(variant)
            reaching = on[0] if on else None
            return self._row_for(RowRequest(key, build.program, on, reaching, leaks=leaks))

    def _leaks(self, variant: Variant) -> bool:
        return any(self.faults[fault].leaks for fault in variant)


def _on(variant: Variant, switches: dict[int, int]) -> list[int]:
    """Return the switches of those of the variant's faults that have one."""
    return [switches[fault] for fault in variant if fault in switches]
