"""Draws the faults of a program."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

from faultbed.generator.exposures import draw_exposure
from faultbed.generator.fault_spec import FaultSpec
from faultbed.generator.mutations import MUTATIONS
from faultbed.generator.pairs import draw_pairs
from faultbed.generator.placement import order_sites
from faultbed.generator.tree import Expression, ProgramTree, Statement
from faultbed.support.random_streams import Draws, rounded


@dataclass(frozen=True, slots=True)
class GeneratedFault:
    """On a share `exposure` of its encounters, the statement evaluates `wrong`, or else traps."""

    number: int
    statement: Statement
    exposure: float
    mutation: str
    wrong: Expression | None

    @property
    def kind(self) -> Literal["value", "trap"]:
        return "trap" if self.wrong is None else "value"


class Supply(Protocol):
    def fault(self, number: int, /) -> GeneratedFault: ...


class FaultSupply:
    """An endless series of faults: first those seeded, then those that bad repairs bring in.

    No statement gets a second fault until every one that can has had a first. `frequencies` gives
    the mean encounters of each statement in a run, for exposures that are given for each run.
    """

    def __init__(
        self,
        program: ProgramTree,
        spec: FaultSpec,
        seed: int,
        count: int,
        frequencies: Mapping[int, float] | None = None,
    ) -> None:
        self._spec, self._seed, self._frequencies = spec, seed, frequencies or {}
        self._unpaired = count - spec.paired
        self._sites = order_sites(program, spec, seed)
        self._pairs = draw_pairs(program, spec, seed)
        self.fault = functools.cache(self._draw)

    def first(self, count: int) -> list[GeneratedFault]:
        return [self.fault(number) for number in range(1, count + 1)]

    def _draw(self, number: int) -> GeneratedFault:
        if (place := number - self._spec.paired) < 1:
            pair = self._pairs[(number - 1) // 2]
            partner = sum(pair.faults) - number
            return GeneratedFault(
                number, pair.statement, 1.0, f"{pair.kind} with {partner}", pair.error
            )
        statement = self._sites[(place - 1) % len(self._sites)]
        draws = Draws(self._seed, "fault", place)
        exposure = draw_exposure(self._spec.exposure, place, self._unpaired, draws.uniform())
        if frequency := self._frequencies.get(statement.number):
            exposure = min(rounded(exposure / frequency), 1.0)
        if self._spec.kind == "trap" or (self._spec.kind == "mixed" and number % 2 == 0):
            return GeneratedFault(number, statement, exposure, "division by zero", None)
        return GeneratedFault(number, statement, exposure, *self._mutate(statement, draws))

    def _mutate(self, statement: Statement, draws: Draws) -> tuple[str, Expression]:
        mutate = draws.choice(MUTATIONS[statement.type])
        return mutate.__name__.replace("_", " "), mutate(statement.expression, draws)


def draw_severity(spec: FaultSpec, seed: int, fault: int) -> str | None:
    return Draws(seed, "severity", fault).weighted(spec.severity) if spec.severity else None
