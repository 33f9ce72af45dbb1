"""Finds the statements of a C file that can hold a fault.

The file is read as it is written, with no macro expanded. A statement that cannot be read in that
way is passed over.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tree_sitter import Node

from faultbed.injection.languages.c.embedded_tests import tests_in
from faultbed.injection.languages.c.expressions import read_expression
from faultbed.injection.languages.c.parser import below, parts_of, span_of, text_of, tree_of
from faultbed.injection.languages.c.scopes import Scope, declared_name
from faultbed.injection.protocol.syntax import (
    LONGEST_SPECIAL_CASE,
    OUTSIDE_FUNCTIONS,
    SIMPLE_STATEMENTS,
    Expression,
    Kind,
    Site,
    SourceFile,
    Span,
    StatementKind,
    StatementType,
)

LOOPS = ("for_statement", "while_statement", "do_statement")
JUMPS = ("break_statement", "continue_statement", "return_statement", "goto_statement")
ASSIGNMENTS = ("assignment_expression", "update_expression", "comma_expression")
LABELS = ("labeled_statement", "case_statement")
DIRECTIVE = re.compile(r"^[ \t]*#|\\\r?\n", re.MULTILINE)
DEFINED_NUMBER = re.compile(r"\(?-?(\d[\w.]*)\)?\s*(?:$|/[/*])")
NOT_CODE = re.compile(
    r"""^[ \t]*#(?:\\\r?\n|/\*(?s:.*?)\*/|.)*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
    r"|/\*(?s:.*?)\*/|//.*",
    re.MULTILINE,
)
ELSE = re.compile(r"\s*else\b")


def sites_in(file: SourceFile) -> list[Site]:
    """Return the sites outside tests and their calls. Raise ValueError if nothing is legible."""
    code = NOT_CODE.sub(lambda found: " " * len(found[0]), file.text)
    root = tree_of(file.encode())
    sites = list(_CSiteFinder(file, code).outside_functions(root))
    # A header often has macros that the parser cannot read, and no statement to lose.
    if root.has_error and not sites and (file.name.endswith(".c") or "\0" in file.text):
        raise ValueError("no statement in it parses as C. It may rely on macros, or be in UTF-16")
    bodies, names = tests_in(code)
    return [
        site
        for site in sites
        if not any(body.start <= site.span.start < body.stop for body in bodies)
        and not site.mentions(names)
    ]


