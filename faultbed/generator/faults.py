"""Draws the faults of a program."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from faultbed.generator.fault_spec import FaultSpec
from faultbed.generator.mutations import MUTATIONS
from faultbed.generator.pairs import draw_pairs
from faultbed.generator.placement import order_sites
from faultbed.generator.tree import Expression, Program, Statement
from faultbed.seeding import Draws


@dataclass(frozen=True, slots=True)
class Fault:
    """On a share `exposure` of its encounters, the statement evaluates `wrong`, or else traps."""

    number: int
    statement: Statement
    exposure: float
    mutation: str
    wrong: Expression | None

    @property
    def kind(self) -> Literal["value", "trap"]:
        return "trap" if self.wrong is None else "value"


class FaultSupply:
    """An endless series of faults: first those seeded, then those that bad repairs bring in.

    No statement gets a second fault until every one that can has had a first. `frequencies` gives
    the mean encounters of each statement in a run, for exposures that are given for each run.
    """

    def __init__(
        self,
        program: Program,
        spec: FaultSpec,
        seed: int,
        count: int,
        frequencies: Mapping[int, float] | None = None,
    ) -> None:
        self._spec, self._seed, self._frequencies = spec, seed, frequencies or {}
        self._unpaired = count - spec.paired
        self._sites = order_sites(program, spec, seed)
        self.pairs = draw_pairs(program, spec, seed)
        self.fault = functools.cache(self._draw)

    def first(self, count: int) -> list[Fault]:
        return [self.fault(number) for number in range(1, count + 1)]

    def severity(self, number: int) -> str | None:
        shares = self._spec.severity
        return Draws(self._seed, "severity", number).weighted(shares) if shares else None

    def _draw(self, number: int) -> Fault:
        if (place := number - self._spec.paired) < 1:
            pair = self.pairs[(number - 1) // 2]
            partner = 2 * pair.first + 1 - number
            return Fault(number, pair.statement, 1.0, f"{pair.kind} with {partner}", pair.error)
        statement = self._sites[(place - 1) % len(self._sites)]
        draws = Draws(self._seed, "fault", place)
        exposure = self._exposure(place, draws.uniform())
        if frequency := self._frequencies.get(statement.number):
            exposure = min(_rounded(exposure / frequency), 1.0)
        if self._spec.kind == "trap" or (self._spec.kind == "mixed" and number % 2 == 0):
            return Fault(number, statement, exposure, "division by zero", None)
        mutate = draws.choice(MUTATIONS[statement.type])
        name = mutate.__name__.replace("_", " ")
        return Fault(number, statement, exposure, name, mutate(statement.expression, draws))

    def _exposure(self, place: int, uniform: float) -> float:
        exposure = self._spec.exposure
        if isinstance(exposure, int | float):
            return float(exposure)
        if isinstance(exposure, list):
            return exposure[place - 1 if place <= len(exposure) else int(uniform * len(exposure))]
        if exposure.distribution == "geometric" and place <= self._unpaired:
            uniform = 1 - (place - 1) / max(self._unpaired - 1, 1)
        return _rounded(exposure.quantile(uniform))


def _rounded(exposure: float) -> float:
    # Rounding hides the last-bit differences between maths libraries.
    return float(f"{exposure:.6g}")
