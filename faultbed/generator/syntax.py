"""Expressions in C and in Python, with the same 32-bit arithmetic in both."""

from collections.abc import Collection, Sequence

from faultbed.generator.faults import GeneratedFault
from faultbed.generator.pairs import Pair
from faultbed.generator.spec import Language
from faultbed.generator.tree import Binary, Call, Expression

COMPARISONS = ("<", ">=")


def guarded(right: Expression, faults: Sequence[GeneratedFault], language: Language) -> str:
    """The right expression behind its faults, on one line so that repairs move no other line."""
    text = _spell(right, language)
    for fault in faults:
        wrong = f"trap({fault.number})" if fault.wrong is None else _spell(fault.wrong, language)
        if language == "c":
            text = f"fault({fault.number}) ? {wrong} : {text}"
        else:
            text = f"{wrong} if fault({fault.number}) else {text}"
    return text


def pair_lines(
    pair: Pair, present: Collection[int], language: Language
) -> list[tuple[str, str, str]]:
    """The text, target and operator of each line. With both faults repaired, it adds 0."""
    both, negation = (" && ", "!") if language == "c" else (" and ", "not ")

    def line(operator: str, guard: Expression, *switches: str) -> tuple[str, str, str]:
        condition = both.join([_spell(guard, language), *switches])
        error = _spell(pair.error, language)
        text = f"{condition} ? {error} : 0" if language == "c" else f"{error} if {condition} else 0"
        return text if switches else "0", pair.statement.target, operator

    first, second = ([f"fault({n})"] if n in present else [] for n in (pair.first, pair.first + 1))
    if pair.kind != "masking":
        return [line("+", pair.guards[0], *first), line("-", pair.guards[1], *second)]
    skip = [negation + switch for switch in first]
    return [line("+", pair.guards[0], *skip, *(second or ["0"] * len(skip)))]


def _spell(expression: Expression, language: Language) -> str:
    match expression:
        case str():
            return expression
        case int() if expression <= 0xFFFF:
            return str(expression)
        case int():
            return f"0x{expression:08x}" + ("u" if language == "c" else "")
        case Call(function, arguments):
            return f"{function}({', '.join(arguments)})"
        case Binary(operator, left, right):
            first = _operand(left, language)
            # Python's integers do not wrap. Assignments mask their result; comparisons must too.
            if operator in COMPARISONS and language == "python":
                first = f"({_spell(left, language)} & WORD)"
            return f"{first} {operator} {_operand(right, language)}"
    raise TypeError(f"The hash style has no {expression}.")


def _operand(expression: Expression, language: Language) -> str:
    text = _spell(expression, language)
    return f"({text})" if isinstance(expression, Binary) else text
