"""A program of the decision style, with what is known of it before it runs."""

from collections.abc import Mapping
from dataclasses import dataclass

from faultbed.generator.decision.boxes import Box, input_name
from faultbed.generator.decision.forms import over, plus
from faultbed.generator.tree import Binary, Expression, Function, ProgramTree, Statement

TABLE_LENGTH = 8


@dataclass(frozen=True, slots=True)
class Rule(Function):
    """It keeps its `parameters` near the inputs' range, adds up a `total`, and returns `result`."""

    parameters: tuple[str, ...]
    total: str
    result: Expression


@dataclass(frozen=True, slots=True)
class DecisionSite:
    """A statement. The correct program reaches it only on inputs in `box`, which may be empty.

    `reach` is a rough guess at the share of all inputs that do.
    """

    statement: Statement
    box: Box | None
    reach: float


@dataclass(frozen=True, slots=True)
class DecisionProgram(ProgramTree):
    """The first input's range chooses the operation. The output is the size of the roots' sum."""

    rules: Mapping[str, Rule]
    space: Box
    tables: Mapping[str, tuple[int, ...]]
    sites: Mapping[int, DecisionSite]
    """By the statement's number."""
    most_iterations: int

    @property
    def input_names(self) -> list[str]:
        return [input_name(place) for place in range(len(self.space.ranges))]

    @property
    def operation(self) -> Expression:
        """The expression that picks the operation from the first input."""
        low, _ = self.space.ranges[0]
        return over(Binary("*", plus(input_name(0), -low), self.operations), self.space.width(0))

    @property
    def root_arguments(self) -> tuple[str, str]:
        names = self.input_names
        return names[-2 % len(names)], names[-1]
