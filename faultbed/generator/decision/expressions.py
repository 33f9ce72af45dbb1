"""The expressions of the decision style, and ways to take them apart.

A `Binary` adds, subtracts, multiplies, divides towards zero, takes a remainder, compares, or joins
two conditions. A `Compound` is one of these:

    min(a, b), max(a, b), distance(a, b), clamp(value, low, high)
    choice(condition, a, b)
    lookup(table, index)
    ratio(guard, numerator, divisor)    0 where the guard does not hold
"""

from collections.abc import Callable, Iterable, Iterator

from faultbed.generator.tree import Binary, Call, Compound, Expression

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONNECTIVES = ("&&", "||")
NO_GUARD = 1

Rewrite = Callable[[Expression], Iterable[Expression]]


def plus(expression: Expression, constant: int) -> Expression:
    """
    >>> plus("x1", -5), plus("x1", 0)
    (Binary(operator='-', left='x1', right=5), 'x1')
    """
    if not constant:
        return expression
    return Binary("+" if constant > 0 else "-", expression, abs(constant))


def over(expression: Expression, divisor: int) -> Expression:
    return expression if divisor == 1 else Binary("/", expression, divisor)


def parts(expression: Expression) -> Iterator[Expression]:
    """Yield the expression and all its subexpressions."""
    yield expression
    match expression:
        case Binary(_, left, right):
            yield from parts(left)
            yield from parts(right)
        case Compound(_, operands) | Call(_, operands):
            for operand in operands:
                yield from parts(operand)


def rewrites(expression: Expression, rewrite: Rewrite) -> Iterator[Expression]:
    """Yield the expression with one part replaced, for each replacement that `rewrite` offers.

    A table's name, a guard and a divisor that is guarded are left alone.
    """
    yield from rewrite(expression)
    match expression:
        case Binary(operator, left, right):
            yield from (Binary(operator, new, right) for new in rewrites(left, rewrite))
            yield from (Binary(operator, left, new) for new in rewrites(right, rewrite))
        case Compound(name, operands):
            for place in [1] if name in ("lookup", "ratio") else range(len(operands)):
                for new in rewrites(operands[place], rewrite):
                    yield Compound(name, (*operands[:place], new, *operands[place + 1 :]))


def changed_conditions(
    right: Expression, wrong: Expression
) -> tuple[Expression, Expression] | None:
    """Return both conditions, if the values differ only in that of a choice or a ratio."""
    if not (isinstance(right, Compound) and isinstance(wrong, Compound)):
        return None
    same_but_for_it = (right.name, right.operands[1:]) == (wrong.name, wrong.operands[1:])
    if same_but_for_it and right.name in ("choice", "ratio"):
        return right.operands[0], wrong.operands[0]
    return None


def may_differ(right: Expression, wrong: Expression) -> Expression:
    """Return a condition that holds wherever two values may differ. It cannot call or trap."""
    if isinstance(right, Call):
        if not isinstance(wrong, Call):
            return 1
        arguments = zip(right.arguments, wrong.arguments, strict=True)
        return next(Binary("!=", one, other) for one, other in arguments if one != other)
    return Binary("!=", *(changed_conditions(right, wrong) or (right, wrong)))
