"""Draws the faults of a decision program, with either trigger."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from faultbed.generator.decision.boxes import Box
from faultbed.generator.decision.candidates import CandidateCache
from faultbed.generator.decision.operators import (
    OMISSIONS,
    OPERATORS,
    TRAPS,
    WRONG_VALUES,
    is_guarded,
    missing_guard,
    operator_name,
)
from faultbed.generator.decision.rules import DecisionProgram, DecisionSite
from faultbed.generator.decision.search import FaultRequest, SitePool, search
from faultbed.generator.decision.trials import SizeEstimate
from faultbed.generator.fault_spec import FaultSpec
from faultbed.generator.supply import GeneratedFault, RandomTriggerSupply, order_sites
from faultbed.generator.tree import Expression, Statement
from faultbed.injection.exposures import draw_exposure
from faultbed.support.errors import InputError
from faultbed.support.random_streams import Draws
from faultbed.support.text import counted

# Of mixed faults, numbers 2, 7, 12 and so on are traps, where a trap can have the size.
TRAP_PERIOD, FIRST_TRAP = 5, 2
# Omissions are the commonest faults in the field, so this share of faults tries to be one.
OMISSIONS_FIRST = 0.75
NEARBY_STATEMENTS = 12
# The driver holds the share of a fault that is left in this many bits.
SHARE_BITS = 53
# How far a threshold is out under a random trigger, as a share of the inputs' range.
RANDOM_SHIFT = 0.3


class RandomSupply(RandomTriggerSupply[DecisionProgram]):
    """The control for natural faults: the same wrong statements, triggered at random."""

    @cached_property
    def _candidates(self) -> CandidateCache:
        return CandidateCache(self._program, self._seed)

    def _mutate(self, statement: Statement, draws: Draws) -> tuple[str, Expression]:
        shift = 1 + int(RANDOM_SHIFT * self._program.space.width(0))
        context = self._candidates.context(statement)._replace(shift=shift)
        return next(
            (operator_name(operator), wrong)
            for operator in draws.shuffled(OPERATORS[statement.type])
            for wrong in draws.shuffled(list(operator(context)))
            if self._candidates.allows(statement, wrong)
        )


@dataclass(frozen=True, slots=True)
class NaturalFault(GeneratedFault):
    """A statement that always evaluates `wrong`. `exposure` is the size that was asked for.

    It can be the first fault to fire only on inputs in `box`. A repair that reduces it leaves it in
    the lowest `share` of the box's range for input `axis`. It is known to fail with that input as
    low as `lowest_failing`.
    """

    wrong: Expression
    traps: bool
    size: float
    size_error: float
    box: Box
    axis: int
    lowest_failing: int
    share: float = 1

    @property
    def repaired_from(self) -> int:
        """The lowest value of input `axis` at which a reducing repair has put it right."""
        share = math.ldexp(math.ceil(math.ldexp(self.share, SHARE_BITS)), -SHARE_BITS)
        return self.box.ranges[self.axis][0] + math.ceil(share * self.box.width(self.axis))

    @property
    def unrepaired_box(self) -> Box:
        box = self.box.limited(self.axis, self.box.ranges[self.axis][0], self.repaired_from - 1)
        assert box
        return box

    @property
    def kind(self) -> Literal["value", "trap"]:
        return "trap" if self.traps else "value"


class NaturalSupply:
    """The seeded faults, which are numbered from 1 to `count`, and those that bad repairs add.

    The faults that can come of repairing fault n are n + count, n + 2 × count and so on. So a
    number means the same fault in every campaign.
    """

    def __init__(self, program: DecisionProgram, spec: FaultSpec, seed: int, count: int) -> None:
        self._program, self._spec, self._seed, self._count = program, spec, seed, count
        self._order = [program.sites[each.number] for each in order_sites(program, spec, seed)]
        self._faults: dict[int, NaturalFault | None] = {}
        self._search([self._seeded_request(n) for n in range(1, count + 1)], exclusive=True)
        if lacking := sum(fault is None for fault in self._faults.values()):
            remedy = 'set faults.kind = "mixed"' if spec.kind == "trap" else "seed fewer"
            raise InputError(
                f"faults.count: only {count - lacking} of the {counted(count, 'natural fault')} "
                "could be placed. Each needs a statement of its own, at which it fails some input. "
                f"Raise program.statements, or {remedy}."
            )

    def first(self, count: int) -> list[NaturalFault]:
        return [self.fault(number) for number in range(1, count + 1)]

    def fault(self, number: int) -> NaturalFault:
        fault = self._faults[number]
        assert fault
        return fault

    def origin(self, number: int) -> int:
        """Return the seeded fault that this one is, or from whose repairs it comes."""
        return (number - 1) % self._count + 1

    def bad_edits(self, numbers: Iterable[int]) -> list[NaturalFault]:
        """Return these faults of bad repairs, without any for which there is no room."""
        numbers = list(numbers)
        requests = [self._nearby_request(n) for n in numbers if n not in self._faults]
        self._search(requests, exclusive=False)
        return [fault for number in numbers if (fault := self._faults[number])]

    def _search(self, requests: list[FaultRequest], exclusive: bool) -> None:
        found = search(self._program, requests, self._seed, exclusive=exclusive)
        for number, size, _ in requests:
            trial = found.get(number)
            self._faults[number] = _natural_fault(number, size, trial) if trial else None

    def _seeded_request(self, number: int) -> FaultRequest:
        """Request a fault at the site that a random trigger would have, or else a similar one."""
        home, spec = self._order[number - 1].statement, self._spec

        def allowed(statement: Statement) -> bool:
            return not spec.per_function or statement.function == home.function

        def placed_alike(statement: Statement) -> bool:
            if spec.placement == "depth":
                return statement.depth == home.depth
            return spec.placement == "even" or statement.function == home.function

        def sites(wanted: Callable[[Statement], bool]) -> Iterator[DecisionSite]:
            from_home = itertools.chain(
                itertools.islice(self._order, number - 1, None),
                itertools.islice(self._order, number - 1),
            )
            return (s for s in from_home if wanted(s.statement) and allowed(s.statement))

        def same_type(statement: Statement) -> bool:
            return placed_alike(statement) and statement.type == home.type

        traps = [SitePool(sites(lambda s: placed_alike(s) and is_guarded(s.expression)), TRAPS)]
        if spec.kind == "trap":
            traps.append(SitePool(sites(lambda s: is_guarded(s.expression)), TRAPS))
        values = [
            SitePool(sites(same_type), WRONG_VALUES),
            SitePool(sites(lambda s: placed_alike(s) and s.type != home.type), WRONG_VALUES),
            SitePool(sites(lambda s: not placed_alike(s)), WRONG_VALUES),
        ]
        if Draws(self._seed, "omission", number).chance(OMISSIONS_FIRST):
            traps.insert(0, SitePool(sites(placed_alike), [missing_guard]))
            values.insert(0, SitePool(sites(same_type), OMISSIONS))
        return self._request(number, traps, values)

    def _nearby_request(self, number: int) -> FaultRequest:
        """Request a fault of a bad repair, close to the fault that was being repaired."""
        origin = self.fault(self.origin(number)).statement
        seeded = {fault.statement.number for fault in self.first(self._count)}
        free = [site for site in self._order if site.statement.number not in seeded]
        if self._spec.kind == "trap":
            free = [site for site in free if is_guarded(site.statement.expression)]

        def distance(site: DecisionSite) -> tuple[bool, int]:
            statement = site.statement
            return statement.function != origin.function, abs(statement.number - origin.number)

        nearest = sorted(free, key=distance)[:NEARBY_STATEMENTS]
        same_function = [site for site in nearest if site.statement.function == origin.function]
        near = Draws(self._seed, "nearby", number).shuffled(same_function or nearest)
        return self._request(number, [SitePool(near, TRAPS)], [SitePool(near, WRONG_VALUES)])

    def _request(self, number: int, traps: list[SitePool], values: list[SitePool]) -> FaultRequest:
        uniform, kind = Draws(self._seed, "fault", number).uniform(), self._spec.kind
        size = draw_exposure(self._spec.exposure, number, self._count, uniform)
        if kind == "trap":
            return FaultRequest(number, size, traps)
        prefers_a_trap = kind == "mixed" and number % TRAP_PERIOD == FIRST_TRAP
        return FaultRequest(number, size, traps + values if prefers_a_trap else values)


def _natural_fault(number: int, asked: float, trial: SizeEstimate) -> NaturalFault:
    found, axis = trial.candidate, _most_uniform_axis(trial)
    return NaturalFault(
        number=number,
        statement=found.statement,
        exposure=asked,
        mutation=operator_name(found.operator),
        wrong=found.wrong,
        traps=found.operator in TRAPS,
        size=trial.size,
        size_error=trial.standard_error,
        box=found.box,
        axis=axis,
        lowest_failing=int(trial.failing[:, axis].min()),
    )


def _most_uniform_axis(trial: SizeEstimate) -> int:
    """Return the input over whose range the failures spread most evenly (Kolmogorov distance)."""
    lows, highs = np.array(trial.candidate.box.ranges).T
    places = np.sort((trial.failing - lows) / (highs - lows + 1), axis=0)
    evenly = np.arange(len(places))[:, None] / len(places)
    return int(np.abs(places - evenly).max(axis=0).argmin())
