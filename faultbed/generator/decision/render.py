"""Renders a decision program. With natural faults, a plain variant is ordinary code."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from faultbed.generator.decision.boxes import input_name
from faultbed.generator.decision.expressions import may_differ, plus
from faultbed.generator.decision.operators import LEFT_OUT
from faultbed.generator.decision.rules import DecisionProgram
from faultbed.generator.decision.spelling import CONNECTIVE, Speller
from faultbed.generator.decision.supplies import NaturalFault
from faultbed.generator.rendering import DRIVEN, INDENT, Form, Renderer, RenderJob, conditional
from faultbed.generator.supply import GeneratedFault
from faultbed.generator.tree import Binary, Expression, Statement

ASSIGNMENT = {"c": "{target} {operator}= {text};", "python": "{target} {operator}= {text}"}
LOOP = {
    "c": "for (number {target} = 0, count = {text}; {target} < count; {target}++) {{",
    "python": "for {target} in range({text}):",
}


@dataclass(frozen=True)
class DecisionRenderer(Renderer):
    template, assignment, loop = "decision", ASSIGNMENT, LOOP

    program: DecisionProgram

    def line_numbers(self, faults: Sequence[GeneratedFault]) -> dict[int, int]:
        return {fault.number: self._line_of[fault.statement.number] for fault in faults}

    def trap_lines(self, faults: Sequence[GeneratedFault], form: Form) -> dict[int, int]:
        """Return the line of each natural trap, by which a plain program tells which one fired."""
        traps = [fault for fault in faults if isinstance(fault, NaturalFault) and fault.traps]
        return self.line_numbers(traps) if form == "plain" else {}

    def edit(self, fault: GeneratedFault) -> list[tuple[int, str, str]]:
        """Return the number, right text and wrong text of each line that the fault changes."""
        body = self.program.rules[fault.statement.function].body
        right = self._block_lines(body, RenderJob("plain", {}, {}))
        wrong = self._block_lines(body, RenderJob("plain", {fault.statement.number: [fault]}, {}))
        lines = enumerate(zip(right, wrong, strict=True), start=self._line_of[body[0].number])
        return [(number, old, new) for number, (old, new) in lines if old != new]

    def spell(self, expression: Expression) -> str:
        return Speller(self.language).spell(expression)

    @cached_property
    def _line_of(self) -> dict[int, int]:
        """The line of each statement, found by marking it with a fault of the same number."""
        marks = [GeneratedFault(s.number, s, 0, "", None) for s in self.program.statements()]
        return super().line_numbers(marks)

    def _block_lines(self, block: tuple[Statement, ...], job: RenderJob) -> Iterator[str]:
        lines = super()._block_lines(block, job)
        if self.language == "python" and all(_is_left_out(statement, job) for statement in block):
            next(lines)
            yield INDENT * (block[0].depth + 1) + "pass"
        yield from lines

    def _statement_lines(self, statement: Statement, indent: str, job: RenderJob) -> Iterator[str]:
        # An omitted statement leaves empty lines, so that no other line moves.
        lines = super()._statement_lines(statement, indent, job)
        return ("" for _ in lines) if _is_left_out(statement, job) else lines

    def _expression(self, statement: Statement, job: RenderJob) -> str:
        speller = Speller(self.language)
        text = speller.spell(statement.expression)
        for fault in job.faults.get(statement.number, ()):
            wrong = speller.trap(fault.number)
            if fault.wrong is not None:
                blamed = None if job.form == "plain" else fault.number
                wrong = Speller(self.language, blamed).spell(fault.wrong, CONNECTIVE)
            if not isinstance(fault, NaturalFault):
                text = conditional(self.language, f"fault({fault.number})", wrong, text)
            elif job.form == "plain" and fault.share == 1:
                text = speller.spell(fault.wrong)
            else:
                text = conditional(self.language, _fires(fault, job.form, speller), wrong, text)
        return text


def _is_left_out(statement: Statement, job: RenderJob) -> bool:
    return job.form == "plain" and any(
        isinstance(fault, NaturalFault) and fault.share == 1 and fault.mutation in LEFT_OUT
        for fault in job.faults.get(statement.number, ())
    )


def _fires(fault: NaturalFault, form: Form, speller: Speller) -> str:
    """Return the condition that the wrong value differs, where no repair has reduced it away."""
    differs = may_differ(fault.statement.expression, fault.wrong)
    name, (low, _) = input_name(fault.axis), fault.box.ranges[fault.axis]
    width = fault.box.width(fault.axis)
    if form in DRIVEN:
        arguments = map(speller.spell, (fault.number, differs, plus(name, -low), width))
        return f"natural({', '.join(arguments)})"
    unrepaired = Binary("<", name, fault.repaired_from)
    if form == "plain":
        return speller.spell(unrepaired)
    fires: Expression = differs if fault.share == 1 else Binary("&&", differs, unrepaired)
    return f"note({fault.number}, {speller.spell(fires)})"
