"""Renders a program with some of its faults as C or Python source, for either style.

This module writes the functions' bodies, and a template in `templates/` writes the rest.
"""

import functools
import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple

import jinja2

from faultbed.generator.spec import LanguageName
from faultbed.generator.supply import GeneratedFault
from faultbed.generator.tree import Function, ProgramTree, Statement, blocks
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

SUFFIXES: dict[LanguageName, str] = {"c": "c", "python": "py"}
INDENT = "    "
BRANCH = {"c": "if ({text}) {{", "python": "if {text}:"}
ELSE = {"c": "} else {", "python": "else:"}
PROBE = {"c": "fault({});", "python": "fault({})"}
COUNT_STEPS = {"c": "step({});", "python": "steps[0] += {}"}


class RenderJob(NamedTuple):
    """A variant in one form. Its faults and probes are keyed by statement number."""

    form: Form
    faults: Mapping[int, Sequence[GeneratedFault]]
    probes: Mapping[int, int]


@dataclass(frozen=True)
class Renderer(ABC):
    """Renders variants of one program. Its header lists `settings`, from which it was drawn.

    A style gives the name of its `template`, and the format of its other lines in each language.
    """

    template: ClassVar[str]
    assignment: ClassVar[Mapping[str, str]]
    loop: ClassVar[Mapping[str, str]]

    program: ProgramTree
    language: LanguageName
    seed: int
    settings: Mapping[str, Mapping[str, object]]
    natural: bool = field(default=False, kw_only=True)

    def render(
        self, faults: Sequence[GeneratedFault], stream: int = 0, form: Form = "plain"
    ) -> str:
        """Return the source of the variant that has just these faults and reads `stream`."""
        by_statement = defaultdict(list)
        for fault in faults:
            by_statement[fault.statement.number].append(fault)
        probed = blocks(self.program) if form == "probed" else []
        probes = {block.statements[0].number: n for n, block in enumerate(probed, start=1)}
        job = RenderJob(form, by_statement, probes)
        functions = [
            (function, "\n".join(self._function_lines(function, job)))
            for function in reversed(self.program.functions)
        ]
        template = _templates().get_template(f"{self.template}.{SUFFIXES[self.language]}.j2")
        return template.render(
            **vars(self),
            renderer=self,
            version=__version__,
            functions=functions,
            faults=faults,
            stream=stream,
            form=form,
            driven=form in DRIVEN,
        )

    def line_numbers(self, faults: Sequence[GeneratedFault]) -> dict[int, int]:
        """Return the line of each fault in the plain form. It is the same in every variant."""
        lines = enumerate(self.render(faults).splitlines(), start=1)
        return {int(n): line for line, text in lines for n in re.findall(r"fault\((\d+)\)", text)}

    @abstractmethod
    def _expression(self, statement: Statement, job: RenderJob) -> str:
        """Return an expression with its faults, on one line so that a repair moves no other."""

    def _function_lines(self, function: Function, job: RenderJob) -> Iterator[str]:
        return self._block_lines(function.body, job)

    def _block_lines(self, block: tuple[Statement, ...], job: RenderJob) -> Iterator[str]:
        indent = INDENT * (block[0].depth + 1)
        if job.probes:
            yield indent + PROBE[self.language].format(job.probes[block[0].number])
        for stretch in _stretches(block, job.faults):
            if job.form in COUNTING:
                yield indent + COUNT_STEPS[self.language].format(len(stretch))
            for statement in stretch:
                yield from self._statement_lines(statement, indent, job)

    def _statement_lines(self, statement: Statement, indent: str, job: RenderJob) -> Iterator[str]:
        line = {"branch": BRANCH, "loop": self.loop}.get(statement.type, self.assignment)
        yield indent + line[self.language].format(
            target=statement.target,
            operator=statement.operator,
            text=self._expression(statement, job),
        )
        if statement.body:
            yield from self._block_lines(statement.body, job)
            if statement.otherwise:
                yield indent + ELSE[self.language]
                yield from self._block_lines(statement.otherwise, job)
            if self.language == "c":
                yield indent + "}"


def conditional(language: LanguageName, condition: str, chosen: str, otherwise: str) -> str:
    if language == "c":
        return f"{condition} ? {chosen} : {otherwise}"
    return f"{chosen} if {condition} else {otherwise}"


def _stretches(
    block: tuple[Statement, ...], faulty: Container[int]
) -> Iterator[tuple[Statement, ...]]:
    """Cut a block after each statement that may trap, so that steps counted ahead are exact."""
    start = 0
    for end, statement in enumerate(block, start=1):
        if statement.type != "assignment" or statement.number in faulty or end == len(block):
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
