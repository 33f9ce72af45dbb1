"""C source as tree-sitter reads it, with no macro expanded."""

from collections.abc import Iterator

import tree_sitter_c
from tree_sitter import Language, Node, Parser


def tree_of(source: bytes) -> Node:
    return Parser(Language(tree_sitter_c.language())).parse(source).root_node


def below(node: Node) -> Iterator[Node]:
    """Itself and all that it holds, in order."""
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        waiting += reversed(node.named_children)
