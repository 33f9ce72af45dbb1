"""Fault operators of the decision style: the ways in which people get a statement wrong.

Each yields every wrong expression that it can make of a statement. To add one, write such a
function and list it in `OPERATORS`. The examples are run as tests.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeGuard

from faultbed.generator.decision.expressions import (
    COMPARISONS,
    CONNECTIVES,
    NO_GUARD,
    parts,
    plus,
    rewrites,
)
from faultbed.generator.decision.spelling import Speller
from faultbed.generator.decision.value_limits import COUNTERS
from faultbed.generator.tree import Binary, Call, Compound, Expression, Statement, StatementType

OFF_BY_ONE = {"<": "<=", "<=": "<", ">": ">=", ">=": ">"}
OPPOSITES = {"+": "-", "-": "+", "min": "max", "max": "min", "&&": "||", "||": "&&"}


class FaultContext(NamedTuple):
    """A statement, the variables that it could use, and how far a wrong threshold is to be out."""

    statement: Statement
    variables: tuple[str, ...] = ()
    shift: int = 1

    @property
    def right(self) -> Expression:
        return self.statement.expression


Operator = Callable[[FaultContext], Iterable[Expression]]


def missing_assignment(context: FaultContext) -> Iterator[Expression]:
    """Leave the statement out, which is to add nothing or to keep the old value.

    >>> _apply(missing_assignment, Binary("+", "x1", 5))
    ['0']
    """
    yield 0 if context.statement.operator else context.statement.target


def missing_call(context: FaultContext) -> Iterator[Expression]:
    """
    >>> _apply(missing_call, Call("f2", ("x1", "rate")))
    ['0']
    """
    yield 0


def missing_special_case(context: FaultContext) -> Iterator[Expression]:
    """Leave out an `if` that has no `else`, with all that is in it.

    >>> _apply(missing_special_case, Binary(">", "x1", 990))
    ['0']
    """
    if not context.statement.otherwise:
        yield 0


def missing_condition(context: FaultContext) -> Iterator[Expression]:
    """
    >>> _apply(missing_condition, Binary("&&", Binary(">", "x1", 5), Binary("<", "x2", 9)))
    ['x1 > 5', 'x2 < 9']
    """
    if isinstance(context.right, Binary) and context.right.operator in CONNECTIVES:
        yield from (context.right.left, context.right.right)


def missing_case(context: FaultContext) -> Iterator[Expression]:
    """Forget one of two tiers.

    >>> _apply(missing_case, Compound("choice", (Binary(">", "x1", 900), 50, "rate")))
    ['rate']
    """
    if isinstance(context.right, Compound) and context.right.name == "choice":
        yield Compound("choice", (0, *context.right.operands[1:]))


def missing_guard(context: FaultContext) -> Iterator[Expression]:
    """
    >>> _apply(missing_guard, Compound("ratio", (Binary("!=", "x1", 0), "rate", "x1")))
    ['divide(rate, x1)']
    """
    if is_guarded(context.right):
        yield Compound("ratio", (NO_GUARD, *context.right.operands[1:]))


def weak_guard(context: FaultContext) -> Iterator[Expression]:
    """Move a guard, so that it lets through some of the inputs that it should stop.

    >>> _apply(weak_guard, Compound("ratio", (Binary(">=", "x1", 9), "rate", Binary("/", "x1", 9))))
    ['x1 >= 8 ? divide(rate, x1 / 9) : 0']
    """
    match context.right:
        case Compound("ratio", (Binary(comparison, name, int(edge)), *rest)) if comparison != "!=":
            moved = edge - context.shift if ">" in comparison else edge + context.shift
            yield Compound("ratio", (Binary(comparison, name, moved), *rest))


def wrong_threshold(context: FaultContext) -> Iterator[Expression]:
    """
    >>> _apply(wrong_threshold, Binary(">", "x1", 500))
    ['x1 > 499', 'x1 > 501']
    """

    def moved(part: Expression) -> Iterator[Expression]:
        if isinstance(part, Binary) and part.operator in COMPARISONS:
            for shift in (-context.shift, context.shift):
                yield Binary(part.operator, part.left, _shifted(part.right, shift))

    return rewrites(context.right, moved)


def wrong_comparison(context: FaultContext) -> Iterator[Expression]:
    """
    >>> _apply(wrong_comparison, Binary(">", "x1", 500))
    ['x1 >= 500']
    """
    return _swapped(context.right, OFF_BY_ONE)


def wrong_operator(context: FaultContext) -> Iterator[Expression]:
    """
    >>> _apply(wrong_operator, Compound("max", (Binary("-", "x1", 5), 0)))
    ['min(x1 - 5, 0)', 'max(x1 + 5, 0)']
    """
    return _swapped(context.right, OPPOSITES)


def wrong_operand(context: FaultContext) -> Iterator[Expression]:
    """
    >>> _apply(wrong_operand, Binary("+", "x1", "rate"))
    ['x2 + rate', 'x1 + x2']
    """
    unused = _unused(context)

    def replaced(part: Expression) -> list[str]:
        return unused if isinstance(part, str) and part not in COUNTERS else []

    return rewrites(context.right, replaced)


def wrong_constant(context: FaultContext) -> Iterator[Expression]:
    """
    >>> _apply(wrong_constant, Binary("*", "x1", 30))
    ['x1 * 15', 'x1 * 45']
    """

    def misread(part: Expression) -> list[int]:
        return [part - part // 2, part + part // 2] if isinstance(part, int) and part > 1 else []

    return rewrites(context.right, misread)


def wrong_bound(context: FaultContext) -> Iterator[Expression]:
    """
    >>> _apply(wrong_bound, Binary("+", "x1", 1))
    ['x1', 'x1 + 2']
    """
    yield from (_shifted(context.right, -1), _shifted(context.right, 1))


def wrong_argument(context: FaultContext) -> Iterator[Expression]:
    """
    >>> _apply(wrong_argument, Call("f2", ("x1", "rate")))
    ['f2(rate, x1)', 'f2(x2, rate)', 'f2(x1, x2)']
    """
    assert isinstance(context.right, Call)
    function, (first, second) = context.right.function, context.right.arguments
    yield Call(function, (second, first))
    for other in _unused(context):
        yield from (Call(function, (other, second)), Call(function, (first, other)))


_VALUE_OPERATORS = (wrong_operator, wrong_operand, wrong_threshold, wrong_comparison)
OPERATORS: dict[StatementType, tuple[Operator, ...]] = {
    "assignment": (missing_assignment, missing_case, wrong_constant, *_VALUE_OPERATORS),
    "branch": (missing_condition, missing_special_case, *_VALUE_OPERATORS),
    "loop": (wrong_bound, wrong_operand, wrong_constant),
    "call": (missing_call, wrong_argument),
}
TRAPS: tuple[Operator, ...] = (missing_guard, weak_guard)
WRONG_VALUES: tuple[Operator, ...] = tuple(dict.fromkeys(sum(OPERATORS.values(), ())))
OMISSIONS = tuple(each for each in WRONG_VALUES if each.__name__.startswith("missing"))
TUNABLE: tuple[Operator, ...] = (wrong_threshold, weak_guard)
"""The operators whose faults can be given almost any size, by the context's `shift`."""
BOUNDARY_OPERATORS: tuple[Operator, ...] = (*TUNABLE, wrong_comparison)


