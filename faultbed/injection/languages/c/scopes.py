"""The variables of a C function, and which of them surely have a value.

A fault that reads a variable which was never set has no one result: it depends on the build. So
no operator leaves out a first assignment, or uses a variable before it.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from tree_sitter import Node

from faultbed.injection.languages.c.parser import below, symbol_of, text_of
from faultbed.injection.protocol.syntax import MOST_LOOK_ALIKES


def declared_name(declarator: Node | None) -> str:
    while declarator and declarator.type != "identifier":
        inner = declarator.child_by_field_name("declarator")
        declarator = inner or next(iter(declarator.named_children), None)
    return text_of(declarator)


class Variable(NamedTuple):
    """A declared variable. Its `type` is as it is spelt, or empty for an array or a function."""

    type: str
    is_set: bool


@dataclass
class Scope:
    """The variables at a place. A function that `returns_anyway` can lose any early return."""

    function: str
    returns_anyway: bool = False
    depth: int = 0
    variables: dict[str, Variable] = field(default_factory=dict)

    def inner(self, deeper: int = 0) -> Scope:
        """Return the scope of a block. What the block sets may be unset after it."""
        return replace(self, depth=self.depth + deeper, variables=dict(self.variables))

    def declare(self, declaration: Node) -> None:
        words = [text_of(each) for each in declaration.named_children]
        is_given = declaration.type == "parameter_declaration" or "static" in words
        qualifiers = [word for word in words if word in ("const", "volatile")]
        base = " ".join([*qualifiers, text_of(declaration.child_by_field_name("type"))])
        for each in declaration.children_by_field_name("declarator"):
            has_value = each.type == "init_declarator"
            bare = each.child_by_field_name("declarator") if has_value else each
            name = declared_name(bare)
            stars = "".join(text_of(bare).removesuffix(name).split())
            spelling = "" if stars.strip("*") else base + stars
            self.variables.pop(name, None)
            self.variables[name] = Variable(spelling, is_given or has_value)

    def note(self, statement: Node) -> None:
        """Record the variables that are set by a statement that always runs."""
        expression = next(iter(statement.named_children), statement)
        while expression.type == "assignment_expression":
            name = text_of(expression.child_by_field_name("left"))
            if name in self.variables:
                self.variables[name] = self.variables[name]._replace(is_set=True)
            expression = expression.child_by_field_name("right") or statement

    def may_be_first_to_set(self, statement: Node) -> bool:
        for node in below(statement):
            variable = self.variables.get(text_of(node)) if node.type == "identifier" else None
            if variable and not variable.is_set and (not variable.type or _is_written(node)):
                return True
        return False

    def look_alikes(self, name: str) -> tuple[str, ...]:
        wanted = Variable(self.type_of(name), True)
        others = [other for other, each in self.variables.items() if each == wanted]
        others = [other for other in others if other != name and wanted.type]
        return tuple(others[-MOST_LOOK_ALIKES:])

    def type_of(self, name: str) -> str:
        return self.variables[name].type if name in self.variables else ""


def _is_written(name: Node) -> bool:
    """Return whether a variable, or a member of it, is assigned to or has its address taken."""
    node = name
    while node.parent and node.parent.type in ("field_expression", "parenthesized_expression"):
        node = node.parent
    if not (parent := node.parent):
        return False
    if parent.type == "assignment_expression" and parent.child_by_field_name("left") == node:
        return symbol_of(parent) == "="
    # A macro can set what it is given.
    return parent.type == "argument_list" or text_of(parent).startswith("&")
