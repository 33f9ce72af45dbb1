"""The true failure probability of a variant, as precise at 1e-9 as at 0.1.

Until a fault fires, a run follows the gold version. So the gold run's encounter counts k give the
exact chance that something fires on an input: q = 1 - Π (1 - exposure)^k. A trap always fails.
For value faults, the share of such runs that fail is measured on trials that are drawn from just
those runs, with the firing forced. The failure probability is mean(q) times that share.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from faultbed.harness.parallel import in_chunks
from faultbed.harness.runner import Stream, Variant, key_and_inputs
from faultbed.harness.switched import SwitchedRunner
from faultbed.seeding import Draws
from faultbed.settings import Table, Whole

Floats = NDArray[np.float64]

# The hazard of an exposure of 1 is infinite; this one is as good and survives a product with 0.
CERTAIN = 1000.0


class TruthSpec(Table):
    """The `[truth]` table: how many inputs are profiled, and how many trials a variant gets."""

    inputs: Whole = Field(20_000, ge=100, le=1_000_000)
    trials: Whole = Field(1_000, ge=10, le=1_000_000)


class Measurement(NamedTuple):
    """Of a failure probability."""

    value: float
    standard_error: float


class Truth:
    """Measures variants on the inputs of one stream. Faults that `traps` picks are sure to fail."""

    def __init__(
        self,
        runner: SwitchedRunner,
        spec: TruthSpec,
        stream: Stream,
        *,
        traps: Callable[[int], bool] = lambda _: False,
    ) -> None:
        self._runner, self._stream, self._traps = runner, stream, traps
        self._inputs = spec.inputs
        self._encounters = np.zeros((0, spec.inputs), np.float32)
        # Every variant uses the same draws, so that their differences are not drowned in noise.
        draws = Draws(key_and_inputs(stream, ())[0], "trials")
        self._uniforms = np.array([[draws.uniform(), draws.uniform()] for _ in range(spec.trials)])

    def encounters(self, faults: int) -> NDArray[np.float32]:
        """A row for each fault up to that number: how often each input reaches it."""
        if faults > len(self._encounters):
            built = self._runner.build(faults).faults

            def count(inputs: range) -> NDArray[np.float32]:
                return self._runner.encounters(built, self._stream, inputs).T.astype(np.float32)

            self._encounters = np.hstack(list(in_chunks(count, self._inputs, 1)))
        return self._encounters[:faults]

    def failure_probability(self, variant: Variant) -> Measurement:
        faults = np.array(sorted(variant), dtype=np.int64)
        exposures = np.array([variant[fault] for fault in faults.tolist()])
        hazards, uncertain = np.full(len(faults), CERTAIN), exposures < 1
        hazards[uncertain] = -np.log1p(-exposures[uncertain])
        reached = self.encounters(max(variant, default=0))[faults - 1]
        firing = -np.expm1(-np.einsum("fi,f->i", reached, hazards))
        mean, inputs = float(firing.mean()), len(firing)
        if not mean or all(map(self._traps, variant)):
            return Measurement(mean, float(firing.std(ddof=1) / np.sqrt(inputs)))

        trials = self._draw_trials(reached, firing, hazards)
        trials[:, 1] = faults[trials[:, 1]]
        failed = self._runner.force(variant, self._stream, trials)
        share = float(failed.mean())
        between_inputs = max(mean * np.mean(firing[trials[:, 0]] * failed) - (mean * share) ** 2, 0)
        # Shrunk towards a half, so that trials that all end alike do not claim to be exact.
        shrunk = (failed.sum() + 0.5) / (len(trials) + 1)
        between_trials = mean**2 * shrunk * (1 - shrunk)
        error = np.sqrt(between_inputs / inputs + between_trials / len(trials))
        return Measurement(mean * share, float(error))

    def _draw_trials(
        self, reached: NDArray[np.float32], firing: Floats, hazards: Floats
    ) -> NDArray[np.int64]:
        """Inputs in proportion to `firing`, each with its first firing given that there is one."""
        count = len(self._uniforms)
        evenly = (np.arange(count) + self._uniforms[:, 0]) / count
        cumulative = np.cumsum(firing)
        inputs = np.searchsorted(cumulative, evenly * cumulative[-1], side="right")

        # Lay the encounters end to end, each as long as its hazard, and cut at an exponential time.
        encounters = reached[:, inputs].T
        ends = np.cumsum(encounters * hazards, axis=1)
        cut = -np.log1p(self._uniforms[:, 1] * np.expm1(-ends[:, -1]))
        faults = np.argmax(ends > cut[:, None], axis=1)
        rows = np.arange(count)
        from_the_end = np.ceil((ends[rows, faults] - cut) / hazards[faults])
        encounter = np.maximum(encounters[rows, faults] - from_the_end, 0)
        return np.column_stack([inputs, faults, encounter]).astype(np.int64)
