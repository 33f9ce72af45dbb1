"""Renders a hash program, with the same 32-bit arithmetic in C and in Python."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from faultbed.generator.hash.pairs import OWN_LINES, Pair
from faultbed.generator.rendering import INDENT, Renderer, RenderJob, conditional
from faultbed.generator.tree import Binary, Call, Expression, Function, Statement

LARGEST_DECIMAL = 0xFFFF
ASSIGNMENT = {
    "c": "{target} {operator}= {text};",
    "python": "{target} = ({target} {operator} ({text})) & WORD",
}
LOOP = {"c": "for (word i = {text}; i > 0; i--) {{", "python": "for _ in range({text}):"}


@dataclass(frozen=True)
class HashRenderer(Renderer):
    template, assignment, loop = "hash", ASSIGNMENT, LOOP

    pairs: Sequence[Pair] = ()

    def _expression(self, statement: Statement, job: RenderJob) -> str:
        text = self._spell(statement.expression)
        for fault in job.faults.get(statement.number, ()):
            wrong = f"trap({fault.number})" if fault.wrong is None else self._spell(fault.wrong)
            text = conditional(self.language, f"fault({fault.number})", wrong, text)
        return text

    def _function_lines(self, function: Function, job: RenderJob) -> Iterator[str]:
        if function.name == self.program.roots[0]:
            present = {fault.number for fault in job.faults.get(OWN_LINES, ())}
            for pair in self.pairs:
                yield from self._pair_lines(pair, present)
        yield from super()._function_lines(function, job)

    def _pair_lines(self, pair: Pair, present: Collection[int]) -> list[str]:
        """Return the pair's own lines. With both of its faults repaired, they add 0."""
        both, negation = (" && ", "!") if self.language == "c" else (" and ", "not ")

        def line(operator: str, guard: Expression, *switches: str) -> str:
            condition = both.join([self._spell(guard), *switches])
            error = conditional(self.language, condition, self._spell(pair.error), "0")
            return INDENT + ASSIGNMENT[self.language].format(
                target=pair.statement.target, operator=operator, text=error if switches else "0"
            )

        first, second = ([f"fault({n})"] if n in present else [] for n in pair.faults)
        if pair.kind != "masking":
            return [line("+", pair.guards[0], *first), line("-", pair.guards[1], *second)]
        skip = [negation + switch for switch in first]
        return [line("+", pair.guards[0], *skip, *(second or ["0"] * len(skip)))]

    def _spell(self, expression: Expression) -> str:
        match expression:
            case int() if expression > LARGEST_DECIMAL:
                return f"0x{expression:08x}" + ("u" if self.language == "c" else "")
            case Call(function, arguments):
                return f"{function}({', '.join(arguments)})"
            # Python's integers do not wrap. Assignments mask their result; comparisons must too.
            case Binary("<" | ">=" as operator, left, right) if self.language == "python":
                return f"({self._spell(left)} & WORD) {operator} {self._operand(right)}"
            case Binary(operator, left, right):
                return f"{self._operand(left)} {operator} {self._operand(right)}"
        return str(expression)

    def _operand(self, expression: Expression) -> str:
        text = self._spell(expression)
        return f"({text})" if isinstance(expression, Binary) else text
