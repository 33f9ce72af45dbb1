"""How long a user's commands may take, and how much they may print."""

from typing import NamedTuple

from faultbed.harness.runtime.launching.messages import ResourceUse

BUILD_SECONDS = 3_600
# A build that runs faulty code may hang, so it has a limit like a test's, above this floor.
FLOOR_BUILD_SECONDS = 10
GOLD_SECONDS, GOLD_BYTES = 600, 2**26
# A variant's test may take this many times the gold version's time and output, above the floors.
ALLOWANCE, FLOOR_SECONDS, FLOOR_BYTES = 10, 1.0, 2**20
FLOOR_RESOURCES = ResourceUse(memory=2**30, writing=2**28)


class Limits(NamedTuple):
    """A run is cut off when it passes this time, this size of output, or these resources."""

    seconds: float = GOLD_SECONDS
    size: int = GOLD_BYTES
    resources: ResourceUse | None = None


def seconds_allowed(gold_seconds: float) -> float:
    return max(FLOOR_SECONDS, ALLOWANCE * gold_seconds)


def build_seconds_allowed(gold_seconds: float) -> float:
    return max(FLOOR_BUILD_SECONDS, round(ALLOWANCE * gold_seconds))


def resources_allowed(gold: ResourceUse) -> ResourceUse:
    return ResourceUse(
        max(FLOOR_RESOURCES.memory, ALLOWANCE * gold.memory),
        max(FLOOR_RESOURCES.writing, ALLOWANCE * gold.writing),
    )


def bytes_allowed(gold_bytes: int) -> int:
    return max(FLOOR_BYTES, ALLOWANCE * gold_bytes)