def operator_name(operator: Operator) -> str:
    return operator.__name__.replace("_", " ")


LEFT_OUT = tuple(map(operator_name, (missing_assignment, missing_call, missing_special_case)))
"""The faults that leave a whole statement out of the source."""


def is_guarded(expression: Expression) -> TypeGuard[Compound]:
    return isinstance(expression, Compound) and expression.name == "ratio"


def _unused(context: FaultContext) -> list[str]:
    used = {context.statement.target, *parts(context.right)}
    return [name for name in context.variables if name not in used]


def _shifted(expression: Expression, shift: int) -> Expression:
    match expression:
        case int():
            return expression + shift
        case Binary("+", left, int(constant)):
            return plus(left, shift + constant)
        case Binary("-", left, int(constant)):
            return plus(left, shift - constant)
    return plus(expression, shift)


def _swapped(expression: Expression, swaps: dict[str, str]) -> Iterator[Expression]:
    def swapped(part: Expression) -> Iterator[Expression]:
        if isinstance(part, Binary) and part.operator in swaps:
            yield Binary(swaps[part.operator], part.left, part.right)
        elif isinstance(part, Compound) and part.name in swaps:
            yield Compound(swaps[part.name], part.operands)

    return rewrites(expression, swapped)


def _apply(operator: Operator, right: Expression) -> list[str]:
    """Return in C what an operator makes of an expression, for the doctests."""
    statement = Statement(1, "assignment", "f1", 0, right, "total", "+")
    return list(map(Speller("c").spell, operator(FaultContext(statement, ("x1", "x2", "rate")))))
