"""Draws what statements compute: amounts for a total, updates of a parameter, loop bounds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from faultbed.generator.decision.boxes import NEGATIONS, Box, input_name, narrowed
from faultbed.generator.decision.conditions import ConditionDrawer, round_number
from faultbed.generator.decision.expressions import over, plus
from faultbed.generator.decision.rules import TABLE_LENGTH
from faultbed.generator.decision.value_limits import SMALLEST_SCALE
from faultbed.generator.tree import Binary, Compound, Expression
from faultbed.support.random_streams import Draws

TABLES = ("BONUSES", "CHARGES", "GAINS", "PENALTIES")
AMOUNTS = {
    "percentage": 0.15, "sum": 0.1, "distance": 0.06, "excess": 0.06, "lookup": 0.1,
    "constant": 0.07, "tiers": 0.15, "ratio": 0.31,
}  # fmt: skip
UPDATES = {"average": 0.35, "extreme": 0.2, "adjustment": 0.3, "reset": 0.15}
PERCENTAGES = (10, 15, 20, 25, 30, 40, 50, 60, 75)
# The shares of a box that a tier's or a guard's threshold may cut off.
EDGE_SHARES = (0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5)


class BlockScope(NamedTuple):
    """Where a block stands, and what its statements can see.

    `reach` is a guess at the share of inputs that get there, which all lie in `box`. It is 0 if the
    correct program is known not to. `counter` is that of the nearest enclosing loop, if any.
    """

    function: str
    parameters: tuple[str, ...]
    total: str
    box: Box
    reach: float
    depth: int = 0
    counter: str = ""
    conditional: bool = False


@dataclass(frozen=True)
class ValueDrawer:
    space: Box
    conditions: ConditionDrawer
    draws: Draws

    def tables(self) -> dict[str, tuple[int, ...]]:
        return {name: tuple(sorted(self._fee() for _ in range(TABLE_LENGTH))) for name in TABLES}

    def amount(self, scope: BlockScope) -> Expression:
        """Draw an amount to add to the total, or to take from it."""
        draws, name = self.draws, self.any_input()
        parameter, axis = draws.choice(scope.parameters), self.conditions.favourite(scope.box)
        form = draws.weighted(AMOUNTS)
        match form:
            case "sum":
                return over(Binary("+", name, parameter), draws.integer(1, 4))
            case "distance":
                return over(Compound("distance", (name, parameter)), draws.integer(1, 3))
            case "lookup":
                return Compound("lookup", (draws.choice(TABLES), self._index(scope, name)))
            case "constant":
                return self._fee()
        if form == "percentage" or axis is None:
            return self._percentage(draws.choice((name, parameter)))
        edge = self.conditions.threshold(scope.box, axis, draws.choice(EDGE_SHARES))
        if form == "tiers":
            return Compound("choice", (edge, self._fee(), self._percentage(parameter)))
        if form == "ratio":
            return _guarded_ratio(scope.box, axis, edge, parameter)
        assert isinstance(edge.right, int)
        beyond = Binary("-", edge.right, edge.left)
        return Compound(
            "max", (beyond if "<" in edge.operator else plus(edge.left, -edge.right), 0)
        )

    def update(self, scope: BlockScope, parameter: str) -> Expression:
        """Draw a parameter's new value. Unless it is conditional, the old one plays a part."""
        draws, name = self.draws, self.any_input()
        form = draws.weighted(UPDATES)
        if form == "reset" and scope.conditional:
            return name
        if form == "extreme":
            return Compound(draws.choice(("min", "max")), (parameter, name))
        if form == "adjustment":
            other = draws.choice([each for each in scope.parameters if each != parameter])
            change = over(Binary("-", name, other), draws.integer(2, 5))
            return Compound("clamp", (Binary("+", parameter, change), *self.space.ranges[0]))
        weight = draws.integer(1, 3)
        weighted = parameter if weight == 1 else Binary("*", weight, parameter)
        return over(Binary("+", weighted, name), weight + 1)

    def loop_bound(self, fewest: int, most: int) -> Expression:
        if fewest == most:
            return most
        return plus(self._band(self.any_input(), most - fewest + 1), fewest)

    def any_input(self) -> str:
        return input_name(self.draws.integer(0, len(self.space.ranges) - 1))

    @property
    def scale(self) -> int:
        return max(self.space.width(0) - 1, SMALLEST_SCALE)

    def _fee(self) -> int:
        fee = self.draws.integer(self.scale // 20, self.scale // 2)
        return round_number(fee, fee / 20)

    def _percentage(self, value: str) -> Expression:
        return over(Binary("*", value, self.draws.choice(PERCENTAGES)), 100)

    def _index(self, scope: BlockScope, name: str) -> Expression:
        band = self._band(name, TABLE_LENGTH)
        if scope.counter:
            return Binary("%", Binary("+", band, scope.counter), TABLE_LENGTH)
        return band

    def _band(self, name: str, count: int) -> Expression:
        """Return an expression for which of `count` equal ranges the input is in, from 0."""
        return over(plus(name, -self.space.ranges[0][0]), math.ceil(self.space.width(0) / count))


def _guarded_ratio(box: Box, axis: int, edge: Binary, numerator: str) -> Expression:
    """Return a division by a count of batches, guarded against the `edge`, where that is 0."""
    at_edge, name = narrowed(box, edge), input_name(axis)
    assert at_edge
    (low, high), batch = at_edge.ranges[axis], at_edge.width(axis)
    from_the_edge = plus(name, -low) if low == box.ranges[axis][0] else Binary("-", high, name)
    guard = Binary(NEGATIONS[edge.operator], name, edge.right)
    return Compound("ratio", (guard, numerator, over(from_the_edge, batch)))
