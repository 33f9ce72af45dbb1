"""Writes a program with some of its faults as source text."""

import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import jinja2

from faultbed.generator.faults import GeneratedFault
from faultbed.generator.pairs import OWN_LINES, Pair
from faultbed.generator.spec import Language
from faultbed.generator.syntax import guarded, pair_lines
from faultbed.generator.tree import ProgramTree, Statement, blocks
from faultbed.support.settings import to_toml
from faultbed.support.version import __version__

Form = Literal["plain", "traced", "switched", "uncounted", "probed"]
"""
plain: a whole program, for people to read and run.
traced: the same, printing after each output the statements executed and the faults that fired.
switched: the functions alone, for the harness to link with its driver.
uncounted: the same, but it does not count the statements executed, and so is an eighth faster.
probed: the same, with fault(n) at the start of the nth block, whose encounters give the coverage.
"""
DRIVEN: tuple[Form, ...] = ("switched", "uncounted", "probed")
COUNTING: tuple[Form, ...] = ("traced", "switched")

SUFFIXES: dict[Language, str] = {"c": "c", "python": "py"}


class TemplateLine(NamedTuple):
    """`role` is a statement's type, or else what the template is to write there."""

    role: str
    indent: str
    text: str = ""
    target: str = ""
    operator: str = ""
    statement: int = 0


class RenderJob(NamedTuple):
    """A variant in one form. Its faults and probes are listed by their statements' numbers."""

    form: Form
    faults: Mapping[int, Sequence[GeneratedFault]]
    probes: Mapping[int, int]


@dataclass(frozen=True)
class Renderer:
    """`settings` holds the tables that the program was drawn from, for its header."""

    template: ClassVar[str] = "program"

    program: ProgramTree
    language: Language
    seed: int
    settings: Mapping[str, Mapping[str, object]]
    pairs: Sequence[Pair] = ()
    natural: bool = False

    def render(
        self,
        faults: Sequence[GeneratedFault],
        stream: int = 0,
        form: Form = "plain",
        **more: object,
    ) -> str:
        """The variant that has just these faults, reading its inputs from `stream`."""
        sites = defaultdict(list)
        for fault in faults:
            sites[fault.statement.number].append(fault)
        probed = blocks(self.program) if form == "probed" else []
        probes = {block.statements[0].number: n for n, block in enumerate(probed, start=1)}
        present = {fault.number for fault in sites.pop(OWN_LINES, ())}
        opening = [
            TemplateLine("assignment", "    ", *line)
            for pair in self.pairs
            for line in pair_lines(pair, present, self.language)
        ]
        functions = []
        for function in reversed(self.program.functions):
            first = opening if function.name == self.program.roots[0] else []
            lines = self._block_lines(function.body, RenderJob(form, sites, probes))
            functions.append((function, itertools.chain(first, lines)))
        template = _templates().get_template(f"{self.template}.{SUFFIXES[self.language]}.j2")
        return template.render(
            **vars(self),
            **more,
            version=__version__,
            functions=functions,
            faults=faults,
            stream=stream,
            form=form,
            driven=form in DRIVEN,
        )

    def line_numbers(self, faults: Sequence[GeneratedFault]) -> dict[int, int]:
        """The line of each fault in the plain form. It is the same in every variant."""
        lines = enumerate(self.render(faults).splitlines(), start=1)
        return {int(n): line for line, text in lines for n in re.findall(r"fault\((\d+)\)", text)}

    def _block_lines(
        self, block: tuple[Statement, ...], draft: RenderJob
    ) -> Iterator[TemplateLine]:
        indent = "    " * (block[0].depth + 1)
        if draft.probes:
            yield TemplateLine("probe", indent, str(draft.probes[block[0].number]))
        for stretch in _stretches(block, draft.faults):
            if draft.form in COUNTING:
                yield TemplateLine("steps", indent, str(len(stretch)))
            for statement in stretch:
                yield from self._statement_lines(statement, indent, draft)

    def _statement_lines(
        self, statement: Statement, indent: str, draft: RenderJob
    ) -> Iterator[TemplateLine]:
        text = self._text(statement, draft.faults.get(statement.number, ()), draft.form)
        yield TemplateLine(
            statement.type, indent, text, statement.target, statement.operator, statement.number
        )
        if statement.body:
            yield from self._block_lines(statement.body, draft)
            if statement.otherwise:
                yield TemplateLine("else", indent)
                yield from self._block_lines(statement.otherwise, draft)
            yield TemplateLine("end", indent)

    def _text(self, statement: Statement, faults: Sequence[GeneratedFault], form: Form) -> str:
        return guarded(statement.expression, faults, self.language)


def _stretches(
    block: tuple[Statement, ...], sites: Mapping[int, Sequence[GeneratedFault]]
) -> Iterator[tuple[Statement, ...]]:
    """Cut a block after each statement that may trap, so that steps counted ahead are exact."""
    start = 0
    for end, statement in enumerate(block, start=1):
        if statement.type != "assignment" or statement.number in sites or end == len(block):
            yield block[start:end]
            start = end


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("faultbed.generator"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["toml"] = to_toml
    return environment
