"""The stretches of a campaign in which the inputs and the exposures stay the same."""

from collections.abc import Mapping
from typing import NamedTuple

from faultbed.debugger.testing import TestingSpec
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runner import Variant

DRIFT_STEPS = 20
CHOOSING_STRATEGIES = ("statement", "branch", "adaptive")


class Phase(NamedTuple):
    """After `start` runs, inputs follow `usage` and exposures are multiplied by `scale`.

    The `delivered` faults arrive at its start.
    """

    start: int = 0
    usage: Usage = Usage()
    scale: float = 1
    delivered: tuple[int, ...] = ()

    def scaled(self, variant: Variant) -> Variant:
        return {fault: min(exposure * self.scale, 1) for fault, exposure in variant.items()}


def plan_phases(
    testing: TestingSpec, drift: float = 1, deliveries: Mapping[int, tuple[int, ...]] | None = None
) -> list[Phase]:
    """Exposures drift in equal steps of their logarithm, to `drift` times their first values."""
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
    phases, usage, scale = [], usages[0], scales[0]
    for start in sorted(start for start in {*usages, *scales, *deliveries} if start < testing.runs):
        usage, scale = usages.get(start, usage), scales.get(start, scale)
        phases.append(Phase(start, usage, scale, deliveries.get(start, ())))
    return phases
