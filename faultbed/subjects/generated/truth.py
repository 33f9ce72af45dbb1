"""The true failure probability of a variant, as precise at 1e-9 as at 0.1.

Until a fault fires, a run follows the gold version. So the gold run's encounter counts k give the
exact chance that something fires on an input: q = 1 - Π (1 - exposure)^k. A trap always fails.
For value faults, the share of such runs that fail is measured on trials that are drawn from just
those runs, with the firing forced. The failure probability is mean(q) times that share.
"""

import math
import threading
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultbed.analysis.failure_probability import Measurement, unseen
from faultbed.harness.runner import Stream, Variant, key_and_inputs
from faultbed.harness.runners.switched import SwitchedRunner
from faultbed.subjects.protocol.specs import TruthSpec
from faultbed.support.arrays import Floats
from faultbed.support.parallel import LARGEST_CHUNK
from faultbed.support.random_streams import Draws

Encounters = NDArray[np.unsignedinteger[Any]]
Repeats = Callable[[int], float]

# The hazard of an exposure of 1 is infinite; this one is as good and survives a product with 0.
CERTAIN = 1000.0
# A sample is too small for a variant if the standard error is above this share of the estimate.
MAX_RELATIVE_ERROR = 0.2
# With this many times their allowance in the standard error, the bound covers unreached faults.
UNREACHED_ERROR = 2.6
# Only the table of encounters is held whole. All else is worked out for this many counts at a time.
COUNTS_AT_ONCE = 2**20
SMALLER_TRUTH = "Lower truth.inputs, truth.trials or the number of faults, or use fewer --workers."


class InputSample(NamedTuple):
    """The first `size` inputs of a stream. Input i counts `weights[i % len(weights)]` times."""

    stream: Stream
    size: int
    weights: tuple[float, ...] = (1,)


class Truth:
    """Measures variants on the inputs of one stream. Faults that `traps` picks are sure to fail.

    Where too few of those inputs reach a variant's faults, it uses the `wider` sample instead. A
    fault that none reaches is allowed for as if a run could meet it as often as `repeats` says.
    """

    def __init__(
        self,
        runner: SwitchedRunner,
        spec: TruthSpec,
        stream: Stream,
        *,
        traps: Callable[[int], bool] = lambda _: False,
        wider: InputSample | None = None,
        repeats: Repeats = lambda _: 1,
    ) -> None:
        self._runner, self._traps, self._repeats = runner, traps, repeats
        self._usual = InputSample(stream, spec.inputs)
        self._wider = None if wider == self._usual else wider
        self._encounters: dict[InputSample, Encounters] = {}
        self._lock = threading.Lock()
        # Every variant uses the same draws, so that their differences are not drowned in noise.
        draws = Draws(key_and_inputs(stream, ())[0], "trials")
        uniforms = (draws.uniform() for _ in range(2 * spec.trials))
        self._uniforms = np.fromiter(uniforms, np.float64).reshape(-1, 2)

    def encounters(self, faults: int, sample: InputSample | None = None) -> Encounters:
        """Return how often each input reaches each fault up to that number, a row for a fault."""
        sample = sample or self._usual
        with self._lock:
            known = self._encounters.setdefault(sample, np.zeros((0, sample.size), np.uint8))
            if faults > len(known):
                self._encounters[sample] = self._count(self._runner.build(faults).faults, sample)
            return self._encounters[sample][:faults]

    def failure_probability(self, variant: Variant) -> Measurement:
        firing = self._firing(variant, self._usual)
        if self._wider and firing.is_imprecise:
            firing = self._firing(variant, self._wider)
        if not firing.chances.any():
            return Measurement(firing.unreached, firing.unreached)
        value, error = firing.mean, firing.standard_error
        if not all(map(self._traps, variant)):
            value, error = self._by_trials(variant, firing)
        return Measurement(value, math.hypot(error, UNREACHED_ERROR * firing.unreached))

    def _firing(self, variant: Variant, sample: InputSample) -> "_Firing":
        encounters = self.encounters(max(variant, default=0), sample)
        return _Firing(variant, sample, encounters, self._repeats)

    def _by_trials(self, variant: Variant, firing: "_Firing") -> Measurement:
        mean, chances = firing.mean, firing.chances
        inputs = self._draw_inputs(chances)
        failed = np.empty(len(inputs), np.bool_)
        for part in _slices(len(inputs), len(variant)):
            trials = firing.draw_trials(inputs[part], self._uniforms[part, 1])
            failed[part] = self._runner.force(variant, firing.stream, trials)
        if not failed.any():
            return unseen(len(inputs) / mean)
        share = float(failed.mean())
        between_inputs = max(mean * np.mean(chances[inputs] * failed) - (mean * share) ** 2, 0)
        # Shrunk towards a half, so that trials that all end alike do not claim to be exact.
        shrunk = (failed.sum() + 0.5) / (len(inputs) + 1)
        between_trials = mean**2 * shrunk * (1 - shrunk)
        error = np.sqrt(between_inputs / len(chances) + between_trials / len(inputs))
        return Measurement(mean * share, float(error))

    def _draw_inputs(self, chances: Floats) -> NDArray[np.int64]:
        """Draw an input for each trial, in proportion to the chance that something fires on it."""
        count = len(self._uniforms)
        evenly = (np.arange(count) + self._uniforms[:, 0]) / count
        cumulative = np.cumsum(chances)
        return np.asarray(np.searchsorted(cumulative, evenly * cumulative[-1], side="right"))

    def _count(self, faults: int, sample: InputSample) -> Encounters:
        """Count the encounters, into the smallest type of integer that holds them."""
        table: Encounters = np.zeros((faults, sample.size), np.uint8)
        for part in _slices(sample.size, faults):
            counts = self._runner.encounters(faults, sample.stream, range(sample.size)[part])
            wide_enough = np.promote_types(table.dtype, np.min_scalar_type(counts.max()))
            table = table.astype(wide_enough, copy=False)
            table[:, part] = counts.T
        return table


