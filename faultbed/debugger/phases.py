"""The stretches of a campaign in which the inputs and the exposures stay the same."""

from collections.abc import Callable
from dataclasses import dataclass

from faultbed.debugger.testing import TestingSpec
from faultbed.harness.coverage import Coverage
from faultbed.harness.runner import Stream, Variant
from faultbed.subjects import strategies

DRIFT_STEPS = 20
PARTITIONS = 16


@dataclass(frozen=True)
class Usage:
    """A distribution of inputs."""

    strategy: str = "random"
    profile: tuple[float, ...] | None = None
    candidates: int = 0


@dataclass(frozen=True)
class Phase:
    """After `start` runs, inputs follow `usage` and exposures are multiplied by `scale`."""

    start: int = 0
    usage: Usage = Usage()
    scale: float = 1

    def scaled(self, variant: Variant) -> Variant:
        return (
            variant if self.scale == 1 else {n: min(e * self.scale, 1) for n, e in variant.items()}
        )


def plan_phases(testing: TestingSpec, drift: float = 1) -> list[Phase]:
    """Exposures drift in equal steps of their logarithm, to `drift` times their first values."""
    candidates = testing.candidates if testing.strategy in ("statement", "branch") else 0
    usages = {0: Usage("unit")}
    usages[testing.unit_runs] = Usage(
        testing.strategy, tuple(testing.profile or ()) or None, candidates
    )
    if testing.shifted_profile:
        halfway = (testing.unit_runs + testing.runs) // 2
        usages[testing.shift_at or halfway] = Usage("random", tuple(testing.shifted_profile))
    steps = range(1 if drift == 1 else DRIFT_STEPS)
    scales = {
        step * testing.runs // DRIFT_STEPS: drift ** (step / (DRIFT_STEPS - 1)) for step in steps
    }
    return [
        Phase(
            start,
            usages[max(s for s in usages if s <= start)],
            scales[max(s for s in scales if s <= start)],
        )
        for start in sorted(usages.keys() | scales.keys())
        if start < testing.runs
    ]


@dataclass(frozen=True)
class InputSpace:
    """What the strategies need to know about a program."""

    operations: int
    functions: int
    coverage: Callable[[], Coverage]

    def stream(self, usage: Usage, key: int, burst: int = 1) -> Stream:
        match usage.strategy:
            case "unit":
                return strategies.unit(key, self.functions)
            case "partition":
                return strategies.partition(
                    key, self.operations if self.operations > 1 else PARTITIONS
                )
            case "antirandom":
                return strategies.antirandom(key)
            case "statement" | "branch":
                return strategies.directed(key, self.coverage(), usage.strategy, usage.candidates)
        if usage.profile or burst > 1:
            return strategies.operational(key, usage.profile or [1] * self.operations, burst)
        return key
