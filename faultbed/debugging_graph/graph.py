"""What a full and a partial debugging graph share: naming variants, and reading their counts."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from faultbed.support.arrays import Counts
from faultbed.support.display import Displayable
from faultbed.support.errors import InputError, suggest
from faultbed.support.text import counted

Oracle = Literal["gold", "surrogate"]
ORACLES: tuple[Oracle, ...] = ("gold", "surrogate")
# The ends of a 95% interval.
LOW, HIGH = 0.025, 0.975


class Graph(Displayable, ABC):
    """How often variants of a program fail, all on the same inputs.

    A variant is the program with some of its known faults repaired. Its node is a whole number, in
    which bit i is set if `faults[i]` is repaired. Failures are counted against an oracle. The gold
    oracle is the correct program, and the surrogate is the variant that has every known repair.

    Attributes
    ----------
    faults : tuple of int
        The numbers of the known faults, in ascending order.
    inputs : int
        How many inputs each variant was run on. They are the same inputs for all.
    """

    faults: tuple[int, ...]
    inputs: int

    def __repr__(self) -> str:
        variants, faults = counted(len(self.nodes), "variant"), counted(len(self.faults), "fault")
        return (
            f"<{type(self).__name__}: {variants} of {faults}, on {counted(self.inputs, 'input')}>"
        )

    @property
    @abstractmethod
    def oracles(self) -> tuple[Oracle, ...]:
        """The oracles that it was measured against, the better one first."""

    @property
    @abstractmethod
    def nodes(self) -> Sequence[int]:
        """The nodes of the variants that have been measured."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """Give the graph as a table, which is the content of `graph.csv`.

        Returns
        -------
        pandas.DataFrame
            A row for each of `nodes`, with the faults that are `repaired`, the number of `inputs`,
            and the counts `failures_gold` and `failures_surrogate`.
        """

    @abstractmethod
    def counts_at(self, nodes: Sequence[int], oracle: Oracle | None = None) -> Counts:
        """Count the failures of several variants.

        Parameters
        ----------
        nodes : sequence of int
            The variants, as `node` or `path` gives them.
        oracle : {"gold", "surrogate"}, optional
            The version that is taken to be right. By default it is the graph's best.

        Returns
        -------
        numpy.ndarray of int
            For each variant, the number of inputs on which it fails.

        Raises
        ------
        InputError
            If the graph has no such oracle, or is partial and lacks one of the variants.
        """

    def oracle(self, wanted: Oracle | None = None) -> Oracle:
        """Check the name of an oracle, or choose the best that the graph has.

        Parameters
        ----------
        wanted : {"gold", "surrogate"}, optional
            The oracle to check. By default, the gold one is chosen if the graph has it.

        Returns
        -------
        str
            The name of the oracle.

        Raises
        ------
        InputError
            If the graph was not measured against that oracle.
        """
        if wanted and wanted not in self.oracles:
            raise InputError(
                f"oracle: the graph has no {wanted} oracle. {suggest(wanted, self.oracles)}"
            )
        return wanted or self.oracles[0]

    @property
    def top(self) -> int:
        """The node of the variant that has every known repair."""
        return (1 << len(self.faults)) - 1

    def node(self, repaired: Iterable[int]) -> int:
        """Find the node of the variant that has some repairs.

        Parameters
        ----------
        repaired : iterable of int
            The faults that are repaired in it, in any order.

        Returns
        -------
        int
            The node, in which bit i is set if `faults[i]` is repaired.

        Raises
        ------
        InputError
            If one of the faults is not in the graph.
        """
        if isinstance(repaired, str):
            raise InputError(f"repaired: expected a list of fault numbers, not {repaired!r}.")
        bits = {fault: 1 << bit for bit, fault in enumerate(self.faults)}
        if unknown := (repairs := set(repaired)) - bits.keys():
            known = ", ".join(map(str, self.faults))
            raise InputError(f"Fault {min(unknown)} is not in the graph, which has {known}.")
        return sum(bits[fault] for fault in repairs)

    def repairs(self, node: int) -> list[int]:
        """List the repairs that a variant has.

        Parameters
        ----------
        node : int
            A variant, as `node` gives it.

        Returns
        -------
        list of int
            The faults that are repaired in it, in ascending order.
        """
        return [fault for bit, fault in enumerate(self.faults) if node >> bit & 1]

    def label(self, node: int) -> str:
        """Name a variant as the column `repaired` of `graph.csv` does.

        Parameters
        ----------
        node : int
            A variant, as `node` gives it.

        Returns
        -------
        str
            The faults that are repaired in it, separated by spaces. It is empty if none is.
        """
        return " ".join(map(str, self.repairs(node)))

    def path(self, order: Sequence[int]) -> list[int]:
        """List the variants that debugging passes through, when it repairs faults in one order.

        Parameters
        ----------
        order : sequence of int
            The faults in their order of repair. It need not have them all.

        Returns
        -------
        list of int
            The node of the unrepaired program, and then the node after each repair.

        Raises
        ------
        InputError
            If one of the faults is not in the graph.
        """
        self.node(order)
        nodes = [0]
        for fault in order:
            nodes.append(nodes[-1] | 1 << self.faults.index(fault))
        return nodes

    def failures(self, repaired: Iterable[int] = (), oracle: Oracle | None = None) -> int:
        """Count the failures of one variant.

        Parameters
        ----------
        repaired : iterable of int, optional
            The faults that are repaired in it. By default, none is.
        oracle : {"gold", "surrogate"}, optional
            The version that is taken to be right. By default it is the graph's best.

        Returns
        -------
        int
            The number of inputs on which it fails.

        Raises
        ------
        InputError
            If the graph has no such fault or oracle, or is partial and lacks the variant.
        """
        return int(self.counts_at([self.node(repaired)], oracle)[0])

    def reliabilities(self, nodes: Sequence[int], oracle: Oracle | None = None) -> pd.DataFrame:
        """Give the share of inputs that each of some variants passes, with a 95% interval.

        Parameters
        ----------
        nodes : sequence of int
            The variants, as `node` or `path` gives them.
        oracle : {"gold", "surrogate"}, optional
            The version that is taken to be right. By default it is the graph's best.

        Returns
        -------
        pandas.DataFrame
            A row for each variant, with its `failures` and its `reliability`. The exact
            (Clopper–Pearson) interval runs from `reliability_low` to `reliability_high`. A variant
            that was never seen to fail has an interval, but its `reliability` is NaN.

        Raises
        ------
        InputError
            If the graph has no such oracle, or is partial and lacks one of the variants.
        """
        failures = self.counts_at(nodes, oracle)
        passes = self.inputs - failures
        table = pd.DataFrame({"failures": failures})
        table["reliability"] = np.where(failures > 0, passes / self.inputs, np.nan)
        low, high = betaincinv(passes, failures + 1, LOW), betaincinv(passes + 1, failures, HIGH)
        table["reliability_low"] = np.where(passes > 0, low, 0)
        table["reliability_high"] = np.where(failures > 0, high, 1)
        return table


def has_gold(frame: pd.DataFrame) -> bool:
    return bool(frame["failures_gold"].notna().all())


def graph_frame(
    labels: list[str], inputs: int, gold: Counts | None, surrogate: Counts
) -> pd.DataFrame:
    table = pd.DataFrame({"repaired": labels, "inputs": inputs})
    return table.assign(failures_gold=gold, failures_surrogate=surrogate)
