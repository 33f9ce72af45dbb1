"""Converts the nodes of `ast` into `Expression`s."""

import ast
import functools
import itertools
import re
from collections.abc import Iterator, Sequence

from faultbed.injection.protocol.syntax import MOST_LOOK_ALIKES, Expression, Kind, SourceFile, Span

# Between two operands there is only their operator, brackets, spacing and comments.
GAP = re.compile(r"#[^\r\n]*|(?P<symbol>not\s+in|is\s+not|[a-z]+|[-+*/%<>=!&|^@]+)")
KINDS = {
    ast.Compare: Kind.COMPARISON,
    ast.BinOp: Kind.ARITHMETIC,
    ast.BoolOp: Kind.LOGIC,
    ast.IfExp: Kind.CHOICE,
    ast.Call: Kind.CALL,
}
TEXT_OR_SEQUENCE = (ast.JoinedStr, ast.List, ast.Tuple, ast.ListComp)


def span_of(node: ast.expr | ast.stmt, file: SourceFile) -> Span:
    """Return a node's span. `ast` counts columns in bytes of UTF-8, whatever the encoding."""
    assert node.end_lineno and node.end_col_offset is not None  # noqa: PT018
    points = (node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset)
    return Span(*(file.index_after(_line_starts(file)[n - 1], column) for n, column in points))


@functools.lru_cache(1)
def _line_starts(file: SourceFile) -> list[int]:
    """Return where each line starts. Unlike `patch`, Python ends one at a bare carriage return."""
    return [0, *(end.end() for end in re.finditer(r"\r\n?|\n", file.text))]


class ExpressionReader:
    """Reads expressions, given the `variables` that the function has set so far, in order."""

    def __init__(self, file: SourceFile, variables: Sequence[str]) -> None:
        self._file, self._text, self._variables = file, file.text, variables

    def read(
        self, node: ast.expr, parent: Expression | None = None, is_tested: bool = False
    ) -> Expression:
        kind, span = self._kind(node), span_of(node, self._file)
        whole = Expression(kind, span, node, parent, is_tested, self._is_bracketed(span))
        for part, part_is_tested in _parts(node, is_tested):
            whole.parts.append(self.read(part, whole, part_is_tested))
        if kind in (Kind.COMPARISON, Kind.ARITHMETIC, Kind.LOGIC):
            pairs = zip(whole.parts, whole.parts[1:], strict=False)
            whole.symbols = [self._symbol(left.span.stop) for left, _ in pairs]
        elif kind is Kind.NEGATION:
            whole.symbols = [Span(span.start, span.start + len("not"))]
        elif isinstance(node, ast.Name) and kind is Kind.VARIABLE:
            others = [name for name in self._variables if name != node.id]
            whole.look_alikes = tuple(others[-MOST_LOOK_ALIKES:])
        elif isinstance(node, ast.Call):
            whole.swappable = self._swappable(node.args)
        return whole

    def _kind(self, node: ast.expr) -> Kind:
        match node:
            case ast.Constant(value=bool()):
                return Kind.TRUTH
            case ast.Constant(value=int() | float()):
                return Kind.NUMBER
            case ast.Name(id=name, ctx=ast.Load()) if name in self._variables:
                return Kind.VARIABLE
            case ast.UnaryOp(op=ast.Not()):
                return Kind.NEGATION
            case ast.BinOp(left, _, right) if _is_no_number(left) or _is_no_number(right):
                return Kind.OTHER  # Any other operator would only raise TypeError.
        return KINDS.get(type(node), Kind.OTHER)

    def _symbol(self, after: int) -> Span:
        found = next(each for each in GAP.finditer(self._text, after) if each["symbol"])
        return Span(*found.span())

    def _is_bracketed(self, span: Span) -> bool:
        before, after = span.start - 1, span.stop
        while before > 0 and self._text[before].isspace():
            before -= 1
        while self._text[after : after + 1].isspace():
            after += 1
        line = self._text[self._text.rfind("\n", 0, before) + 1 : before]
        is_code = "#" not in line or "\n" not in self._text[before : span.start]
        return is_code and self._text[before] + self._text[after : after + 1] == "()"

    def _swappable(self, arguments: list[ast.expr]) -> list[tuple[Span, Span]]:
        fixed = ast.Starred, ast.GeneratorExp, ast.NamedExpr, ast.Yield, ast.YieldFrom
        return [
            (span_of(one, self._file), span_of(other, self._file))
            for one, other in itertools.pairwise(arguments)
            if not isinstance(one, fixed) and not isinstance(other, fixed)
        ]


def _is_no_number(node: ast.expr) -> bool:
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)
    return is_text or isinstance(node, TEXT_OR_SEQUENCE)


def _parts(node: ast.expr, is_tested: bool) -> Iterator[tuple[ast.expr, bool]]:
    """Yield each part of an expression, with whether only its truth matters."""
    match node:
        case ast.IfExp(test, body, orelse):
            yield from ((test, True), (body, is_tested), (orelse, is_tested))
        case ast.BoolOp(_, values):
            yield from ((value, is_tested) for value in values)
        case ast.UnaryOp(ast.Not(), operand):
            yield operand, True
        case ast.Lambda(_, body):
            yield body, False
        case ast.Call(function, arguments, keywords):
            called = [] if isinstance(function, ast.Name) else [function]
            given = [*called, *arguments, *(keyword.value for keyword in keywords)]
            yield from ((each, False) for each in given)
        # Before Python 3.12, positions inside a formatted string cannot be trusted.
        case _ if type(node).__name__ not in ("JoinedStr", "TemplateStr"):
            for child in ast.iter_child_nodes(node):
                if isinstance(child, ast.comprehension):
                    yield child.iter, False
                    yield from ((condition, True) for condition in child.ifs)
                elif isinstance(child, ast.expr):
                    yield child, False
