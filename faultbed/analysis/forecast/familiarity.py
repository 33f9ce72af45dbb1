"""Checks whether a history is like those that a forecaster was trained on."""

from typing import NamedTuple, Self

import numpy as np

from faultbed.analysis.forecast.features import Traits
from faultbed.analysis.forecast.network import Numbers

# A history is unfamiliar if fewer than this share of the known ones go as far in some way.
RARE = 0.002
LANDMARKS, MOST_MEASURED = 3_000, 10_000
UNLIKE = {
    "failures": "it has more failures",
    "coarseness": "its intervals are fewer or longer",
    "regularity": "its failures come more regularly",
    "burstiness": "its failures come in sharper bursts",
    "rise": "its failures rise more steeply at the end",
    "fall": "its failures die away sooner",
}
OTHERWISE_UNLIKE = "its course has another shape"


class Familiarity(NamedTuple):
    """A sketch of the training histories. `limits` has the most of each trait that is not rare.

    `landmarks` are the standardised features of some known histories, and it is rare to be farther
    than `reach` from them all.
    """

    limits: Numbers
    landmarks: Numbers
    reach: float

    @classmethod
    def of(cls, traits: Numbers, inputs: Numbers) -> Self:
        """Sketch the training histories, which must be in random order."""
        count = min(LANDMARKS, len(inputs) // 2)
        landmarks = inputs[:count].astype(np.float16).astype(np.float32)
        others = inputs[count : count + MOST_MEASURED]
        distances = [_distance(landmarks, each) for each in others]
        limits = np.quantile(traits, 1 - RARE, axis=0)
        return cls(limits, landmarks, float(np.quantile(distances, 1 - RARE)))

    def differences(self, traits: Traits, inputs: Numbers) -> list[str]:
        """Return the ways in which a history is unfamiliar, in words."""
        is_past = np.array(traits, np.float32) > self.limits
        found = [UNLIKE[name] for name, past in zip(traits._fields, is_past, strict=True) if past]
        if not found and _distance(self.landmarks, inputs) > self.reach:
            return [OTHERWISE_UNLIKE]
        return found


def _distance(landmarks: Numbers, inputs: Numbers) -> float:
    gaps = landmarks - inputs.astype(np.float32)
    return float(np.sqrt(np.einsum("ij,ij->i", gaps, gaps).min()))