@dataclass
class _CSiteFinder:
    file: SourceFile
    code: str
    """The file's text with its comments, strings and directives blanked out."""

    def outside_functions(self, root: Node) -> Iterator[Site]:
        waiting = [root]
        while waiting:
            node = waiting.pop()
            if node.type == "function_definition":
                yield from self._function(node)
            elif node.type == "compound_statement":
                # The heading of this function is a macro's, or in a very old style.
                yield from self._statement(node, Scope(_name_before(node)))
            elif node.type == "preproc_def":
                yield from self._definition(node)
            elif node.type == "declaration":
                yield from self._declaration(node, Scope(OUTSIDE_FUNCTIONS))
            else:
                waiting += reversed(node.named_children)

    def _function(self, node: Node) -> Iterator[Site]:
        declarator, body = (node.child_by_field_name(name) for name in ("declarator", "body"))
        if not (declarator and body):
            return
        is_void = text_of(node.child_by_field_name("type")) == "void"
        is_void = is_void and declarator.type == "function_declarator"
        ends_in_return = [part.type for part in parts_of(body)[-1:]] == ["return_statement"]
        scope = Scope(declared_name(declarator), is_void or ends_in_return)
        lists = [each for each in below(declarator) if each.type == "parameter_list"]
        for parameter in lists[0].named_children if lists else ():
            scope.declare(parameter)
        yield from self._statement(body, scope)

    def _statement(self, node: Node | None, scope: Scope) -> Iterator[Site]:
        if not node:
            return
        if node.type == "if_statement":
            yield from self._branches(node, scope)
        elif node.type in (*LOOPS, "switch_statement"):
            yield from self._loop_or_switch(node, scope.inner())
        elif node.type == "declaration":
            yield from self._declaration(node, scope)
        elif node.type == "expression_statement" and parts_of(node):
            if kind := _kind_of(parts_of(node)[0]):
                yield from self._site(node, kind, None, parts_of(node), scope, True)
            scope.note(node)
        elif node.type in JUMPS:
            values = parts_of(node) if node.type == "return_statement" else []
            may_omit = scope.depth > 0 and (scope.returns_anyway or node.type != "return_statement")
            type_: StatementType | None = None if values else "branch"
            yield from self._site(node, StatementKind.JUMP, type_, values, scope, may_omit)
        elif node.type == "function_definition":
            # A macro with a block after it looks like this.
            yield from self._statement(node.child_by_field_name("body"), scope.inner(deeper=1))
        else:
            inner = scope if node.type.startswith("preproc") else scope.inner()
            for child in node.named_children:
                yield from self._statement(child, inner)

    def _branches(self, first: Node, scope: Scope) -> Iterator[Site]:
        """Yield the sites of an `if`. Real chains of `else if` are too long for recursion."""
        is_short = len(self.file.lines_of(span_of(first, self.file))) <= LONGEST_SPECIAL_CASE
        may_omit = is_short and not first.child_by_field_name("alternative")
        node: Node | None = first
        while node and node.type == "if_statement":
            condition = [node.child_by_field_name("condition")]
            yield from self._site(node, StatementKind.IF, "branch", condition, scope, may_omit)
            then = node.child_by_field_name("consequence")
            yield from self._statement(then, scope.inner(deeper=1))
            otherwise = node.child_by_field_name("alternative")
            node = parts_of(otherwise)[-1] if otherwise and parts_of(otherwise) else None
        yield from self._statement(node, scope.inner(deeper=1))

    def _loop_or_switch(self, node: Node, scope: Scope) -> Iterator[Site]:
        start, condition, step = (
            node.child_by_field_name(name) for name in ("initializer", "condition", "update")
        )
        starts: list[Node | None] = [start]
        if start and start.type == "declaration":
            starts = list(_initial_values(start))
            scope.declare(start)
        type_: StatementType = "loop" if node.type in LOOPS else "branch"
        yield from self._site(node, StatementKind.HEADING, type_, [*starts, condition, step], scope)
        yield from self._statement(node.child_by_field_name("body"), scope.inner(deeper=1))

    def _declaration(self, node: Node, scope: Scope) -> Iterator[Site]:
        words = [text_of(each) for each in node.named_children]
        values = list(_initial_values(node))
        is_static = scope.function == OUTSIDE_FUNCTIONS or "static" in words
        is_constant = is_static or any(value.type == "initializer_list" for value in values)
        kind = StatementKind.CONSTANT if is_constant else StatementKind.HEADING
        if values:
            yield from self._site(node, kind, None, values, scope)
        scope.declare(node)

    def _definition(self, node: Node) -> Iterator[Site]:
        value = node.child_by_field_name("value")
        if value and (found := DEFINED_NUMBER.match(text_of(value))):
            span = Span(*(span_of(value, self.file).start + at for at in found.span(1)))
            offset, numbers = (
                value.start_byte + found.start(1),
                [Expression(Kind.NUMBER, span, value)],
            )
            kind = StatementKind.CONSTANT
            yield Site(self.file, span, offset, kind, "assignment", OUTSIDE_FUNCTIONS, 0, numbers)

    def _site(
        self,
        node: Node,
        kind: StatementKind,
        type_: StatementType | None,
        expressions: Sequence[Node | None],
        scope: Scope,
        may_omit: bool = False,
    ) -> Iterator[Site]:
        """Yield a statement's site if it can be read. Its type defaults to call or assignment."""
        file, given = self.file, [each for each in expressions if each]
        span = span_of(node, file)
        if not all(map(_is_legible, [node] if kind in SIMPLE_STATEMENTS else given)):
            return
        if not (kind is StatementKind.CONSTANT or self._starts_a_statement(node, span.start)):
            return
        is_switch = node.type == "switch_statement"
        condition = None if is_switch else node.child_by_field_name("condition")
        read = [read_expression(each, file, scope, each == condition) for each in given]
        calls = any(part.kind is Kind.CALL for whole in read for part in whole.walk())
        type_ = type_ or ("call" if calls else "assignment")
        # The parser misses an `else` whose statement lies beyond an #endif.
        has_else = kind is StatementKind.IF and ELSE.match(self.code, span.stop)
        omission = _omission(node, scope) if may_omit and not has_else else None
        place = scope.function, scope.depth
        yield Site(file, span, node.start_byte, kind, type_, *place, read, omission)

    def _starts_a_statement(self, node: Node, start: int) -> bool:
        """Return False for the rest of a statement that a macro or a directive has split."""
        place = start - 1
        while place > 0 and self.code[place].isspace():
            place -= 1
        holder = node.parent.type if node.parent else ""
        is_in_a_list = holder == "compound_statement" or holder.startswith("preproc")
        return not is_in_a_list or self.code.endswith((";", "{", "}", "else"), 0, place + 1)


def _kind_of(expression: Node) -> StatementKind | None:
    if expression.type in ASSIGNMENTS:
        return StatementKind.ASSIGNMENT
    return StatementKind.CALL if expression.type in ("call_expression", "cast_expression") else None


def _initial_values(declaration: Node) -> Iterator[Node]:
    for declarator in declaration.children_by_field_name("declarator"):
        if value := declarator.child_by_field_name("value"):
            yield value


def _is_legible(node: Node) -> bool:
    """Return whether a node parsed without error, and holds no directive and no block."""
    if node.has_error or DIRECTIVE.search(text_of(node)):
        return False
    return not any(each.type == "compound_statement" for each in below(node))


def _omission(node: Node, scope: Scope) -> str | None:
    if node.has_error or DIRECTIVE.search(text_of(node)) or scope.may_be_first_to_set(node):
        return None
    inside = [each.type for each in below(node)]
    if any(label in inside for label in LABELS):
        return None
    # An empty block, unlike a bare semicolon, draws no warning after `if` or `else`.
    return ";" if node.parent and node.parent.type in ("compound_statement", *LABELS) else "{}"


def _name_before(body: Node) -> str:
    node = body.prev_named_sibling
    while node and node.type not in ("compound_statement", "function_definition"):
        if heading := re.search(r"(\w+)\s*\(", text_of(node) if node.type != "comment" else ""):
            return heading[1]
        node = node.prev_named_sibling
    return "(unknown)"
