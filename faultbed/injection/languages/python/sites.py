"""Finds the statements of a Python file that can hold a fault."""

import ast
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from faultbed.injection.languages.python.embedded_tests import (
    Definition,
    data_of_tests,
    definitions_of_tests,
)
from faultbed.injection.languages.python.expressions import ExpressionReader, span_of
from faultbed.injection.languages.python.pytest_settings import PytestSettings
from faultbed.injection.protocol.syntax import (
    LONGEST_SPECIAL_CASE,
    OUTSIDE_FUNCTIONS,
    Site,
    SourceFile,
    Span,
    StatementKind,
    StatementType,
)

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
JUMPS = (ast.Return, ast.Raise, ast.Break, ast.Continue)
LOOP_KINDS = {ast.For: StatementKind.FOR_EACH, ast.AsyncFor: StatementKind.HEADING}
# To leave one of these out would change the function as a whole, which no switch can do.
STRUCTURAL = (ast.Yield, ast.YieldFrom, ast.Global, ast.Nonlocal, ast.NamedExpr)
REST_OF_LINE = re.compile(r"[ \t]*(#|\r|\n|$)")


def parse(text: str) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(text)


def sites_in(file: SourceFile, settings: PytestSettings) -> list[Site]:
    """Return the sites that are neither in a test nor a call of one."""
    module = parse(file.text)
    tests = definitions_of_tests(module, file.name, settings)
    data = data_of_tests(module, tests) if tests else set()
    program = [statement for statement in module.body if statement not in data]
    sites = _PythonSiteFinder(file, tests).block(program, _Scope(OUTSIDE_FUNCTIONS))
    functions = [node for node in module.body if isinstance(node, FUNCTIONS) and node in tests]
    # A fixture often has the name of one of the program's variables.
    names = {node.name for node in functions if not node.decorator_list}
    return [site for site in sites if not site.mentions(names)]


@dataclass
class _Scope:
    """The names that are `bound` so far. `variables` are those that hold a function's data."""

    name: str
    is_function: bool = False
    bound: set[str] = field(default_factory=set)
    variables: list[str] = field(default_factory=list)
    depth: int = 0

    def nested(self) -> "_Scope":
        """Return the scope of a block, which shares its names with this one."""
        return replace(self, depth=self.depth + 1)

    def inner(self, node: ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef) -> "_Scope":
        name = node.name if self.name == OUTSIDE_FUNCTIONS else f"{self.name}.{node.name}"
        if isinstance(node, ast.ClassDef):
            return _Scope(name)
        given = [each.arg for each in ast.iter_child_nodes(node.args) if isinstance(each, ast.arg)]
        variables = [each for each in given if each not in ("self", "cls")]
        return _Scope(name, True, set(given), variables)

    def note(self, *targets: ast.AST) -> None:
        names = [name for target in targets for name in _names_bound(target)]
        if self.is_function:
            self.variables += [name for name in dict.fromkeys(names) if name not in self.bound]
        self.bound.update(names)


