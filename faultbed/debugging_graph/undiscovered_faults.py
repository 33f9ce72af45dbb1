"""Estimates how often undiscovered faults fail, which the surrogate oracle cannot see.

Every estimate works from the known faults' sizes: their failures against the surrogate when each is
the only one left.
"""

from typing import NamedTuple

import numpy as np

from faultbed.analysis.estimators.unseen_faults import chao_unseen, good_turing
from faultbed.analysis.numerics import ABOVE_ZERO, BELOW_ONE
from faultbed.debugging_graph.graph import Graph
from faultbed.debugging_graph.sizes import delta_reliabilities
from faultbed.support.arrays import Floats


class Undiscovered(NamedTuple):
    """Estimates of the chance that a run fails through a fault that is not known.

    The surrogate oracle has those faults too, so it cannot see their failures.

    Attributes
    ----------
    good_turing : float
        Good and Turing's estimate, from the known faults that fail just one input. It supposes
        that every fault which fails on the graph's inputs is known.
    chao : float
        Chao's refinement of that estimate, which supposes the same.
    discovery : float or None
        An estimate which supposes that the known faults are the first that random testing found.
        It is None if there was no testing, since it needs to know how long that took.
    """

    good_turing: float
    chao: float
    discovery: float | None

    @property
    def best(self) -> float:
        """The `discovery` estimate if there is one, and otherwise `good_turing`."""
        return self.good_turing if self.discovery is None else self.discovery


def undiscovered(
    graph: Graph, runs: int | None = None, last_found: int | None = None
) -> Undiscovered:
    """Estimate the failure rate of the undiscovered faults.

    The known faults were found in `runs` tests, which stopped on finding `last_found`, if any.

    A fault of size p is missed with probability (1 - p)^runs. So each fault that was found stands
    for p (1 - p)^runs / (1 - (1 - p)^runs) of missed probability (Horvitz and Thompson). That is
    Good and Turing's estimate, with the chance of a fault's being a singleton in place of the
    accident of it.
    """
    sizes = delta_reliabilities(graph, graph.faults, "surrogate")
    counts = np.rint(sizes.to_numpy() * graph.inputs)
    discovery = None
    if runs:
        # The fault that ended the search was found by that very choice, and says nothing.
        others = np.clip(sizes[sizes.index != last_found].to_numpy(), ABOVE_ZERO, BELOW_ONE)
        hazards = -np.log1p(-others) * runs
        discovery = min(float(np.sum(others * np.exp(-hazards) / -np.expm1(-hazards))), 1)
    inputs = graph.inputs
    return Undiscovered(good_turing(counts, inputs), chao_unseen(counts, inputs), discovery)


def corrected(rates: Floats, unseen: float) -> Floats:
    """Add to failure rates against the surrogate the undiscovered faults, failing independently."""
    return rates + unseen * (1 - rates)
