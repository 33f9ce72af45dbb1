"""Converts tree-sitter's nodes into `Expression`s."""

from tree_sitter import Node

from faultbed.injection.languages.c.parser import parts_of, span_of, symbol_of, text_of
from faultbed.injection.languages.c.scopes import Scope
from faultbed.injection.protocol.syntax import Expression, Kind, SourceFile, Span

BY_SYMBOL = dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), Kind.COMPARISON)
BY_SYMBOL |= dict.fromkeys(("&&", "||"), Kind.LOGIC)
BY_TYPE = {
    "binary_expression": Kind.ARITHMETIC,
    "conditional_expression": Kind.CHOICE,
    "call_expression": Kind.CALL,
    "number_literal": Kind.NUMBER,
    "true": Kind.TRUTH,
    "false": Kind.TRUTH,
}
# Nothing inside these is worked out when the program runs.
CLOSED = {
    "sizeof_expression", "alignof_expression", "offsetof_expression", "generic_expression",
    "type_descriptor", "gnu_asm_expression", "subscript_designator", "concatenated_string",
    "string_literal", "char_literal",
}  # fmt: skip


def read_expression(
    node: Node, file: SourceFile, scope: Scope, is_tested: bool, parent: Expression | None = None
) -> Expression:
    is_bracketed = False
    while node.type == "parenthesized_expression" and len(parts_of(node)) == 1:
        node, is_bracketed = parts_of(node)[0], True
    kind = _kind(node, scope)
    whole = Expression(kind, span_of(node, file), node, parent, is_tested, is_bracketed)
    for place, part in enumerate([] if node.type in CLOSED else parts_of(node)):
        is_condition = kind is Kind.CHOICE and place == 0
        tests_it = is_condition or kind in (Kind.LOGIC, Kind.NEGATION)
        whole.parts.append(read_expression(part, file, scope, tests_it, whole))
    if symbol := node.child_by_field_name("operator"):
        whole.symbols = [span_of(symbol, file)]
    if kind is Kind.VARIABLE:
        whole.look_alikes = scope.look_alikes(text_of(node))
    elif kind is Kind.CALL:
        whole.swappable = _swappable(parts_of(node.named_children[-1]), file, scope)
    return whole


def _kind(node: Node, scope: Scope) -> Kind:
    symbol = symbol_of(node)
    if node.type == "identifier":
        is_variable = text_of(node) in scope.variables and _is_only_read(node)
        return Kind.VARIABLE if is_variable else Kind.OTHER
    if node.type == "unary_expression" and symbol == "!":
        return Kind.NEGATION
    if node.type == "update_expression" or (node.type == "assignment_expression" and symbol != "="):
        return Kind.ARITHMETIC
    return BY_SYMBOL.get(symbol) or BY_TYPE.get(node.type, Kind.OTHER)


def _is_only_read(name: Node) -> bool:
    node = name
    while node.parent and node.parent.type == "parenthesized_expression":
        node = node.parent
    parent = node.parent
    if not parent or parent.type == "update_expression" or symbol_of(parent) == ".":
        return False
    if parent.type == "assignment_expression":
        return parent.child_by_field_name("left") != node
    return not (parent.type == "pointer_expression" and symbol_of(parent) == "&")


def _swappable(arguments: list[Node], file: SourceFile, scope: Scope) -> list[tuple[Span, Span]]:
    """Return the neighbouring arguments of one type. The compiler would catch any other swap."""
    types = [scope.type_of(text_of(argument)) for argument in arguments]
    return [
        (span_of(arguments[place - 1], file), span_of(arguments[place], file))
        for place in range(1, len(arguments))
        if types[place] and types[place] == types[place - 1]
    ]
