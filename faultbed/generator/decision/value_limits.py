"""Interval checks, which ensure that no variant overflows, reads outside a table or runs on.

A parameter never passes a fixed limit. A total is only ever added to, by a limited amount, so it is
bounded by the length of the longest run. A fault that would break a limit is not used.
"""

import operator
from dataclasses import dataclass

from faultbed.generator.decision.boxes import Box, input_index
from faultbed.generator.decision.expressions import COMPARISONS, CONNECTIVES
from faultbed.generator.decision.rules import TABLE_LENGTH
from faultbed.generator.tree import Binary, Call, Compound, Expression, Statement

# Below this, floats hold whole numbers and their quotients' whole parts exactly.
EXACT = 2**53
SMALLEST_SCALE = 100
# A parameter's limit in multiples of the inputs' scale, and an amount's in multiples of that.
PARAMETER_ROOM, AMOUNT_ROOM = 2, 4
COUNTERS = tuple("ijklmnpqrstu")

Interval = tuple[int, int]
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}


class _OutOfBoundsError(Exception):
    pass


@dataclass(frozen=True, slots=True)
class ValueLimits:
    """The bounds on every value of a program that has this input space and longest loop."""

    space: Box
    iterations: int

    @property
    def parameter(self) -> int:
        low, high = self.space.ranges[0]
        return PARAMETER_ROOM * max(-low, high, high - low, SMALLEST_SCALE)

    @property
    def amount(self) -> int:
        return AMOUNT_ROOM * self.parameter

    def holds_exactly(self, steps: int) -> bool:
        """Return whether a run this long stays exact. Each statement may also end a function."""
        return 2 * steps * self.amount < EXACT

    def allow(self, statement: Statement, expression: Expression) -> bool:
        """Return whether the statement would keep within the limits with this expression."""
        try:
            low, high = self._interval(expression)
        except _OutOfBoundsError:
            return False
        if statement.type == "loop":
            return high <= self.iterations
        return max(-low, high) <= (self.amount if statement.operator else self.parameter)

    def _interval(self, expression: Expression) -> Interval:
        match expression:
            case int():
                return expression, expression
            case str() if input_index(expression) is not None:
                return self.space.ranges[0]
            case str() if expression in COUNTERS:
                return 0, self.iterations
            case str():
                return -self.parameter, self.parameter
            case Call():
                return 0, 0  # The callee's statements are checked themselves.
            case Binary(name, left, right):
                return _binary_interval(name, self._interval(left), self._interval(right))
            case Compound(name, operands):
                return self._compound_interval(
                    name, [self._interval(operand) for operand in operands]
                )

    def _compound_interval(self, name: str, operands: list[Interval]) -> Interval:
        lows, highs = zip(*operands, strict=True)
        match name:
            case "min":
                return min(lows), min(highs)
            case "max":
                return max(lows), max(highs)
            case "clamp" | "choice":
                return min(lows[1:]), max(highs[1:])
            case "distance":
                return 0, max(highs[0] - lows[1], highs[1] - lows[0])
            case "lookup":
                if lows[1] < 0 or highs[1] >= TABLE_LENGTH:
                    raise _OutOfBoundsError
                return -self.parameter, self.parameter
        largest_ratio = max(-lows[1], highs[1])
        return -largest_ratio, largest_ratio


def _binary_interval(name: str, left: Interval, right: Interval) -> Interval:
    if name in COMPARISONS or name in CONNECTIVES:
        return 0, 1
    if name in _ARITHMETIC:
        corners = [_ARITHMETIC[name](a, b) for a in left for b in right]
        return min(corners), max(corners)
    divisor = right[0]
    if divisor < 1 or divisor != right[1] or (name == "%" and left[0] < 0):
        raise _OutOfBoundsError
    return (0, divisor - 1) if name == "%" else (int(left[0] / divisor), int(left[1] / divisor))
