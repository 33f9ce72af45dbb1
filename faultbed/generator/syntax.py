"""Expressions in C and in Python, with the same 32-bit arithmetic in both."""

from collections.abc import Sequence

from faultbed.generator.faults import Fault
from faultbed.generator.spec import Language
from faultbed.generator.tree import Binary, Call, Expression

COMPARISONS = ("<", ">=")


def guarded(right: Expression, faults: Sequence[Fault], language: Language) -> str:
    """The right expression behind its faults, on one line so that repairs move no other line."""
    text = _spell(right, language)
    for fault in faults:
        wrong = f"trap({fault.number})" if fault.wrong is None else _spell(fault.wrong, language)
        if language == "c":
            text = f"fault({fault.number}) ? {wrong} : {text}"
        else:
            text = f"{wrong} if fault({fault.number}) else {text}"
    return text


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


def _operand(expression: Expression, language: Language) -> str:
    text = _spell(expression, language)
    return f"({text})" if isinstance(expression, Binary) else text
