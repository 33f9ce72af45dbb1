"""Parses C with tree-sitter, which expands no macro, and reads its nodes."""

from collections.abc import Iterator

import tree_sitter_c
from tree_sitter import Language, Node, Parser

from faultbed.injection.protocol.syntax import SourceFile, Span


def tree_of(source: bytes) -> Node:
    return Parser(Language(tree_sitter_c.language())).parse(source).root_node


def below(node: Node) -> Iterator[Node]:
    """Yield a node and all its descendants, in the order of the source."""
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        waiting += reversed(node.named_children)


def parts_of(node: Node) -> list[Node]:
    return [child for child in node.named_children if child.type != "comment"]


def text_of(node: Node | None) -> str:
    return (node.text or b"").decode(errors="surrogateescape") if node else ""


def symbol_of(node: Node) -> str:
    return text_of(node.child_by_field_name("operator"))


def span_of(node: Node, file: SourceFile) -> Span:
    if file.text.isascii():
        return Span(node.start_byte, node.end_byte)
    points = node.start_point, node.end_point
    return Span(*(file.index_after(file.line_starts[row], column) for row, column in points))
