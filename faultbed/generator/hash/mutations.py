"""Fault operators of the hash style: the ways in which a statement of each type can be wrong.

To add one, write a function from the right expression to a wrong one and list it in `MUTATIONS`.
The examples are run as tests.
"""

from collections.abc import Callable
from dataclasses import replace

from faultbed.generator.tree import VARIABLES, Binary, Call, Expression, StatementType
from faultbed.support.random_streams import Draws

Mutation = Callable[[Expression, Draws], Expression]


def wrong_operator(right: Expression, draws: Draws) -> Expression:
    """
    >>> wrong_operator(Binary("+", "a", "b"), Draws(1)).operator in ("-", "^")
    True
    """
    assert isinstance(right, Binary)
    return replace(right, operator=draws.choice([op for op in "+-^" if op != right.operator]))


def wrong_operand(right: Expression, draws: Draws) -> Expression:
    """Replace the first variable with another.

    >>> wrong_operand(Binary("*", "a", 5), Draws(1)).left in ("b", "c", "d")
    True
    """
    if isinstance(right, Binary):
        return replace(right, left=wrong_operand(right.left, draws))
    return draws.choice([name for name in VARIABLES if name != right])


def wrong_constant(right: Expression, draws: Draws) -> Expression:
    """Flip one bit of the first constant. It is a low bit, so a shift stays below 32.

    >>> wrong_constant(Binary(">>", "a", 8), Draws(1)).right in (9, 10, 12)
    True
    """
    assert isinstance(right, Binary)
    if isinstance(right.right, int):
        return replace(right, right=right.right ^ (1 << draws.integer(0, 2)))
    return replace(right, left=wrong_constant(right.left, draws))


def negated_condition(right: Expression, draws: Draws) -> Expression:
    """
    >>> negated_condition(Binary("<", "a", 8), Draws(1))
    Binary(operator='>=', left='a', right=8)
    """
    assert isinstance(right, Binary)
    return replace(right, operator=">=")


def wrong_threshold(right: Expression, draws: Draws) -> Expression:
    """
    >>> wrong_threshold(Binary("<", "a", 8), Draws(1))
    Binary(operator='<', left='a', right=4)
    """
    assert isinstance(right, Binary)
    assert isinstance(right.right, int)
    return replace(right, right=right.right // 2)


def wrong_bound(right: Expression, draws: Draws) -> Expression:
    """Make one iteration too many or too few, but never fewer than none.

    >>> wrong_bound(Binary("+", "a", 0), Draws(1))
    Binary(operator='+', left='a', right=1)
    """
    if isinstance(right, Binary):
        return replace(right, right=wrong_bound(right.right, draws))
    assert isinstance(right, int)
    return right - 1 if right and draws.chance(0.5) else right + 1


def wrong_argument(right: Expression, draws: Draws) -> Expression:
    """
    >>> wrong_argument(Call("f2", ("a", "b", "c")), Draws(1))
    Call(function='f2', arguments=('a', 'c', 'b'))
    """
    assert isinstance(right, Call)
    first, second, third = right.arguments
    return replace(right, arguments=(first, third, second))


def missing_call(right: Expression, draws: Draws) -> Expression:
    """
    >>> missing_call(Call("f2", ("a", "b", "c")), Draws(1))
    0
    """
    return 0


MUTATIONS: dict[StatementType, tuple[Mutation, ...]] = {
    "assignment": (wrong_operator, wrong_operand, wrong_constant),
    "branch": (negated_condition, wrong_operand, wrong_threshold),
    "loop": (wrong_bound,),
    "call": (wrong_argument, missing_call),
}
