"""How inputs are distributed, in testing or in the field."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from faultbed.support.arrays import Words


class UsageRegion(NamedTuple):
    """The share of runs whose numbers are in some ranges. Each is a place, a low and a high."""

    share: float
    ranges: tuple[tuple[int, int, int], ...]


class Usage(NamedTuple):
    strategy: str = "random"
    profile: tuple[float, ...] | None = None
    candidates: int = 0
    regions: tuple[UsageRegion, ...] | None = None


class Stays(NamedTuple):
    """Runs that keep to one area. `number_of` gives each run's stay, from its index.

    An area is an operation or a region and, within that, one of `parts` parts of each number's
    range. Areas are drawn so that, in the long run, the inputs are distributed as without them.
    """

    number_of: Callable[[Words], Words]
    parts: int = 1


def bursts(length: int) -> Stays | None:
    return Stays(lambda indices: indices // np.uint64(length)) if length > 1 else None
