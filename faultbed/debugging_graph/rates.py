"""Chooses the failure rates that models are fitted to, and those that they are scored against."""

from collections.abc import Sequence
from dataclasses import dataclass

from faultbed.debugging_graph.graph import Graph, Oracle
from faultbed.debugging_graph.undiscovered_faults import corrected
from faultbed.support.errors import InputError, suggest

PAIRINGS = (
    "gold/gold",
    "surrogate/surrogate",
    "surrogate/gold",
    "corrected/gold",
    "corrected/corrected",
)


@dataclass(frozen=True)
class Rates:
    """The failure rates along a path, under a `pairing` of sources: "fitted to/scored against".

    "corrected" is the surrogate, with the rate of `unseen` faults added.
    """

    graph: Graph
    pairing: str
    unseen: float = 0

    def __post_init__(self) -> None:
        if self.pairing not in PAIRINGS:
            raise InputError(
                f"oracles: there is no {self.pairing}. {suggest(self.pairing, PAIRINGS)}"
            )

    @property
    def oracle(self) -> Oracle:
        """The oracle of the rates that models are fitted to, which also ranks the faults."""
        return "gold" if self.pairing == "gold/gold" else "surrogate"

    def along(self, order: Sequence[int]) -> tuple[list[float], list[float]]:
        """Return the rates to fit to and the rates to score against, at each step of an order."""
        nodes, (shown, basis) = self.graph.path(order), self.pairing.split("/")
        return self._rates_at(nodes, shown), self._rates_at(nodes, basis)

    def _rates_at(self, nodes: Sequence[int], source: str) -> list[float]:
        oracle: Oracle = "gold" if source == "gold" else "surrogate"
        rates = self.graph.counts_at(nodes, oracle) / self.graph.inputs
        return list(map(float, corrected(rates, self.unseen) if source == "corrected" else rates))
