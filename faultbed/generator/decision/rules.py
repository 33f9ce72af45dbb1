"""The tree of a decision program, with what is known of it before it runs."""

from collections.abc import Mapping
from dataclasses import dataclass

from faultbed.generator.decision.boxes import Box, input_name
from faultbed.generator.decision.expressions import over, plus
from faultbed.generator.tree import Binary, Expression, Function, ProgramTree, Statement

TABLE_LENGTH = 8


@dataclass(frozen=True, slots=True)
class DecisionFunction(Function):
    """A function that updates its `parameters`, adds up a `total`, and returns `result`."""

    parameters: tuple[str, ...]
    total: str
    result: Expression


@dataclass(frozen=True, slots=True)
class DecisionSite:
    """A statement, which the correct program reaches only on inputs in `box`, if any.

    `reach` is a rough guess at the share of all inputs that do.
    """

    statement: Statement
    box: Box | None
    reach: float


@dataclass(frozen=True, slots=True)
class DecisionProgram(ProgramTree):
    """A program whose first input picks the operation, and which outputs abs(sum of its roots)."""

    rules: Mapping[str, DecisionFunction]
    space: Box
    tables: Mapping[str, tuple[int, ...]]
    sites: Mapping[int, DecisionSite]
    """By the statement's number."""
    most_iterations: int

    @property
    def input_names(self) -> list[str]:
        return [input_name(axis) for axis in range(len(self.space.ranges))]

    @property
    def operation(self) -> Expression:
        """The expression that picks the operation from the first input."""
        low, _ = self.space.ranges[0]
        return over(Binary("*", plus(input_name(0), -low), self.operations), self.space.width(0))

    @property
    def root_arguments(self) -> tuple[str, str]:
        names = self.input_names
        return names[-2 % len(names)], names[-1]
