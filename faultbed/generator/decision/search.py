"""Searches over sites, operators and constants for faults of the sizes that are asked for.

It goes in rounds. In each, a few candidates are offered for each open request, and all of them are
tried in one pass of the interpreter.
"""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from faultbed.generator.decision.candidates import CandidateCache, CandidateFault
from faultbed.generator.decision.operators import TUNABLE, Operator
from faultbed.generator.decision.rules import DecisionProgram, DecisionSite
from faultbed.generator.decision.trials import SizeEstimate, estimate_sizes
from faultbed.support.random_streams import Draws, stream_key

TRIAL_RUNS, FINAL_RUNS = 256, 1280
NEAR_ENOUGH = 1.35
# A choice that proves to be out by more than this factor, when measured closely, is made again.
TOO_FAR, MAX_ATTEMPTS = 1.8, 2
# A candidate's box may be this many times its size. In a larger one, too few inputs would fail.
LOOSEST_BOX = 10
# Each firing costs the graph a run. So a fault should fail on this share of those where it fires,
# and fire harmlessly on no more than this share of all inputs.
MIN_PROPAGATION, MAX_HARMLESS_FIRING = 0.15, 0.04
SLOWING_WEIGHT = 3
# A guess at the share of wrong values that reach the output, for a threshold's first shift.
USUAL_PROPAGATION = 0.7
FIRST_ROUND, LARGEST_ROUND = 2, 32
CANDIDATES_PER_POOL, SITES_PER_POOL, LAST_RESORTS, MAX_TUNINGS = 10, 300, 16, 2


class SitePool(NamedTuple):
    """Sites to search in turn, and the operators to try at each."""

    sites: Iterable[DecisionSite]
    operators: Sequence[Operator]


class FaultRequest(NamedTuple):
    """A request for a fault of some size. Its pools are in order of preference."""

    number: int
    size: float
    pools: Sequence[SitePool]


def search(
    program: DecisionProgram, requests: Sequence[FaultRequest], seed: int, *, exclusive: bool
) -> dict[int, SizeEstimate]:
    """Return the best fault found for each request, by number, measured again on new inputs.

    If `exclusive`, no two share a statement. If not, each is independent of the other requests. A
    request for which nothing fails is left out.
    """
    cache, taken = CandidateCache(program, seed), set[int]()
    waiting = [_FaultSearch(request, cache, seed, taken) for request in requests]
    found: dict[int, SizeEstimate] = {}
    for attempt in range(1, MAX_ATTEMPTS + 1):
        chosen, waiting = _choose(program, waiting, taken if exclusive else None), []
        keyed = [
            (rough.candidate, stream_key(seed, "size", searcher.request.number, attempt))
            for searcher, rough in chosen
        ]
        closely = estimate_sizes(program, keyed, FINAL_RUNS)
        for (searcher, rough), close in zip(chosen, closely, strict=True):
            found[searcher.request.number] = close if close.size else rough
            if attempt < MAX_ATTEMPTS and searcher.reject_if_far(rough, close):
                taken.discard(rough.candidate.statement.number)
                del found[searcher.request.number]
                waiting.append(searcher)
    return found


def _choose(
    program: DecisionProgram, waiting: list["_FaultSearch"], taken: set[int] | None
) -> list[tuple["_FaultSearch", SizeEstimate]]:
    """Run rounds of trials until each search has chosen a candidate or given up."""
    chosen, batch = [], FIRST_ROUND
    while waiting:
        offers = [(searcher, keyed) for searcher in waiting for keyed in searcher.offer(batch)]
        trials = estimate_sizes(program, [keyed for _, keyed in offers], TRIAL_RUNS)
        for (searcher, _), trial in zip(offers, trials, strict=True):
            searcher.learn(trial)
        unsettled = []
        for searcher in waiting:
            if best := searcher.choice():
                chosen.append((searcher, best))
                if taken is not None:
                    taken.add(best.candidate.statement.number)
            elif not searcher.hopeless:
                unsettled.append(searcher)
        waiting, batch = unsettled, min(2 * batch, LARGEST_ROUND)
    return chosen


