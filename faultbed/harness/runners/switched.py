"""Runs any variant in one build, which has every fault behind a run-time switch."""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from faultbed.harness.builds.compiler import Source, build_driver
from faultbed.harness.runner import (
    CENSUS_COLUMNS,
    Leaves,
    Replay,
    Runner,
    Runs,
    RunStatus,
    Streak,
    Stream,
    Variant,
    without,
)
from faultbed.harness.runners.driver_protocol import DriverBackend, Drivers, Opcode
from faultbed.support.arrays import Counts, Flags, Words
from faultbed.support.errors import InputError
from faultbed.support.workspace import Workspace

# Each known fault is a bit of one word.
MOST_SPLIT = 64


class SwitchedRunner(Runner):
    """Sends requests to the drivers that `start` builds for at least so many faults."""

    switched = True

    def __init__(self, start: Callable[[Workspace, int], DriverBackend]) -> None:
        super().__init__()
        self._start = start
        self._drivers: DriverBackend | None = None
        self._lock = threading.Lock()
        self._cpu_seconds = 0.0

    @property
    def cpu_seconds(self) -> float:
        return self._cpu_seconds

    @classmethod
    def of_source(
        cls, source: Source, *, timeout: float = 10, extend: Callable[[int], Source] | None = None
    ) -> Self:
        """Return a runner of a source for `runtime/subject.h` or `runtime/driving`.

        A run longer than `timeout` seconds is a time-out. If a variant names a fault that the
        source lacks, `extend` is asked for one that has at least that many.
        """

        def write(faults: int) -> Source:
            return extend(faults) if extend and faults > source.faults else source

        return cls.of_writer(write, timeout)

    @classmethod
    def of_writer(cls, write: Callable[[int], Source], timeout: float) -> Self:
        """Return a runner that asks `write` for a source with enough faults at each build."""

        def start(workspace: Workspace, faults: int) -> Drivers:
            source = write(faults)
            return Drivers(build_driver(source, workspace, timeout), source.faults, workspace)

        return cls(start)

    def build(self, faults: int = 0) -> DriverBackend:
        """Compile, unless a build with that many faults is at hand."""
        with self._lock:
            if not self._drivers or faults > self._drivers.faults:
                self.retire()
                self._drivers = self._start(self.workspace, faults)
            if faults > self._drivers.faults:
                raise InputError(f"The subject has no fault {faults}.")
            return self._drivers

    def retire(self) -> None:
        """End the drivers. The next run starts new ones."""
        if self._drivers:
            self._drivers.retire()
        self._drivers = None

    def run(self, variant: Variant, stream: Stream, inputs: range) -> Runs:
        words = self._ask(Opcode.RUN, variant, stream, inputs)
        return Runs(*words[: 3 * len(inputs)].reshape(-1, 3).T)

    def replay(self, variant: Variant, stream: Stream, index: int) -> Replay:
        words = self._ask(Opcode.RUN, variant, stream, range(index, index + 1))
        return _replay(*words.tolist())

    def seek(self, variant: Variant, stream: Stream, inputs: range) -> Streak:
        """Run up to the first failure. Only a run in which a fault fires needs a gold run."""
        runs, steps, *rest = self._ask(Opcode.SEEK, variant, stream, inputs).tolist()
        return Streak(runs, steps, (_replay(*rest[:-3]), _replay(*rest[-3:])) if rest else None)

    def split(
        self, variant: Variant, known: Sequence[int], stream: Stream, inputs: range
    ) -> Leaves:
        arguments = _split_arguments(variant, known)
        return _leaves(self._ask(Opcode.SPLIT, variant, stream, inputs, arguments))

    def split_with_census(
        self,
        variant: Variant,
        known: Sequence[int],
        stream: Stream,
        inputs: range,
        counted: Variant,
    ) -> tuple[Leaves, Words]:
        """Do both in one request, since they share the runs of each fault alone."""
        arguments = [*_split_arguments(variant, known), *without(counted, variant)]
        gated = {**counted, **variant}
        words = self._ask(Opcode.SPLIT_WITH_CENSUS, gated, stream, inputs, arguments)
        leaves, census = np.split(words[1:], [int(words[0])])
        return _leaves(leaves), _census(census, counted)

    def tally(
        self,
        seeded: Variant,
        known: Sequence[int],
        present: Flags,
        stream: Stream,
        inputs: Sequence[int],
    ) -> Counts:
        """Count by splitting on demand, with one run for each distinct behaviour."""
        variants = 1 + len(present)
        faults, width = self.build(max(seeded, default=0)).faults, math.ceil(variants / 64) * 64
        # A row for each fault, with a bit for each variant that holds it, the surrogate first.
        holders = np.zeros((faults + 1, width), np.bool_)
        holders[:, :variants] = True
        holders[list(known), 0], holders[list(known), 1:variants] = False, present.T
        packed = np.packbits(holders, bitorder="little").view("<u8").tolist()
        words = self._ask(Opcode.TALLY, seeded, stream, inputs, [variants, *packed, *inputs])
        return words.reshape(2, variants)[:, 1:].astype(np.int64)

    def census(self, variant: Variant, stream: Stream, inputs: range) -> Words:
        return _census(self._ask(Opcode.CENSUS, variant, stream, inputs), variant)

    def matrix(self, variant: Variant, stream: Stream, inputs: range) -> Words:
        return self._ask(Opcode.MATRIX, variant, stream, inputs).reshape(-1, 3)

    def first_fired(self, variant: Variant, stream: Stream, inputs: range) -> tuple[Words, Flags]:
        """Return each input's first fault to fire, or 0, and whether its run fails."""
        faults, failed = self._ask(Opcode.FIRST_FIRED, variant, stream, inputs).reshape(-1, 2).T
        return faults, failed.astype(np.bool_)

    def encounters(self, faults: int, stream: Stream, inputs: range) -> Words:
        """Return how often each gold run reaches each of faults 1 to `faults`."""
        self.build(faults)
        words = self._ask(Opcode.ENCOUNTERS, {}, stream, inputs)
        return words.reshape(len(inputs), -1)[:, 1 : faults + 1]

    def force(
        self, variant: Variant, stream: Stream, trials: NDArray[np.int64]
    ) -> NDArray[np.bool_]:
        """Return whether each trial fails. A trial is a row of input, fault and encounter.

        That encounter fires. The gold run's encounters that sort before it, by fault and then by
        encounter, do not. All the others fire or not as they always do.
        """
        inputs, arguments = trials[:, 0].tolist(), trials.ravel().tolist()
        return self._ask(Opcode.FORCE, variant, stream, inputs, arguments).astype(np.bool_)

    def _ask(
        self,
        operation: Opcode,
        variant: Variant,
        stream: Stream,
        inputs: Sequence[int],
        arguments: Sequence[int] = (),
    ) -> Words:
        drivers = self.build(max(variant, default=0))
        words, seconds = drivers.ask(operation, variant, stream, inputs, arguments)
        with self._lock:
            self._cpu_seconds += seconds
        return words


def _split_arguments(variant: Variant, known: Sequence[int]) -> list[int]:
    if len(known) > MOST_SPLIT or len(set(known) & set(variant)) < len(known):
        raise InputError(f"Splitting takes up to {MOST_SPLIT} distinct faults of the variant.")
    return [len(known), *known]


def _leaves(words: Words) -> Leaves:
    return Leaves(*words.reshape(-1, len(Leaves._fields)).T)


def _census(words: Words, variant: Variant) -> Words:
    return words.reshape(-1, len(CENSUS_COLUMNS))[list(variant)]


def _replay(status: int, output: int, steps: int, *fired: int) -> Replay:
    return Replay(RunStatus(status), output, steps, fired)
