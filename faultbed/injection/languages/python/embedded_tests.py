"""Finds the tests that stand in a Python file beside the program, so that they get no faults.

A name alone is not enough, since a program may have a `test_bit(x, n)` of its own.
"""

import ast
import re
from collections.abc import Iterable, Iterator

from faultbed.injection.languages.python.pytest_settings import PytestSettings, matches

Function = ast.FunctionDef | ast.AsyncFunctionDef
Definition = Function | ast.ClassDef

TEST_NAME = re.compile(r"test([_A-Z0-9].*)?|_test")
POSSIBLE_TEST_NAME = re.compile(r"_?test.*|.*(_|self)tests?")
CLASS_NAME = re.compile(r"Tests?([_A-Z0-9].*)?|.*Tests?")
SET_UP = re.compile(r"(setup|teardown)_(module|function)|(setUp|tearDown)Module")
ASSERTION = re.compile(r"_?(assert|check|expect|verify).*|raises|warns|fail|AssertionError")
DECORATOR = re.compile(r"pytest\w*\.((yield_)?fixture|mark\..*)|hypothesis\.given")


def definitions_of_tests(
    module: ast.Module, file: str, settings: PytestSettings
) -> set[Definition]:
    """Return the test functions, the fixtures and the test classes."""
    return _TestFinder(module, settings, settings.collects(file)).tests_in(module)


def data_of_tests(module: ast.Module, tests: set[Definition]) -> set[ast.stmt]:
    """Return the assignments of tables that only tests use, and that their decorators name."""
    decorators = [decorator for test in tests for decorator in test.decorator_list]
    in_tests = {node for test in tests for node in ast.walk(test)}
    elsewhere = _names_read(node for node in ast.walk(module) if node not in in_tests)
    tables = _names_read(node for each in decorators for node in ast.walk(each)) - elsewhere
    data: set[ast.stmt] = set()
    for statement in module.body:
        match statement:
            case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)) if name in tables:
                data.add(statement)
    return data


def _names_read(nodes: Iterable[ast.AST]) -> set[str]:
    return {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)}


class _TestFinder:
    def __init__(self, module: ast.Module, settings: PytestSettings, is_collected: bool) -> None:
        self._settings, self._is_collected = settings, is_collected
        self._imported: dict[str, str] = {}
        self._called: set[str] = set()
        self._test_classes: set[str] = set()
        self._bases_with_tests: set[str] = set()
        for node in ast.walk(module):
            if isinstance(node, ast.Import | ast.ImportFrom):
                origin = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                self._imported |= {a.asname or a.name: origin + a.name for a in node.names}
            elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
                self._called.add(node.func.id)

    def tests_in(self, scope: ast.Module | ast.ClassDef) -> set[Definition]:
        tests: set[Definition] = set()
        definitions = [node for node in _own_nodes(scope) if isinstance(node, Definition)]
        for node in sorted(definitions, key=lambda node: node.lineno):
            if any(DECORATOR.fullmatch(self._full_name(each)) for each in node.decorator_list):
                tests.add(node)
            elif not isinstance(node, ast.ClassDef):
                if self._is_a_test(node, is_method=isinstance(scope, ast.ClassDef)):
                    tests.add(node)
            elif self._is_a_test_class(node):
                self._test_classes.add(node.name)
                tests.add(node)
            # pytest takes no class that has a constructor.
            elif "__init__" not in _methods(node):
                tests |= self.tests_in(node)
        return tests | {node for node in definitions if tests and SET_UP.fullmatch(node.name)}

    def _is_a_test(self, node: Function, is_method: bool) -> bool:
        is_configured = matches(node.name, self._settings.python_functions)
        if is_configured and self._is_collected and not is_method:
            return True
        if not (is_configured or POSSIBLE_TEST_NAME.fullmatch(node.name)):
            return False
        asserts = any(map(_asserts, ast.walk(node)))
        returns = any(map(_gives_a_value, _own_nodes(node)))
        given = [each for each in ast.iter_child_nodes(node.args) if isinstance(each, ast.arg)]
        takes_arguments = len(given) > int(is_method)
        if not TEST_NAME.fullmatch(node.name):
            return asserts and not returns and not takes_arguments
        if asserts:
            # A function of the program's may check its arguments before it answers.
            return not (returns and takes_arguments)
        return not (returns or is_method or (takes_arguments and node.name in self._called))

    def _is_a_test_class(self, node: ast.ClassDef) -> bool:
        bases = list(map(self._full_name, node.bases))
        if any(base.endswith("TestCase") or base in self._test_classes for base in bases):
            return True
        classes, functions = self._settings.python_classes, self._settings.python_functions
        is_named = bool(CLASS_NAME.fullmatch(node.name)) or matches(node.name, classes)
        has_tests = any(matches(name, ["test", *functions]) for name in _methods(node))
        has_tests = has_tests or not self._bases_with_tests.isdisjoint(bases)
        if has_tests:
            self._bases_with_tests.add(node.name)
        return is_named and has_tests and "__init__" not in _methods(node)

    def _full_name(self, node: ast.expr) -> str:
        """Return a decorator's or a base's dotted name, with its import spelt out."""
        match node:
            case ast.Call(inner) | ast.Subscript(inner):
                return self._full_name(inner)
            case ast.Attribute(owner, name):
                return f"{self._full_name(owner)}.{name}"
            case ast.Name(name):
                return self._imported.get(name, name)
        return ""


def _methods(node: ast.ClassDef) -> list[str]:
    return [each.name for each in node.body if isinstance(each, Function)]


def _own_nodes(scope: ast.AST) -> Iterator[ast.AST]:
    """Yield all that is in a scope, but nothing from inside the functions and classes there."""
    waiting = list(ast.iter_child_nodes(scope))
    while waiting:
        yield (node := waiting.pop())
        if not isinstance(node, Definition):
            waiting += ast.iter_child_nodes(node)


def _asserts(node: ast.AST) -> bool:
    match node:
        case ast.Call(ast.Name(name) | ast.Attribute(_, name)) | ast.Raise(ast.Name(name)):
            return bool(ASSERTION.fullmatch(name))
    return isinstance(node, ast.Assert)


def _gives_a_value(node: ast.AST) -> bool:
    match node:
        case ast.Return(None | ast.Constant(None)):
            return False
    return isinstance(node, ast.Return | ast.Yield | ast.YieldFrom)
