"""Draws the faults of a program."""

import math
from dataclasses import dataclass
from typing import Literal

from faultbed.generator.mutations import MUTATIONS
from faultbed.generator.pairs import draw_pairs
from faultbed.generator.spec import FaultSpec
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

    Fault n depends only on the seed, the spec and n, so raising the count keeps the earlier ones.
    No statement gets a second fault until every one that can has had a first.
    """

    def __init__(self, program: Program, spec: FaultSpec, seed: int) -> None:
        self._spec = spec
        self._seed = seed
        self.pairs = draw_pairs(program, spec, seed)
        weights, draws = spec.weights.as_dict(), Draws(seed, "sites")
        # Exponential clocks ring in the order of weighted draws without replacement.
        self._sites = sorted(
            (statement for statement in program.statements() if weights[statement.type]),
            key=lambda statement: -math.log1p(-draws.uniform()) / weights[statement.type],
        )

    def fault(self, number: int) -> Fault:
        if (place := number - self._spec.paired) < 1:
            pair = self.pairs[(number - 1) // 2]
            partner = 2 * pair.first + 1 - number
            return Fault(number, pair.statement, 1.0, f"{pair.kind} with {partner}", pair.error)
        statement = self._sites[(place - 1) % len(self._sites)]
        draws = Draws(self._seed, "fault", place)
        exposure = self._exposure(place, draws.uniform())
        if self._spec.kind == "trap" or (self._spec.kind == "mixed" and number % 2 == 0):
            return Fault(number, statement, exposure, "division by zero", None)
        mutate = draws.choice(MUTATIONS[statement.type])
        name = mutate.__name__.replace("_", " ")
        return Fault(number, statement, exposure, name, mutate(statement.expression, draws))

    def first(self, count: int) -> list[Fault]:
        return [self.fault(number) for number in range(1, count + 1)]

    def _exposure(self, number: int, uniform: float) -> float:
        exposure = self._spec.exposure
        if isinstance(exposure, int | float):
            return float(exposure)
        if isinstance(exposure, list):
            return exposure[number - 1 if number <= len(exposure) else int(uniform * len(exposure))]
        # Rounding hides the last-bit differences between maths libraries.
        return float(f"{exposure.quantile(uniform):.6g}")
