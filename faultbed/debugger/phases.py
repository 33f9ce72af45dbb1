"""The stretches of a campaign in which the inputs and the exposures stay the same."""

import bisect
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from faultbed.debugger.testing import TestingSpec
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runner import Variant

DRIFT_STEPS = 20
CHOOSING_STRATEGIES = ("statement", "branch", "adaptive")


class Phase(NamedTuple):
    """The runs from `start` to `stop`, whose inputs follow `usage`.

    Exposures are multiplied by `scale`, and the `delivered` faults arrive at the start.
    """

    start: int
    stop: int
    usage: Usage
    scale: float
    delivered: tuple[int, ...]

    def scaled(self, variant: Variant) -> Variant:
        return {fault: min(exposure * self.scale, 1) for fault, exposure in variant.items()}


def plan_phases(
    testing: TestingSpec, drift: float = 1, deliveries: Mapping[int, tuple[int, ...]] | None = None
) -> list[Phase]:
    """Return a campaign's phases. Exposures drift geometrically, to `drift` times their start."""
    candidates = testing.candidates if testing.strategy in CHOOSING_STRATEGIES else 0
    usages, deliveries = {0: Usage("unit")}, deliveries or {}
    main_usage = testing.profiled_usage._replace(strategy=testing.strategy, candidates=candidates)
    usages[testing.unit_runs] = main_usage
    if testing.shifted_profile:
        halfway = (testing.unit_runs + testing.runs) // 2
        usages[testing.shift_at or halfway] = Usage("random", tuple(testing.shifted_profile))
    steps = range(1 if drift == 1 else DRIFT_STEPS)
    scales = {
        step * testing.runs // DRIFT_STEPS: drift ** (step / (DRIFT_STEPS - 1)) for step in steps
    }
    starts = sorted(start for start in {*usages, *scales, *deliveries} if start < testing.runs)
    phases, usage, scale = [], usages[0], scales[0]
    for start, stop in itertools.pairwise([*starts, testing.runs]):
        usage, scale = usages.get(start, usage), scales.get(start, scale)
        phases.append(Phase(start, stop, usage, scale, deliveries.get(start, ())))
    return phases


def phase_at(phases: Sequence[Phase], run: int) -> Phase:
    """Return the phase that holds after that many runs."""
    return phases[bisect.bisect_right(phases, run, key=lambda phase: phase.start) - 1]
