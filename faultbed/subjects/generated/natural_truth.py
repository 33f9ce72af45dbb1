"""The true failure probability of a variant whose faults are natural."""

import functools
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from faultbed.analysis.failure_probability import IMPOSSIBLE, Measurement, counted, unseen
from faultbed.generator.decision.supplies import NaturalFault
from faultbed.harness.runner import Stream, Variant, key_and_inputs, listed
from faultbed.harness.runners.switched import SwitchedRunner
from faultbed.subjects.generated.numeric_strategies import Mixture, at_random
from faultbed.subjects.generated.truth import MAX_RELATIVE_ERROR
from faultbed.subjects.protocol.specs import WIDENING, TruthSpec
from faultbed.support.arrays import Flags, Words
from faultbed.support.parallel import LARGEST_CHUNK
from faultbed.support.random_streams import stream_key

# A profile with up to this many parts has each sampled apart, however small its share.
MOST_PARTS = 16
# A variant gets about this many runs for each of `truth.trials`, shared out by the faults' sizes.
RUNS_FOR_A_TRIAL, LEAST_SHARE_RUN = 5, 0.1
VARIANTS_KEPT = 4
# These hold all the inputs that the default settings draw, and bound the memory of larger ones.
MOST_ROWS_KEPT, CHUNKS_KEPT = 2_000, 16


class _Stratum(NamedTuple):
    """A sample from a `mass` of all inputs: the `stream` from `start` on, with a flag for each.

    `rows` are the first inputs on which the fault fires. Any others are drawn again when needed.
    """

    fault: int
    mass: float
    stream: Stream
    start: int
    fires: Flags
    rows: Words

    @property
    def size(self) -> int:
        return len(self.fires)

    @property
    def firing_rate(self) -> float:
        return self.mass * np.count_nonzero(self.fires) / self.size

    def first(self, share: float) -> "_Stratum":
        fires = self.fires[: math.ceil(min(share, 1) * self.size)]
        return self._replace(fires=fires, rows=self.rows[: np.count_nonzero(fires)])

    def later_rows(self) -> Iterator[Words]:
        if len(self.rows) == MOST_ROWS_KEPT:
            indices = self.start + np.flatnonzero(self.fires)[MOST_ROWS_KEPT:]
            for part in _chunks(range(len(indices))):
                yield key_and_inputs(self.stream, indices[part.start : part.stop].tolist())[1]


