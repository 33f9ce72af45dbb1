"""A campaign's rate-based counterpart, and a test of whether the two agree."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from faultbed.analysis.numerics import BELOW_ONE
from faultbed.simulation.processes import MAX_EVENTS
from faultbed.support.arrays import Values
from faultbed.support.errors import InputError

# The index, in `outcomes`, of a repair that introduces a new fault.
INTRODUCED = 3
# Each failure costs a pass over every fault of every replication.
MAX_WORK = 100 * MAX_EVENTS
# Where nearly all curves agree, one stray failure would otherwise outweigh everything.
MIN_SPREAD = 0.5


class Counterpart(NamedTuple):
    """Faults that fail independently, each with its own chance in a run.

    A failure is `noticed` with some chance, and a repair of its fault is tried at once. `outcomes`
    are the chances that the fault is removed, unchanged, reduced, or joined by a new one.
    """

    sizes: Values
    runs: int
    outcomes: tuple[float, ...] = (1, 0, 0, 0)
    reduction: float = 1
    noticed: float = 1

    @property
    def equalised(self) -> "Counterpart":
        """A copy whose chance of failure is shared equally, as Jelinski and Moranda assume."""
        each = 1 - np.prod(1 - self.sizes) ** (1 / len(self.sizes))
        return self._replace(sizes=np.full(len(self.sizes), each))

    def failure_runs(self, replications: int, random: Generator) -> Values:
        """Draw the runs that fail. A run fails at most once, so the gaps are geometric."""
        original = -np.log1p(-np.minimum(self.sizes, BELOW_ONE))
        hazards = np.tile(original, (replications, 1))
        rows, now, columns = np.arange(replications), np.zeros(replications), []
        shares = np.array(self.outcomes) / sum(self.outcomes)
        hazard_kept = np.array([0, 1, self.reduction, 1])
        while True:
            totals = hazards.cumsum(axis=1)
            chance = -np.expm1(-totals[:, -1]) * self.noticed
            waits = random.exponential(size=replications) / -np.log1p(-chance)
            gaps = np.maximum(np.ceil(waits), 1)
            now = np.where((chance > 0) & (now + gaps <= self.runs), now + gaps, np.inf)
            columns.append(now)
            if np.isinf(now).all():
                return np.column_stack(columns)
            work, events = len(columns) * hazards.size, len(columns) * replications
            if work > MAX_WORK or events > MAX_EVENTS:
                raise InputError("replications: the campaign has too many failures for so many.")
            culprit = (totals > random.random((replications, 1)) * totals[:, -1:]).argmax(axis=1)
            outcome = random.choice(len(shares), replications, p=shares)
            hazards[rows, culprit] *= hazard_kept[outcome]
            introducing = np.flatnonzero((outcome == INTRODUCED) & np.isfinite(now))
            if len(introducing):
                # A new fault takes the column of a removed one, if there is one.
                if hazards[introducing].all(axis=1).any():
                    hazards = np.hstack([hazards, np.zeros((replications, 1))])
                free_columns = hazards[introducing].argmin(axis=1)
                hazards[introducing, free_columns] = random.choice(original, len(introducing))


class Agreement(NamedTuple):
    statistic: float
    p_value: float
    place: int
    """Where on the grid the observed curve strays furthest."""


def deviation_test(observed: Values, simulated: Values) -> Agreement:
    """Test the greatest gap between a curve and the simulated mean, in standard deviations.

    It is ranked among the simulated curves' own. All are treated alike, so the test is exact or,
    with ties, cautious (Myllymäki et al. 2017, the studentised maximum).
    """
    curves = np.vstack([observed, simulated])
    gaps = np.abs(curves - curves.mean(axis=0)) / np.maximum(curves.std(axis=0), MIN_SPREAD)
    worst = gaps.max(axis=1)
    return Agreement(float(worst[0]), float(np.mean(worst >= worst[0])), int(gaps[0].argmax()))
