"""The random choices that make one training log."""

import numpy as np

Range = tuple[float, float]


class LogDraws:
    """Makes random choices, and records in `kinds` each kind of untidiness that was chosen."""

    def __init__(self, random: np.random.Generator) -> None:
        self.random = random
        self.kinds: set[str] = set()

    def has(self, probability: float, kind: str) -> bool:
        if has_it := self.chance(probability):
            self.kinds.add(kind)
        return has_it

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def size(self, bounds: Range) -> float:
        """Draw a number between the bounds, evenly in the logarithm."""
        low, high = bounds
        return float(low * (high / low) ** self.random.random())
