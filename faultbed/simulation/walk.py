"""Simulates control passing between an application's components under test, and its failures."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from faultbed.simulation.components import Chain
from faultbed.simulation.processes import MAX_EVENTS
from faultbed.support.arrays import Values
from faultbed.support.errors import InputError


class Walk(NamedTuple):
    """A row for each replication: its failure times, their components, and each one's run time."""

    times: Values
    culprits: Values
    execution: Values


class _Clocks:
    """For each component of each replication, the time that it has run and when it next fails.

    The arrays are flat, which is quicker. A slot is replication × components + component.
    """

    def __init__(self, names: list[str], due: Mapping[str, Values], count: int) -> None:
        never = np.full((count, 1), np.inf)
        queues = [np.hstack([due.get(name, never), never]) for name in names]
        joined = np.hstack(queues)
        starts = np.cumsum([0, *(each.shape[1] for each in queues[:-1])])
        self._queue = joined.ravel()
        self._heads = (np.arange(count)[:, None] * joined.shape[1] + starts).ravel()
        self.spent = np.zeros(count * len(names))
        self.next_failure = self._queue[self._heads]

    def advance(self, slots: Values) -> None:
        self._heads[slots] += 1
        self.next_failure[slots] = self._queue[self._heads[slots]]


def simulate_walk(
    chain: Chain, due: Mapping[str, Values], end: float, count: int, random: Generator
) -> Walk:
    """Advance `count` replications one visit at a time. A failure cuts it short and ends the run.

    `due` has the failure times of each component that has a rate, by that component's own clock.
    Any other component fails a visit by chance, as its reliability says.
    """
    clocks = _Clocks(chain.names, due, count)
    risks = np.array([0 if c.reliability is None else 1 - c.reliability for c in chain.components])
    live, now, current = np.arange(count), np.zeros(count), np.zeros(count, int)
    found: list[tuple[Values, Values, Values]] = []
    total = 0
    while len(live):
        slots = live * chain.size + current
        spent = clocks.spent[slots]
        length, wait = chain.durations(current, random), clocks.next_failure[slots] - spent
        failed = wait < length
        length = np.minimum(length, wait)
        if risks.any():
            failed |= random.random(len(live)) < risks[current]
        clocks.spent[slots] = spent + np.minimum(length, end - now)
        now += length
        hits = np.flatnonzero(failed & (now <= end))
        found.append((live[hits], now[hits], current[hits]))
        total += len(hits)
        if total > MAX_EVENTS:
            raise InputError(f"replications: they hold over {MAX_EVENTS:,} failures, the limit.")
        was_due = risks[current[hits]] == 0
        clocks.advance(slots[hits][was_due])
        current = chain.successors(current, random)
        current[hits] = 0
        going = now < end
        if not going.all():
            live, now, current = live[going], now[going], current[going]
    return Walk(*_by_replication(found, count), clocks.spent.reshape(count, -1))


def _by_replication(
    found: list[tuple[Values, Values, Values]], count: int
) -> tuple[Values, Values]:
    """Gather each step's failures into padded rows of times and of components."""
    failing_rows = np.concatenate([rows for rows, _, _ in found])
    width = max(np.bincount(failing_rows, minlength=1).max(), 1)
    times, culprits = np.full((count, width), np.inf), np.full((count, width), -1, np.int16)
    filled = np.zeros(count, int)
    for rows, when, where in found:
        times[rows, filled[rows]], culprits[rows, filled[rows]] = when, where
        filled[rows] += 1
    return times, culprits
