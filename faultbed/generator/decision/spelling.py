"""Spells the decision style's expressions in C and in Python, with the same arithmetic in both."""

from dataclasses import dataclass

from faultbed.generator.decision.expressions import COMPARISONS, CONNECTIVES, NO_GUARD
from faultbed.generator.rendering import conditional
from faultbed.generator.spec import LanguageName
from faultbed.generator.tree import Binary, Call, Compound, Expression

CHOICE, CONNECTIVE, COMPARISON, SUM, PRODUCT, ATOM = range(6)
_BINDING = {
    **dict.fromkeys(CONNECTIVES, CONNECTIVE),
    **dict.fromkeys(COMPARISONS, COMPARISON),
    **dict.fromkeys("+-", SUM),
    **dict.fromkeys("*/%", PRODUCT),
}
_PYTHON_WORDS = {"&&": "and", "||": "or"}


@dataclass(frozen=True, slots=True)
class Speller:
    """Spells expressions. A division by zero names the `blamed` fault, or else its line tells."""

    language: LanguageName
    blamed: int | None = None

    def spell(self, expression: Expression, binding: int = CHOICE) -> str:
        """Spell an expression, in brackets unless it binds at least as tightly as `binding`.

        >>> mean = Binary("/", Binary("+", "x1", "x2"), 2)
        >>> Speller("c").spell(mean), Speller("python").spell(mean)
        ('(x1 + x2) / 2', 'int((x1 + x2) / 2)')
        """
        text, tightness = self._text_and_binding(expression)
        return text if tightness >= binding else f"({text})"

    def trap(self, fault: int) -> str:
        return f"(number)trap({fault})" if self.language == "c" else f"trap({fault})"

    def _text_and_binding(self, expression: Expression) -> tuple[str, int]:
        match expression:
            case str() | int():
                return str(expression), ATOM
            case Binary(operator, left, right):
                return self._binary(operator, left, right)
            case Compound("lookup", (table, index)):
                return f"{table}[{self.spell(index)}]", ATOM
            case Compound("choice", (0, _, otherwise)):
                return self._text_and_binding(otherwise)
            case Compound("choice", operands):
                texts = [self.spell(each, CONNECTIVE) for each in operands]
                return conditional(self.language, *texts), CHOICE
            case Compound("ratio", (guard, numerator, divisor)):
                quotient = self._quotient(numerator, divisor)
                if guard == NO_GUARD:
                    return quotient, ATOM
                return conditional(self.language, self.spell(guard), quotient, "0"), CHOICE
            case Compound(name, operands) | Call(name, operands):
                return f"{name}({', '.join(map(self.spell, operands))})", ATOM

    def _binary(self, operator: str, left: Expression, right: Expression) -> tuple[str, int]:
        binding = _BINDING[operator]
        first = self.spell(left, binding if binding >= SUM else binding + 1)
        second = self.spell(right, binding + 1)
        if self.language == "c":
            return f"{first} {operator} {second}", binding
        text = f"{first} {_PYTHON_WORDS.get(operator, operator)} {second}"
        # Python's // rounds down, where C's division rounds towards zero.
        return (f"int({text})", ATOM) if operator == "/" else (text, binding)

    def _quotient(self, numerator: Expression, divisor: Expression) -> str:
        if self.blamed:
            quotient = self.spell(Binary("/", numerator, divisor))
            divides = self.spell(Binary("!=", divisor, 0))
            return f"({conditional(self.language, divides, quotient, self.trap(self.blamed))})"
        if self.language == "c":
            return f"divide({self.spell(numerator)}, {self.spell(divisor)})"
        return self.spell(Binary("/", numerator, divisor))
