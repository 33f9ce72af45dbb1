"""The orders of repair that random testing leads to, and how likely each is.

The graph's `blame` is a polynomial for each fault, which counts the failures that are blamed on it.
A term adds its coefficient wherever all the faults in `present`, a set of bits, are present.
"""

from collections.abc import Sequence

import numpy as np

from faultbed.debugging_graph.cubes import evaluate
from faultbed.debugging_graph.full import DebuggingGraph
from faultbed.support.arrays import Counts, Floats
from faultbed.support.errors import InputError
from faultbed.support.random_streams import array_draws


class RandomTesting:
    """The orders in which random testing finds a graph's faults, and how likely each is.

    At any variant, the next fault to be found is the one that is blamed for the next failure. The
    probabilities are exact for the graph's inputs, even where faults overlap or interact. They
    assume that every repair succeeds, and they pass over the failures of undiscovered faults. Where
    no known fault ever fails, all that are left are equally likely.

    Parameters
    ----------
    graph : DebuggingGraph
        The `graph` of a result. It must be a full one.

    Raises
    ------
    InputError
        If the graph is partial, or does not say which fault each failure is due to.

    Examples
    --------
    >>> import faultbed
    >>> experiment = {
    ...     "program": {"statements": 50},
    ...     "faults": {"exposure": [0.1, 0.3, 0.02]},
    ...     "graph": {"inputs": 1000},
    ... }
    >>> graph = faultbed.measure_graph(experiment).graph
    >>> testing = faultbed.RandomTesting(graph)
    >>> testing.most_probable()
    [2, 1, 3]
    >>> round(testing.probability([2, 1, 3]), 2)
    0.61
    """

    def __init__(self, graph: DebuggingGraph) -> None:
        if not isinstance(graph, DebuggingGraph):
            raise InputError("RandomTesting needs the full graph, and this one is partial.")
        if graph.blame is None:
            raise InputError("This graph does not say which fault each failure is due to.")
        self.graph = graph
        terms = [graph.blame[graph.blame["fault"] == fault] for fault in graph.faults]
        self._terms = [(t["present"].to_numpy(), t["coefficient"].to_numpy()) for t in terms]

    def next_fault(self, node: int) -> Floats:
        """Give the probability that each fault is the next to be found.

        Parameters
        ----------
        node : int
            The variant under test, as the graph's `node` gives it. It must lack some repair.

        Returns
        -------
        numpy.ndarray of float
            A probability for each of the graph's `faults`, in their order.
        """
        blamed = np.array([weights[sets & node == 0].sum() for sets, weights in self._terms], float)
        unrepaired = 1.0 - (node >> np.arange(len(blamed)) & 1)
        shares: Floats = blamed if blamed.any() else unrepaired
        return shares / float(shares.sum())

    def probability(self, order: Sequence[int]) -> float:
        """Give the probability that testing finds the faults in one order.

        Parameters
        ----------
        order : sequence of int
            All the faults, or only the first few to be found.

        Returns
        -------
        float
            The probability that the order of finding is this one, or begins with it.

        Raises
        ------
        InputError
            If the graph has no such fault.
        """
        steps = zip(self.graph.path(order), order, strict=False)
        chances = [self.next_fault(node)[self.graph.faults.index(fault)] for node, fault in steps]
        return float(np.prod(chances))

    def most_probable(self) -> list[int]:
        """Find the order in which testing is most likely to find the faults.

        Returns
        -------
        list of int
            The numbers of all the graph's faults, in that order.
        """
        graph, count = self.graph, len(self.graph.faults)
        nodes = np.arange(graph.top + 1)
        shares = np.zeros((count, len(nodes)), np.float32)
        for bit, terms in enumerate(self._terms):
            shares[bit] = evaluate(*terms, count)
        silent = nodes[:-1][~shares[:, :-1].any(axis=0)]
        shares[:, silent] = 1 - (silent >> np.arange(count)[:, None] & 1)
        shares[:, :-1] /= shares[:, :-1].sum(axis=0)
        # Backwards by level: the best chance from each node to the end, and the repair that has it.
        best, choice = np.zeros(len(nodes)), np.zeros(len(nodes), np.int64)
        best[-1] = 1
        for level in reversed(range(count)):
            here = np.flatnonzero(graph.levels == level)
            chances = shares[:, here] * best[here | 1 << np.arange(count)[:, None]]
            best[here], choice[here] = chances.max(axis=0), chances.argmax(axis=0)
        order: list[int] = []
        while len(order) < count:
            order.append(graph.faults[choice[graph.node(order)]])
        return order

    def sample(self, count: int, seed: int = 1) -> Counts:
        """Draw some orders, each as often as testing would find the faults in it.

        Parameters
        ----------
        count : int
            How many orders to draw.
        seed : int, default 1
            The seed of the draws.

        Returns
        -------
        numpy.ndarray of int
            A row for each order, with the numbers of all the graph's faults.
        """
        graph = self.graph
        uniforms = array_draws(seed, "orders").random((len(graph.faults), count))
        nodes, bits = np.zeros(count, np.int64), np.zeros((count, len(graph.faults)), np.int64)
        for stage, draws in enumerate(uniforms):
            distinct, place = np.unique(nodes, return_inverse=True)
            cumulative = np.cumsum([self.next_fault(node) for node in distinct], axis=1)[place]
            bits[:, stage] = np.sum(cumulative <= (draws * cumulative[:, -1])[:, None], axis=1)
            nodes |= 1 << bits[:, stage]
        return np.array(graph.faults, dtype=np.int64)[bits]
