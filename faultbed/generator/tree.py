"""The program tree, in no particular language.

Values are unsigned 32-bit words in the hash style, and signed whole numbers in the decision style.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

VARIABLES = ("a", "b", "c", "d")
WORD = 2**32

StatementType = Literal["assignment", "branch", "loop", "call"]


@dataclass(frozen=True, slots=True)
class Binary:
    operator: str
    left: Expression
    right: Expression


@dataclass(frozen=True, slots=True)
class Call:
    function: str
    arguments: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Compound:
    """A built-in operation of the decision style. `decision/expressions.py` lists them."""

    name: str
    operands: tuple[Expression, ...]


Expression = str | int | Binary | Call | Compound
"""A string is a variable and an integer is a constant."""


@dataclass(frozen=True, slots=True)
class Statement:
    """One line of the program, with one expression that a fault can replace.

    An assignment or call does `target operator= expression`. A branch runs `body` if its
    expression holds and `otherwise` if not. A loop runs `body` `expression` times, and counts them
    in `target` if it has one.
    """

    number: int
    type: StatementType
    function: str
    depth: int
    expression: Expression
    target: str = ""
    operator: str = ""
    body: tuple[Statement, ...] = ()
    otherwise: tuple[Statement, ...] = ()


@dataclass(frozen=True, slots=True)
class Function:
    """A function with no side effects.

    One that `masks` returns a coarse verdict, so a wrong value inside it may go unseen and two
    wrong values may cancel.
    """

    name: str
    body: tuple[Statement, ...]
    masks: bool


@dataclass(frozen=True, slots=True)
class ProgramTree:
    """A program, whose functions call only later ones.

    The input chooses one of the first `operations` roots. A run calls that one, and then
    any roots beyond those.
    """

    functions: tuple[Function, ...]
    roots: tuple[str, ...]
    operations: int
    max_steps: int
    """No run of any variant executes more statements than this."""

    @property
    def common_roots(self) -> tuple[str, ...]:
        """The roots that every run calls."""
        return self.roots[self.operations :] if self.operations > 1 else self.roots

    def statements(self) -> Iterator[Statement]:
        for function in self.functions:
            yield from walk(function.body)


@dataclass(frozen=True, slots=True)
class Block:
    """Statements that always run together. A branch's body has the branch's block as `parent`."""

    statements: tuple[Statement, ...]
    parent: int | None


def blocks(program: ProgramTree) -> list[Block]:
    """Return every block of the program, breadth first."""
    found = [Block(function.body, None) for function in program.functions]
    for index, block in enumerate(found):  # It grows as it goes.
        for statement in block.statements:
            if statement.body:
                found.append(Block(statement.body, index if statement.type == "branch" else None))
            if statement.otherwise:
                found.append(Block(statement.otherwise, None))
    return found


def walk(block: tuple[Statement, ...]) -> Iterator[Statement]:
    """Yield every statement of a block, at any depth."""
    for statement in block:
        yield statement
        yield from walk(statement.body + statement.otherwise)
