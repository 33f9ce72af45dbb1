"""Searches over sites, operators and constants for faults of the sizes that are asked for.

It goes in rounds. In each, every fault that is still wanted puts up a few candidates, and all of
them are tried in one pass of the interpreter.
"""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from faultbed.generator.decision.candidates import CandidateFault, Catalogue
from faultbed.generator.decision.operators import TUNABLE, Operator
from faultbed.generator.decision.rules import DecisionProgram, DecisionSite
from faultbed.generator.decision.trials import SizeEstimate, try_out
from faultbed.support.random_streams import Draws, stream_key

TRIAL_RUNS, FINAL_RUNS = 256, 1280
NEAR_ENOUGH = 1.35
# A choice that proves to be out by more than this factor, when measured closely, is made again.
TOO_FAR, MOST_ATTEMPTS = 1.8, 2
# A candidate's box may be this many times its size. In a larger one, too few inputs would fail.
LOOSEST_BOX = 10
# Each firing costs the graph a run. So a fault should fail on this share of those where it fires,
# and fire in vain on no more than this share of all inputs.
LEAST_PROPAGATION, MOST_IN_VAIN = 0.15, 0.04
SLOWING_WEIGHT = 3
# A guess at the share of wrong values that reach the output, for a threshold's first shift.
USUAL_PROPAGATION = 0.7
FIRST_ROUND, LARGEST_ROUND = 2, 32
CANDIDATES_IN_A_POOL, SITES_IN_A_POOL, LAST_RESORTS, MOST_TUNINGS = 10, 300, 16, 2


class SearchSpace(NamedTuple):
    """Sites to search in turn, and the operators to try at each."""

    sites: Iterable[DecisionSite]
    operators: Sequence[Operator]


class Wish(NamedTuple):
    """A fault that is wanted. Its pools are in order of preference."""

    number: int
    size: float
    pools: Sequence[SearchSpace]


def search(
    program: DecisionProgram, wishes: Sequence[Wish], seed: int, *, exclusive: bool
) -> dict[int, SizeEstimate]:
    """The best fault found for each wish, by its number, measured again on new inputs.

    If `exclusive`, no two share a statement. If not, each is the same whatever else is wished for.
    A wish for which nothing fails is left out.
    """
    catalogue, taken = Catalogue(program, seed), set[int]()
    waiting = [_Seeker(wish, catalogue, seed, taken) for wish in wishes]
    found: dict[int, SizeEstimate] = {}
    for attempt in range(1, MOST_ATTEMPTS + 1):
        chosen, waiting = _choose(program, waiting, taken if exclusive else None), []
        keyed = [(t.candidate, stream_key(seed, "size", s.wish.number, attempt)) for s, t in chosen]
        for (seeker, rough), close in zip(chosen, try_out(program, keyed, FINAL_RUNS), strict=True):
            found[seeker.wish.number] = close if close.size else rough
            if attempt < MOST_ATTEMPTS and seeker.reconsiders(rough, close):
                taken.discard(rough.candidate.statement.number)
                del found[seeker.wish.number]
                waiting.append(seeker)
    return found


def _choose(
    program: DecisionProgram, waiting: list["_Seeker"], taken: set[int] | None
) -> list[tuple["_Seeker", SizeEstimate]]:
    chosen, batch = [], FIRST_ROUND
    while waiting:
        offers = [(seeker, keyed) for seeker in waiting for keyed in seeker.offer(batch)]
        trials = try_out(program, [keyed for _, keyed in offers], TRIAL_RUNS)
        for (seeker, _), trial in zip(offers, trials, strict=True):
            seeker.learn(trial)
        unsettled = []
        for seeker in waiting:
            if best := seeker.choice():
                chosen.append((seeker, best))
                if taken is not None:
                    taken.add(best.candidate.statement.number)
            elif not seeker.hopeless:
                unsettled.append(seeker)
        waiting, batch = unsettled, min(2 * batch, LARGEST_ROUND)
    return chosen