class StratifiedTruth:
    """Measures variants on inputs from boxes, as precisely for a small fault as for a large one.

    Until a fault fires, a run follows the correct program. So each failure has a first fault to
    fire, and its input lies in that fault's box. Each fault's share is measured in its own box.
    """

    def __init__(
        self,
        runner: SwitchedRunner,
        spec: TruthSpec,
        key: int,
        mixture: Mixture,
        fault: Callable[[int, float], NaturalFault],
    ) -> None:
        self._runner, self._spec, self._key = runner, spec, key
        self._mixture, self._fault = mixture, fault
        self._strata: dict[tuple[int, float], list[_Stratum]] = {}
        self._lock = threading.Lock()

    def failure_probability(self, variant: Variant) -> Measurement:
        strata = [stratum for each in sorted(variant.items()) for stratum in self._strata_of(*each)]
        if not strata:
            return IMPOSSIBLE
        measured = self._measure(variant, self._thinned(strata))
        if measured.standard_error > MAX_RELATIVE_ERROR * measured.value:
            return self._measure(variant, strata)
        return measured

    def _thinned(self, strata: list[_Stratum]) -> list[_Stratum]:
        total = math.fsum(stratum.firing_rate for stratum in strata)
        if not total:
            return strata
        runs_for_each_input = RUNS_FOR_A_TRIAL * self._spec.trials / total
        return [
            s.first(max(runs_for_each_input * s.mass / s.size, LEAST_SHARE_RUN)) for s in strata
        ]

    def _measure(self, variant: Variant, strata: list[_Stratum]) -> Measurement:
        rows = np.concatenate([stratum.rows for stratum in strata])
        first, failed = _first_fired(self._runner, variant, rows)
        owners = np.repeat(np.arange(len(strata)), [len(stratum.rows) for stratum in strata])
        faults, masses, sizes = np.array([(s.fault, s.mass, s.size) for s in strata]).T
        failures = np.bincount(owners[failed & (first == faults[owners])], minlength=len(strata))
        for place, stratum in enumerate(strata):
            for rows in stratum.later_rows():
                first, failed = _first_fired(self._runner, variant, rows)
                failures[place] += np.count_nonzero(failed & (first == stratum.fault))
        if not failures.any():
            return unseen(float(np.min(sizes / masses)))
        # Shrunk towards a half, so that runs that all end alike do not claim to be exact.
        shrunk = (failures + 0.5) / (sizes + 1)
        variance = np.sum(masses**2 * shrunk * (1 - shrunk) / sizes)
        return Measurement(min(float(np.sum(masses * failures / sizes)), 1), math.sqrt(variance))

    def _strata_of(self, fault: int, left: float) -> list[_Stratum]:
        """Return the samples for a fault of which repairs have `left` that share."""
        with self._lock:
            if (fault, left) not in self._strata:
                inside = self._mixture.within(self._fault(fault, left).unrepaired_box)
                parts = [Mixture([share], [box]) for share, box in zip(*inside, strict=True)]
                if len(parts) > MOST_PARTS:
                    parts = [inside]
                self._strata[fault, left] = [self._sample(fault, *p) for p in enumerate(parts)]
            return self._strata[fault, left]

    def _sample(self, fault: int, place: int, part: Mixture) -> _Stratum:
        """Draw a sample on which the fault fires about `trials` times, if `inputs` allow."""
        stream, trials = at_random(stream_key(self._key, fault, place), part), self._spec.trials

        def fires_on(inputs: range) -> Flags:
            drawn = (key_and_inputs(stream, chunk)[1] for chunk in _chunks(inputs))
            fired = [_first_fired(self._runner, {fault: 1}, rows)[0] > 0 for rows in drawn]
            return np.concatenate(fired)

        # The pilot's inputs are not used again, since the size that they led to would bias them.
        pilot = range(max(trials // RUNS_FOR_A_TRIAL, 1))
        share = max(fires_on(pilot).mean(), 1 / self._spec.inputs)
        size = min(math.ceil(trials / share), self._spec.inputs)
        fires = fires_on(range(pilot.stop, pilot.stop + size))
        kept = pilot.stop + np.flatnonzero(fires)[:MOST_ROWS_KEPT]
        rows = key_and_inputs(stream, kept.tolist())[1]
        return _Stratum(fault, math.fsum(part.shares), stream, pilot.stop, fires, rows)


class SampledTruth:
    """Measures variants by the share of drawn inputs that fail, where no boxes describe those."""

    def __init__(self, runner: SwitchedRunner, spec: TruthSpec, stream: Stream) -> None:
        self._runner, self._inputs = runner, spec.inputs
        self._lock = threading.Lock()
        self._firing: dict[int, deque[tuple[Variant, Words]]] = {}
        self._draw = functools.lru_cache(CHUNKS_KEPT)(functools.partial(key_and_inputs, stream))

    def failure_probability(self, variant: Variant) -> Measurement:
        with self._lock:
            measured = self._measure(variant, self._inputs)
            if measured.standard_error > MAX_RELATIVE_ERROR * measured.value:
                return self._measure(variant, WIDENING * self._inputs)
            return measured

    def _measure(self, variant: Variant, inputs: int) -> Measurement:
        """Count failures. After repairs, only inputs on which something fired before can fail."""
        earlier = self._firing.setdefault(inputs, deque(maxlen=VARIANTS_KEPT))
        suspects = [
            rows
            for before, rows in earlier
            if all(share <= before.get(fault, 0) for fault, share in variant.items())
        ]
        drawn = (self._draw(chunk)[1] for chunk in _chunks(range(inputs)))
        failures, firing = 0, []
        for rows in [min(suspects, key=len)] if suspects else drawn:
            first, failed = _first_fired(self._runner, variant, rows)
            failures += int(failed.sum())
            firing.append(rows[first > 0])
        earlier.append((variant, np.concatenate(firing)))
        return counted(failures, inputs)


def _first_fired(runner: SwitchedRunner, variant: Variant, rows: Words) -> tuple[Words, Flags]:
    chunks = _chunks(range(len(rows))) or [range(0)]
    parts = [runner.first_fired(variant, listed(0, rows), chunk) for chunk in chunks]
    first, failed = map(np.concatenate, zip(*parts, strict=True))
    return first, failed


def _chunks(inputs: range) -> list[range]:
    return [inputs[at : at + LARGEST_CHUNK] for at in range(0, len(inputs), LARGEST_CHUNK)]
