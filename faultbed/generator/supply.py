"""Draws the faults of a program in either style: their sites, exposures and kinds."""

import functools
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, Literal, Protocol, TypeVar

from faultbed.generator.fault_spec import FaultSpec
from faultbed.generator.tree import Expression, ProgramTree, Statement
from faultbed.injection.exposures import draw_exposure
from faultbed.injection.placement import in_drawn_order
from faultbed.support.errors import InputError
from faultbed.support.random_streams import Draws, rounded
from faultbed.support.text import counted

Tree = TypeVar("Tree", bound=ProgramTree)


@dataclass(frozen=True, slots=True)
class GeneratedFault:
    """A fault that fires on a share `exposure` of the times that its statement runs.

    The statement then evaluates `wrong`, or traps if that is None.
    """

    number: int
    statement: Statement
    exposure: float
    mutation: str
    wrong: Expression | None

    @property
    def kind(self) -> Literal["value", "trap"]:
        return "trap" if self.wrong is None else "value"


class Supply(Protocol):
    """The faults of a program, by number."""

    def fault(self, number: int, /) -> GeneratedFault: ...


class RandomTriggerSupply(ABC, Generic[Tree]):
    """An endless series of randomly triggered faults: those seeded, then those of bad repairs.

    No statement gets a second fault until every one that can has had a first. `frequencies` gives
    the mean encounters of each statement in a run, for exposures that are given for each run.
    """

    def __init__(
        self,
        program: Tree,
        spec: FaultSpec,
        seed: int,
        count: int,
        frequencies: Mapping[int, float] | None = None,
    ) -> None:
        self._program, self._spec, self._seed = program, spec, seed
        self._frequencies = frequencies or {}
        self._unpaired = count - spec.paired
        self._sites = order_sites(program, spec, seed)
        self.fault = functools.cache(self._draw)

    def first(self, count: int) -> list[GeneratedFault]:
        return [self.fault(number) for number in range(1, count + 1)]

    def _draw(self, number: int) -> GeneratedFault:
        place = number - self._spec.paired
        statement = self._sites[(place - 1) % len(self._sites)]
        draws = Draws(self._seed, "fault", place)
        exposure = draw_exposure(self._spec.exposure, place, self._unpaired, draws.uniform())
        if frequency := self._frequencies.get(statement.number):
            exposure = min(rounded(exposure / frequency), 1.0)
        if self._spec.kind == "trap" or (self._spec.kind == "mixed" and number % 2 == 0):
            return GeneratedFault(number, statement, exposure, "division by zero", None)
        return GeneratedFault(number, statement, exposure, *self._mutate(statement, draws))

    @abstractmethod
    def _mutate(self, statement: Statement, draws: Draws) -> tuple[str, Expression]:
        """Draw a fault operator, and return its name and the wrong expression that it makes."""


def order_sites(program: ProgramTree, spec: FaultSpec, seed: int) -> list[Statement]:
    """Return every statement that can hold a fault, in the order in which they get one."""
    sites = in_drawn_order(program.statements(), spec, seed)
    if not spec.per_function:
        return sites
    room = Counter(statement.function for statement in sites)
    for name, quota in spec.per_function.items():
        if name not in room or quota > room[name]:
            raise InputError(
                f"faults.per_function: there is room for {counted(room[name], 'fault')} in "
                f"{name}, not {quota}. The functions are f1 to f{len(room)}."
            )
    left = Counter(spec.per_function)

    def beyond_quota(statement: Statement) -> bool:
        left[statement.function] -= 1
        return left[statement.function] < 0

    return sorted(sites, key=beyond_quota)


def draw_severity(spec: FaultSpec, seed: int, fault: int) -> str | None:
    return Draws(seed, "severity", fault).weighted(spec.severity) if spec.severity else None