@dataclass
class _Seeker:
    """The search for one wish."""

    wish: Wish
    catalogue: Catalogue
    seed: int
    taken: Collection[int]
    exhausted: bool = False
    hopeless: bool = False
    _failing: list[SizeEstimate] = field(default_factory=list)
    _tuned: list[CandidateFault] = field(default_factory=list)
    _seen: list[tuple[DecisionSite, Sequence[Operator]]] = field(default_factory=list)
    _offered: int = 0

    def __post_init__(self) -> None:
        self._draws = Draws(self.seed, "search", self.wish.number)
        self._candidates, self._reserve = self._in_order_of_promise(), self._nearest_in_size()

    def offer(self, count: int) -> list[tuple[CandidateFault, int]]:
        """Each with the key of the inputs to try it on."""
        offered, self._tuned = self._tuned, []
        offered += itertools.islice(self._candidates, max(count - len(offered), 0))
        if not (offered or self._usable()):  # Whatever its size, the wish needs a fault.
            offered += itertools.islice(self._reserve, count)
        self.hopeless = not (offered or self._usable())
        first, self._offered = self._offered, self._offered + len(offered)
        self.exhausted = not offered
        return [
            (candidate, stream_key(self.seed, "trial", self.wish.number, place))
            for place, candidate in enumerate(offered, start=first)
        ]

    def learn(self, trial: SizeEstimate) -> None:
        if not trial.size:
            return
        candidate = trial.candidate
        self._failing.append(trial)
        tries = sum(each.candidate.site is candidate.site for each in self._failing)
        if candidate.operator in TUNABLE and tries <= MOST_TUNINGS:
            tuned = self.catalogue.shifted(candidate, self.wish.size / trial.size)
            if tuned and tuned.wrong != candidate.wrong:
                self._tuned.append(tuned)

    def choice(self) -> SizeEstimate | None:
        """The first that is near enough or, when there is nothing left to try, the nearest."""
        if self.exhausted:
            return min(self._usable(), key=self._miss, default=None)
        return next((trial for trial in self._usable() if self._miss(trial) <= NEAR_ENOUGH), None)

    def reconsiders(self, rough: SizeEstimate, close: SizeEstimate) -> bool:
        """Whether its choice only seemed near enough by chance. If so, it goes on searching."""
        if self.exhausted or (close.size and self._factor(close.size) <= TOO_FAR):
            return False
        self._failing = [trial for trial in self._failing if trial is not rough]
        self.learn(close)
        return True

    def _miss(self, trial: SizeEstimate) -> float:
        """The factor by which its size is out, raised if it is hard to measure or slow to split."""
        looseness = trial.candidate.volume / trial.size / (2 * LOOSEST_BOX)
        waste = LEAST_PROPAGATION * trial.fired / len(trial.failing)
        in_vain = trial.candidate.volume * (trial.fired - len(trial.failing)) / trial.runs
        slowing = (1 + in_vain / (1 + trial.size)) / (1 + MOST_IN_VAIN)
        penalty = max(math.sqrt(looseness), math.sqrt(waste), slowing**SLOWING_WEIGHT, 1)
        return self._factor(trial.size) * penalty

    def _factor(self, size: float) -> float:
        return max(size / self.wish.size, self.wish.size / size)

    def _in_order_of_promise(self) -> Iterator[CandidateFault]:
        for pool in self.wish.pools:
            yield from itertools.islice(self._promising(pool), CANDIDATES_IN_A_POOL)
        yield from itertools.islice(self._reserve, LAST_RESORTS)

    def _nearest_in_size(self) -> Iterator[CandidateFault]:
        """Every candidate at the sites that were seen, whatever its box."""
        others = [
            self._sized(candidate)
            for site, operators in self._seen
            for operator in operators
            for candidate in self.catalogue.at(site, operator)
        ]
        others.sort(key=lambda candidate: self._factor(candidate.firing * USUAL_PROPAGATION))
        yield from (each for each in others if each.statement.number not in self.taken)

    def _promising(self, pool: SearchSpace) -> Iterator[CandidateFault]:
        """At each site, one whose box suits the size, if there is one."""
        looked_into = 0
        for site in pool.sites:
            if not site.reach or site.statement.number in self.taken:
                continue
            too_small = site.reach * NEAR_ENOUGH < self.wish.size
            if not too_small or len(self._seen) < SITES_IN_A_POOL:
                self._seen.append((site, pool.operators))
            if too_small:
                continue
            yield from itertools.islice(self._suited(site, pool.operators), 1)
            if (looked_into := looked_into + 1) == SITES_IN_A_POOL:
                return

    def _suited(
        self, site: DecisionSite, operators: Sequence[Operator]
    ) -> Iterator[CandidateFault]:
        """Each operator that has a candidate small enough is as likely to come first."""
        size = self.wish.size
        largest = LOOSEST_BOX * size
        made = (self.catalogue.at(site, operator) for operator in operators)
        by_operator = [[each for each in found if each.volume <= largest] for found in made]
        for candidates in self._draws.shuffled(list(filter(None, by_operator))):
            for sized in map(self._sized, self._draws.shuffled(candidates)):
                if size <= NEAR_ENOUGH * sized.firing and sized.volume <= largest:
                    yield sized

    def _sized(self, candidate: CandidateFault) -> CandidateFault:
        """With any threshold moved by as much as might give the size."""
        if candidate.operator not in TUNABLE:
            return candidate
        factor = self.wish.size / (candidate.firing * USUAL_PROPAGATION)
        return self.catalogue.shifted(candidate, factor) or candidate

    def _usable(self) -> list[SizeEstimate]:
        return [each for each in self._failing if each.candidate.statement.number not in self.taken]
