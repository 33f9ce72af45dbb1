"""Writes a decision program as source text. With natural faults, a variant is ordinary code."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

from faultbed.generator.decision.boxes import input_name
from faultbed.generator.decision.forms import differ, over, plus
from faultbed.generator.decision.operators import LEFT_OUT
from faultbed.generator.decision.rules import DecisionProgram
from faultbed.generator.decision.supplies import NaturalFault
from faultbed.generator.decision.syntax import CONNECTIVE, Speller
from faultbed.generator.faults import GeneratedFault
from faultbed.generator.render import DRIVEN, Form, Renderer, RenderJob, TemplateLine
from faultbed.generator.tree import Binary, Expression, Statement

_MARK = re.compile(r"\0(\d+)\0")


class EditedLine(NamedTuple):
    line: int
    right: str
    wrong: str


@dataclass(frozen=True)
class DecisionRenderer(Renderer):
    template: ClassVar[str] = "decision"

    program: DecisionProgram

    def render(
        self,
        faults: Sequence[GeneratedFault],
        stream: int = 0,
        form: Form = "plain",
        **more: object,
    ) -> str:
        traps = [fault for fault in faults if isinstance(fault, NaturalFault) and fault.traps]
        (low, _), width = self.program.space.ranges[0], self.program.space.width(0)
        scaled = Binary("*", plus(input_name(0), -low), self.program.operations)
        usual = {
            "mark": lambda _: "",
            "spell": Speller(self.language).spell,
            "operation": over(scaled, width),
            "trap_lines": self.line_numbers(traps) if form == "plain" else {},
        }
        return super().render(faults, stream, form, **usual | more)

    def line_numbers(self, faults: Sequence[GeneratedFault]) -> dict[int, int]:
        return {fault.number: self._statements_lines[fault.statement.number] for fault in faults}

    def edit(self, fault: GeneratedFault) -> list[EditedLine]:
        """What the fault alone changes. Only its own function is written, for speed."""
        function = self.program.rules[fault.statement.function]
        alone = replace(self, program=replace(self.program, functions=(function,)))
        first = alone.line_numbers([fault])[fault.number] - 1
        count = len(list(self._statement_lines(fault.statement, "", RenderJob("plain", {}, {}))))
        right, wrong = (alone.render(each).splitlines()[first:][:count] for each in ([], [fault]))
        lines = zip(itertools.count(self.line_numbers([fault])[fault.number]), right, wrong)
        return [EditedLine(*line) for line in lines if line[1] != line[2]]

    @cached_property
    def _statements_lines(self) -> dict[int, int]:
        marked = self.render([], mark=lambda statement: f"\0{statement}\0" if statement else "")
        lines = enumerate(marked.splitlines(), start=1)
        return {int(found[1]): line for line, text in lines if (found := _MARK.match(text))}

    def _block_lines(
        self, block: tuple[Statement, ...], draft: RenderJob
    ) -> Iterator[TemplateLine]:
        lines = super()._block_lines(block, draft)
        if all(_is_left_out(statement, draft) for statement in block):
            yield next(lines)._replace(role="nothing")
        yield from lines

    def _statement_lines(
        self, statement: Statement, indent: str, draft: RenderJob
    ) -> Iterator[TemplateLine]:
        """What is left out leaves empty lines, so that no other line moves."""
        lines = super()._statement_lines(statement, indent, draft)
        if not _is_left_out(statement, draft):
            return lines
        ends = ("end", "omitted end")
        return (
            TemplateLine("omitted end" if line.role in ends else "omitted", indent)
            for line in lines
        )

    def _text(self, statement: Statement, faults: Sequence[GeneratedFault], form: Form) -> str:
        """On one line, with the latest fault outermost."""
        speller = Speller(self.language)
        text = speller.spell(statement.expression)
        for fault in faults:
            wrong = speller.trap(fault.number)
            if fault.wrong is not None:
                blamed = None if form == "plain" else fault.number
                wrong = Speller(self.language, blamed).spell(fault.wrong, CONNECTIVE)
            if not isinstance(fault, NaturalFault):
                text = speller.choice(f"fault({fault.number})", wrong, text)
            elif form == "plain" and fault.share == 1:
                text = speller.spell(fault.edit)
            else:
                text = speller.choice(_fires(fault, form, speller), wrong, text)
        return text


def _is_left_out(statement: Statement, draft: RenderJob) -> bool:
    return draft.form == "plain" and any(
        isinstance(fault, NaturalFault) and fault.share == 1 and fault.mutation in LEFT_OUT
        for fault in draft.faults.get(statement.number, ())
    )


def _fires(fault: NaturalFault, form: Form, speller: Speller) -> str:
    """Where the wrong value differs from the right one, and no repair has reduced it away."""
    differs = differ(fault.statement.expression, fault.edit)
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