@dataclass
class _FaultSearch:
    """The state of the search for one fault."""

    request: FaultRequest
    cache: CandidateCache
    seed: int
    taken: Collection[int]
    exhausted: bool = False
    hopeless: bool = False
    _failing: list[SizeEstimate] = field(default_factory=list)
    _tuned: list[CandidateFault] = field(default_factory=list)
    _seen: list[tuple[DecisionSite, Sequence[Operator]]] = field(default_factory=list)
    _offered: int = 0

    def __post_init__(self) -> None:
        self._draws = Draws(self.seed, "search", self.request.number)
        self._candidates, self._reserve = self._best_first(), self._nearest_in_size()

    def offer(self, count: int) -> list[tuple[CandidateFault, int]]:
        """Return the next candidates to try, each with the stream key of its inputs."""
        offered, self._tuned = self._tuned, []
        offered += itertools.islice(self._candidates, max(count - len(offered), 0))
        if not (offered or self._usable()):  # Whatever its size, a request needs a fault.
            offered += itertools.islice(self._reserve, count)
        self.hopeless = not (offered or self._usable())
        first, self._offered = self._offered, self._offered + len(offered)
        self.exhausted = not offered
        return [
            (candidate, stream_key(self.seed, "trial", self.request.number, place))
            for place, candidate in enumerate(offered, start=first)
        ]

    def learn(self, trial: SizeEstimate) -> None:
        """Record a trial, and queue a retuned threshold if the candidate has one."""
        if not trial.size:
            return
        candidate = trial.candidate
        self._failing.append(trial)
        tries = sum(each.candidate.site is candidate.site for each in self._failing)
        if candidate.operator in TUNABLE and tries <= MAX_TUNINGS:
            tuned = self.cache.shifted(candidate, self.request.size / trial.size)
            if tuned and tuned.wrong != candidate.wrong:
                self._tuned.append(tuned)

    def choice(self) -> SizeEstimate | None:
        """Return the first trial that is near enough or, with nothing left to try, the nearest."""
        if self.exhausted:
            return min(self._usable(), key=self._misfit, default=None)
        return next((trial for trial in self._usable() if self._misfit(trial) <= NEAR_ENOUGH), None)

    def reject_if_far(self, rough: SizeEstimate, close: SizeEstimate) -> bool:
        """Drop a choice that only seemed near enough by chance, and return whether it did."""
        if self.exhausted or (close.size and self._factor(close.size) <= TOO_FAR):
            return False
        self._failing = [trial for trial in self._failing if trial is not rough]
        self.learn(close)
        return True

    def _misfit(self, trial: SizeEstimate) -> float:
        """Return the factor by which a size is out, raised if it is hard to measure or to split."""
        looseness = trial.candidate.volume / trial.size / (2 * LOOSEST_BOX)
        waste = MIN_PROPAGATION * trial.fired / len(trial.failing)
        harmless = trial.candidate.volume * (trial.fired - len(trial.failing)) / trial.runs
        slowing = (1 + harmless / (1 + trial.size)) / (1 + MAX_HARMLESS_FIRING)
        penalty = max(math.sqrt(looseness), math.sqrt(waste), slowing**SLOWING_WEIGHT, 1)
        return self._factor(trial.size) * penalty

    def _factor(self, size: float) -> float:
        return max(size / self.request.size, self.request.size / size)

    def _best_first(self) -> Iterator[CandidateFault]:
        for pool in self.request.pools:
            yield from itertools.islice(self._promising(pool), CANDIDATES_PER_POOL)
        yield from itertools.islice(self._reserve, LAST_RESORTS)

    def _nearest_in_size(self) -> Iterator[CandidateFault]:
        """Yield every candidate at the sites seen so far, whatever its box, nearest first."""
        others = [
            self._sized(candidate)
            for site, operators in self._seen
            for operator in operators
            for candidate in self.cache.at(site, operator)
        ]
        others.sort(key=lambda candidate: self._factor(candidate.firing * USUAL_PROPAGATION))
        yield from (each for each in others if each.statement.number not in self.taken)

    def _promising(self, pool: SitePool) -> Iterator[CandidateFault]:
        """Yield for each site one candidate whose box suits the size, if there is one."""
        visited = 0
        for site in pool.sites:
            if not site.reach or site.statement.number in self.taken:
                continue
            too_small = site.reach * NEAR_ENOUGH < self.request.size
            if not too_small or len(self._seen) < SITES_PER_POOL:
                self._seen.append((site, pool.operators))
            if too_small:
                continue
            yield from itertools.islice(self._suited(site, pool.operators), 1)
            if (visited := visited + 1) == SITES_PER_POOL:
                return

    def _suited(
        self, site: DecisionSite, operators: Sequence[Operator]
    ) -> Iterator[CandidateFault]:
        """Yield the candidates that suit the size. Each operator is as likely to come first."""
        size = self.request.size
        largest = LOOSEST_BOX * size
        made = (self.cache.at(site, operator) for operator in operators)
        by_operator = [[each for each in found if each.volume <= largest] for found in made]
        for candidates in self._draws.shuffled(list(filter(None, by_operator))):
            for sized in map(self._sized, self._draws.shuffled(candidates)):
                if size <= NEAR_ENOUGH * sized.firing and sized.volume <= largest:
                    yield sized

    def _sized(self, candidate: CandidateFault) -> CandidateFault:
        """Return the candidate with any threshold moved by as much as might give the size."""
        if candidate.operator not in TUNABLE:
            return candidate
        factor = self.request.size / (candidate.firing * USUAL_PROPAGATION)
        return self.cache.shifted(candidate, factor) or candidate

    def _usable(self) -> list[SizeEstimate]:
        return [each for each in self._failing if each.candidate.statement.number not in self.taken]
