"""Fault operators of the decision style: the ways in which people get a statement wrong.

Each yields every wrong expression that it can make of a statement. To add one, write such a
function and list it in `OPERATORS`. The examples are run as tests.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeGuard

from faultbed.generator.decision.forms import (
    COMPARISONS,
    CONNECTIVES,
    NO_GUARD,
    parts,
    plus,
    rewrites,
)
from faultbed.generator.decision.limits import COUNTERS
from faultbed.generator.decision.syntax import Speller
from faultbed.generator.tree import Binary, Call, Compound, Expression, Statement, StatementType

OFF_BY_ONE = {"<": "<=", "<=": "<", ">": ">=", ">=": ">"}
OPPOSITES = {"+": "-", "-": "+", "min": "max", "max": "min", "&&": "||", "||": "&&"}


class Slip(NamedTuple):
    """A statement, the variables that it could use, and how far a wrong threshold is to be out."""

    statement: Statement
    variables: tuple[str, ...] = ()
    shift: int = 1

    @property
    def right(self) -> Expression:
        return self.statement.expression


Operator = Callable[[Slip], Iterable[Expression]]


def missing_assignment(slip: Slip) -> Iterator[Expression]:
    """The statement is left out, which is to add nothing or to keep the old value.

    >>> _shown(missing_assignment, Binary("+", "x1", 5))
    ['0']
    """
    yield 0 if slip.statement.operator else slip.statement.target


def missing_call(slip: Slip) -> Iterator[Expression]:
    """
    >>> _shown(missing_call, Call("f2", ("x1", "rate")))
    ['0']
    """
    yield 0


def missing_special_case(slip: Slip) -> Iterator[Expression]:
    """An `if` that has no `else` is left out, with all that is in it.

    >>> _shown(missing_special_case, Binary(">", "x1", 990))
    ['0']
    """
    if not slip.statement.otherwise:
        yield 0


def missing_condition(slip: Slip) -> Iterator[Expression]:
    """
    >>> _shown(missing_condition, Binary("&&", Binary(">", "x1", 5), Binary("<", "x2", 9)))
    ['x1 > 5', 'x2 < 9']
    """
    if isinstance(slip.right, Binary) and slip.right.operator in CONNECTIVES:
        yield from (slip.right.left, slip.right.right)


def missing_case(slip: Slip) -> Iterator[Expression]:
    """One of two tiers is forgotten.

    >>> _shown(missing_case, Compound("choice", (Binary(">", "x1", 900), 50, "rate")))
    ['rate']
    """
    if isinstance(slip.right, Compound) and slip.right.name == "choice":
        yield Compound("choice", (0, *slip.right.operands[1:]))


def missing_guard(slip: Slip) -> Iterator[Expression]:
    """
    >>> _shown(missing_guard, Compound("ratio", (Binary("!=", "x1", 0), "rate", "x1")))
    ['divide(rate, x1)']
    """
    if is_guarded(slip.right):
        yield Compound("ratio", (NO_GUARD, *slip.right.operands[1:]))


def weak_guard(slip: Slip) -> Iterator[Expression]:
    """It lets through some of the inputs that it should stop.

    >>> _shown(weak_guard, Compound("ratio", (Binary(">=", "x1", 9), "rate", Binary("/", "x1", 9))))
    ['x1 >= 8 ? divide(rate, x1 / 9) : 0']
    """
    match slip.right:
        case Compound("ratio", (Binary(comparison, name, int(edge)), *rest)) if comparison != "!=":
            moved = edge - slip.shift if ">" in comparison else edge + slip.shift
            yield Compound("ratio", (Binary(comparison, name, moved), *rest))


def wrong_threshold(slip: Slip) -> Iterator[Expression]:
    """
    >>> _shown(wrong_threshold, Binary(">", "x1", 500))
    ['x1 > 499', 'x1 > 501']
    """

    def moved(part: Expression) -> Iterator[Expression]:
        if isinstance(part, Binary) and part.operator in COMPARISONS:
            for shift in (-slip.shift, slip.shift):
                yield Binary(part.operator, part.left, _shifted(part.right, shift))

    return rewrites(slip.right, moved)


def wrong_comparison(slip: Slip) -> Iterator[Expression]:
    """
    >>> _shown(wrong_comparison, Binary(">", "x1", 500))
    ['x1 >= 500']
    """
    return _swapped(slip.right, OFF_BY_ONE)


def wrong_operator(slip: Slip) -> Iterator[Expression]:
    """
    >>> _shown(wrong_operator, Compound("max", (Binary("-", "x1", 5), 0)))
    ['min(x1 - 5, 0)', 'max(x1 + 5, 0)']
    """
    return _swapped(slip.right, OPPOSITES)


def wrong_operand(slip: Slip) -> Iterator[Expression]:
    """
    >>> _shown(wrong_operand, Binary("+", "x1", "rate"))
    ['x2 + rate', 'x1 + x2']
    """
    unused = _unused(slip)

    def replaced(part: Expression) -> list[str]:
        return unused if isinstance(part, str) and part not in COUNTERS else []

    return rewrites(slip.right, replaced)


def wrong_constant(slip: Slip) -> Iterator[Expression]:
    """
    >>> _shown(wrong_constant, Binary("*", "x1", 30))
    ['x1 * 15', 'x1 * 45']
    """

    def misread(part: Expression) -> list[int]:
        return [part - part // 2, part + part // 2] if isinstance(part, int) and part > 1 else []

    return rewrites(slip.right, misread)


def wrong_bound(slip: Slip) -> Iterator[Expression]:
    """
    >>> _shown(wrong_bound, Binary("+", "x1", 1))
    ['x1', 'x1 + 2']
    """
    yield from (_shifted(slip.right, -1), _shifted(slip.right, 1))


def wrong_argument(slip: Slip) -> Iterator[Expression]:
    """
    >>> _shown(wrong_argument, Call("f2", ("x1", "rate")))
    ['f2(rate, x1)', 'f2(x2, rate)', 'f2(x1, x2)']
    """
    assert isinstance(slip.right, Call)
    function, (first, second) = slip.right.function, slip.right.arguments
    yield Call(function, (second, first))
    for other in _unused(slip):
        yield from (Call(function, (other, second)), Call(function, (first, other)))


_OF_VALUES = (wrong_operator, wrong_operand, wrong_threshold, wrong_comparison)
OPERATORS: dict[StatementType, tuple[Operator, ...]] = {
    "assignment": (missing_assignment, missing_case, wrong_constant, *_OF_VALUES),
    "branch": (missing_condition, missing_special_case, *_OF_VALUES),
    "loop": (wrong_bound, wrong_operand, wrong_constant),
    "call": (missing_call, wrong_argument),
}
TRAPS: tuple[Operator, ...] = (missing_guard, weak_guard)
WRONG_VALUES: tuple[Operator, ...] = tuple(dict.fromkeys(sum(OPERATORS.values(), ())))
OMISSIONS = tuple(each for each in WRONG_VALUES if each.__name__.startswith("missing"))
TUNABLE: tuple[Operator, ...] = (wrong_threshold, weak_guard)
"""These can be given almost any size, by their slip's `shift`."""
MOVE_A_BOUNDARY: tuple[Operator, ...] = (*TUNABLE, wrong_comparison)


def operator_name(operator: Operator) -> str:
    return operator.__name__.replace("_", " ")


LEFT_OUT = tuple(map(operator_name, (missing_assignment, missing_call, missing_special_case)))
"""The faults that leave a whole statement out of the source."""


def is_guarded(expression: Expression) -> TypeGuard[Compound]:
    return isinstance(expression, Compound) and expression.name == "ratio"


def _unused(slip: Slip) -> list[str]:
    used = {slip.statement.target, *parts(slip.right)}
    return [name for name in slip.variables if name not in used]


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


def _shown(operator: Operator, right: Expression) -> list[str]:
    """For the examples."""
    statement = Statement(1, "assignment", "f1", 0, right, "total", "+")
    return list(map(Speller("c").spell, operator(Slip(statement, ("x1", "x2", "rate")))))