class _PythonSiteFinder:
    def __init__(self, file: SourceFile, tests: set[Definition]) -> None:
        self._file, self._tests = file, tests

    def block(self, statements: Sequence[ast.AST], scope: _Scope) -> Iterator[Site]:
        for node in statements:
            yield from self._statement(node, scope)

    def _statement(self, node: ast.AST, scope: _Scope) -> Iterator[Site]:
        match node:
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                scope.bound.add(node.name)
                if node not in self._tests:
                    yield from self.block(node.body, scope.inner(node))
            case ast.If():
                yield from self._branches(node, scope)
            case ast.While():
                yield self._site(node, StatementKind.HEADING, "loop", [node.test], scope)
                yield from self.block([*node.body, *node.orelse], scope.nested())
            case ast.For() | ast.AsyncFor():
                yield self._site(node, LOOP_KINDS[type(node)], "loop", [node.iter], scope)
                scope.note(node.target)
                yield from self.block([*node.body, *node.orelse], scope.nested())
            case ast.Match():
                for case in node.cases:
                    yield from self.block(case.body, scope.nested())
            case ast.Try() | ast.TryStar() | ast.ExceptHandler() | ast.With() | ast.AsyncWith():
                inner = list(ast.iter_child_nodes(node))
                items = [each for each in inner if isinstance(each, ast.withitem)]
                scope.note(*(item.optional_vars for item in items if item.optional_vars))
                blocks = [each for each in inner if isinstance(each, ast.stmt | ast.ExceptHandler)]
                yield from self.block(blocks, scope)
            case ast.Global(names) | ast.Nonlocal(names):
                scope.bound.update(names)
            case ast.Import() | ast.ImportFrom():
                scope.bound.update(_names_bound(node))
            case ast.stmt():
                yield from self._simple(node, scope)

    def _branches(self, node: ast.If, scope: _Scope) -> Iterator[Site]:
        """Yield the sites of an `if`. Real chains of `elif` are too long for recursion."""
        is_short = len(self._file.lines_of(span_of(node, self._file))) <= LONGEST_SPECIAL_CASE
        may_omit = is_short and not node.orelse
        while not _is_for_tools(node.test):
            yield self._site(node, StatementKind.IF, "branch", [node.test], scope, may_omit)
            yield from self.block(node.body, scope.nested())
            otherwise = node.orelse[0] if node.orelse else None
            if not (isinstance(otherwise, ast.If) and otherwise.col_offset == node.col_offset):
                yield from self.block(node.orelse, scope.nested())
                return
            node = otherwise
        yield from self.block([*node.body, *node.orelse], scope.nested())

    def _simple(self, node: ast.stmt, scope: _Scope) -> Iterator[Site]:
        value: ast.expr | None = getattr(node, "value", None)
        expressions = [value] if value else []
        calls = any(isinstance(each, ast.Call) for each in ast.walk(node))
        type_: StatementType = "call" if calls else "assignment"
        has_own_line = self._has_its_own_line(span_of(node, self._file))
        if isinstance(node, JUMPS):
            type_ = type_ if value else "branch"
            may_omit = has_own_line and scope.depth > 0
            yield self._site(node, StatementKind.JUMP, type_, expressions, scope, may_omit)
        elif isinstance(node, ast.Expr) and isinstance(value, ast.Call | ast.Await):
            yield self._site(node, StatementKind.CALL, "call", expressions, scope, True)
        elif isinstance(node, ast.Expr) and isinstance(value, ast.Yield | ast.YieldFrom):
            yield self._site(node, StatementKind.HEADING, type_, expressions, scope)
        elif isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign) and value:
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            expressions += [each.slice for each in targets if isinstance(each, ast.Subscript)]
            may_omit = has_own_line and not isinstance(node, ast.AnnAssign)
            yield self._site(node, StatementKind.ASSIGNMENT, type_, expressions, scope, may_omit)
            scope.note(*targets)

    def _site(
        self,
        node: ast.stmt,
        kind: StatementKind,
        type_: StatementType,
        expressions: list[ast.expr],
        scope: _Scope,
        may_omit: bool = False,
    ) -> Site:
        reader, is_tested = ExpressionReader(self._file, scope.variables), hasattr(node, "test")
        # A switch copies what it changes, and these must not be copied or lost.
        plain = [each for each in expressions if not _is_structural(each, but_outermost=True)]
        read = [reader.read(each, is_tested=is_tested) for each in plain]
        # Without its first assignment a name would be another variable, or none at all.
        may_omit = may_omit and scope.bound >= set(_names_bound(node)) and not _is_structural(node)
        file, span = self._file, span_of(node, self._file)
        omission = "pass" if may_omit else None
        place = scope.name, scope.depth
        return Site(file, span, span.start, kind, type_, *place, read, omission, scope.is_function)

    def _has_its_own_line(self, span: Span) -> bool:
        text = self._file.text
        start = text.rfind("\n", 0, span.start) + 1
        is_continued = text[max(start - len("\\\r\n"), 0) : start].rstrip("\r\n").endswith("\\")
        is_first = not text[start : span.start].strip() and not is_continued
        return is_first and bool(REST_OF_LINE.match(text, span.stop))


def _is_structural(node: ast.AST, but_outermost: bool = False) -> bool:
    inside = (each for each in ast.walk(node) if not (but_outermost and each is node))
    return any(isinstance(each, STRUCTURAL) for each in inside)


def _names_bound(node: ast.AST) -> Iterator[str]:
    for each in ast.walk(node):
        if isinstance(each, ast.Name) and not isinstance(each.ctx, ast.Load):
            yield each.id
        elif isinstance(each, ast.alias):
            yield each.asname or each.name.partition(".")[0]
        elif isinstance(name := getattr(each, "name", None), str):
            yield name


def _is_for_tools(test: ast.expr) -> bool:
    """Return whether a condition asks how the module is used, and is no part of its logic."""
    names = {getattr(each, "id", None) or getattr(each, "attr", None) for each in ast.walk(test)}
    return bool(names & {"__name__", "TYPE_CHECKING"})
