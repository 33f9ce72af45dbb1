"""C source, read with tree-sitter."""