class _Firing:
    """The `chances` that a variant's faults fire on each input of a sample, times its weight.

    `unreached` is an allowance for the faults that no input reaches.
    """

    def __init__(
        self, variant: Variant, sample: InputSample, encounters: Encounters, repeats: Repeats
    ) -> None:
        faults = np.array(sorted(variant), dtype=np.int64)
        exposures = np.array([variant[fault] for fault in faults.tolist()])
        hazards, uncertain = np.full(len(faults), CERTAIN), exposures < 1
        hazards[uncertain] = -np.log1p(-exposures[uncertain])
        chances, missed = np.empty(sample.size), np.ones(len(faults), np.bool_)
        for part in _slices(sample.size, len(faults)):
            reached = encounters[faults - 1, part]
            chances[part] = -np.expm1(-np.einsum("fi,f->i", reached, hazards))
            missed &= ~reached.any(axis=1)
        for first, weight in enumerate(sample.weights):
            chances[first :: len(sample.weights)] *= weight
        most_repeats = list(map(repeats, faults[missed].tolist()))
        if_reached = -math.expm1(-np.sum(hazards[missed] * most_repeats))
        self.unreached = if_reached * unseen(sample.size / max(sample.weights)).value
        self.stream, self.chances, self.mean = sample.stream, chances, float(chances.mean())
        self.encounters, self.faults, self.hazards = encounters, faults, hazards

    @cached_property
    def standard_error(self) -> float:
        return float(self.chances.std(ddof=1) / np.sqrt(len(self.chances)))

    @property
    def is_imprecise(self) -> bool:
        unreached_at_most = Measurement(self.unreached, self.unreached).upper
        return max(self.standard_error, unreached_at_most) > MAX_RELATIVE_ERROR * self.mean

    def draw_trials(self, inputs: NDArray[np.int64], uniforms: Floats) -> NDArray[np.int64]:
        """Draw the first firing on each input, given that there is one."""
        # Lay the encounters end to end, each as long as its hazard, and cut at an exponential time.
        encounters = self.encounters[np.ix_(self.faults - 1, inputs)].T
        ends = np.cumsum(encounters * self.hazards, axis=1)
        cut = -np.log1p(uniforms * np.expm1(-ends[:, -1]))
        places = np.argmax(ends > cut[:, None], axis=1)
        rows = np.arange(len(inputs))
        from_the_end = np.ceil((ends[rows, places] - cut) / self.hazards[places])
        encounter = np.maximum(encounters[rows, places] - from_the_end, 0)
        return np.column_stack([inputs, self.faults[places], encounter]).astype(np.int64)


def _slices(count: int, faults: int) -> Iterator[slice]:
    """Cut that many inputs or trials into parts whose counts take little memory."""
    step = min(COUNTS_AT_ONCE // max(faults, 1), LARGEST_CHUNK)
    return (slice(start, start + step) for start in range(0, count, step))
