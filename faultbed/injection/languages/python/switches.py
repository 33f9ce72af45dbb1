"""Writes switches into Python source. They need nothing installed, and add no name to a module."""

import ast
import re
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

from faultbed.injection.languages.python.expressions import span_of
from faultbed.injection.languages.python.sites import parse
from faultbed.injection.protocol.faults import Probe, SeededFault
from faultbed.injection.protocol.language import Switch
from faultbed.injection.protocol.syntax import (
    SIMPLE_STATEMENTS,
    Expression,
    Replacement,
    SourceFile,
    Span,
    StatementKind,
    insertion,
)

ASK, IS_OPEN = "__faultbed__", "__faultbed_open__"
RUNTIME = resources.files("faultbed.harness") / "runtime" / "seeded" / "board.py"
SPARE_LINE = re.compile(r"^[ \t]*(#(?!!|.*coding[:=])[^\r\n]*)?(?=\r?$)", re.MULTILINE)
# A condition that is made of these, on plain values, can be worked out twice with no effect.
HARMLESS = (
    ast.BoolOp, ast.UnaryOp, ast.BinOp, ast.Compare, ast.Constant, ast.Name, ast.Tuple, ast.List,
    ast.Set, ast.Subscript, ast.Slice, ast.Attribute, ast.Call, ast.expr_context, ast.boolop,
    ast.unaryop, ast.cmpop, ast.Add, ast.Sub, ast.Div, ast.FloorDiv, ast.Mod, ast.BitAnd, ast.BitOr,
)  # fmt: skip
HARMLESS_FUNCTIONS = {"len", "abs", "min", "max", "int", "isinstance"}


def switch_for(fault: SeededFault, number: int) -> Switch | None:
    site, changed = fault.site, fault.expression
    if changed:
        switch = _of_an_expression(fault, changed, number)
    elif site.kind is StatementKind.IF:
        # A condition with `:=` in it is not read, but its statement is never left out.
        switch = _choosing(fault, site.expressions[0], "False", number)
    elif site.kind is StatementKind.CALL:
        switch = Switch(site.span, f"(None if {_asking(number)} else (", "))")
    else:
        switch = Switch(site.span, f"if not {_asking(number)}: ")
    is_writable = switch and _can_be_written(switch.before, site.file)
    return switch if is_writable else None


def probe_for(probe: Probe, number: int) -> Switch | None:
    site, ask = probe.site, _asking(number)
    if site.kind in SIMPLE_STATEMENTS:
        return Switch(site.span, f"{ask}; ")
    if condition := probe.expression:
        return Switch(
            condition.span, "((", f") and not {ask})" if probe.outcome else f") or {ask})"
        )
    return Switch(site.expressions[0].span, f"({ask} or (", "))") if site.expressions else None


def preamble_for(file: SourceFile, board: Path) -> Replacement:
    """Return code that shares a line or takes an idle one, so that no line's number changes."""
    code = f"exec({RUNTIME.read_text()!a}, {{'BOARD': {str(board)!a}}})"
    statements = parse(file.text).body
    opening = [each for each in statements[:1] if _is_a_docstring(each)]
    opening += [each for each in statements if getattr(each, "module", "") == "__future__"]
    if opening:
        end = span_of(opening[-1], file).stop
        return insertion(end, f"; {code}")
    decorators = getattr(statements[0], "decorator_list", [])
    first = span_of(decorators[0] if decorators else statements[0], file).start
    start = file.text.rfind("@", 0, first) if decorators else first
    if not hasattr(statements[0], "body") and not isinstance(statements[0], ast.Match):
        return insertion(start, f"{code}; ")
    idle = list(SPARE_LINE.finditer(file.text, 0, max(start - 1, 0))) if start else []
    if idle and not re.search(r"coding[:=]", file.text[idle[-1].end() : start]):
        return Replacement(Span(*idle[-1].span()), code)
    return insertion(start, f"{code}\n")


def _asking(number: int, agreement: str | None = None) -> str:
    arguments = f"{number}, lambda: {agreement}" if agreement else number
    return f"({IS_OPEN}[{number}] and {ASK}({arguments}))"


def _of_an_expression(fault: SeededFault, changed: Expression, number: int) -> Switch | None:
    if conditions := changed.conditions_around():
        condition = conditions[0]
        wrong = _on_one_line(fault.wrong_text(condition.span))
        if wrong and _agreement(fault, condition, wrong):
            return _choosing(fault, condition, wrong, number)
    if wrong := _on_one_line(fault.wrong_text(changed.span)):
        return Switch(changed.span, f"(({wrong}) if {_asking(number)} else (", "))")
    return None


def _choosing(fault: SeededFault, condition: Expression, wrong: str, number: int) -> Switch:
    ask = _asking(number, _agreement(fault, condition, wrong))
    return Switch(condition.span, f"(({wrong}) if {ask} else (", "))")


def _agreement(fault: SeededFault, condition: Expression, wrong: str) -> str | None:
    """Return code that is true only where the fault makes no difference, if there is any."""
    right = _on_one_line(fault.file[condition.span])
    if not (right and fault.site.is_in_a_function):
        return None
    trees = [parse(f"({text})").body[0] for text in (right, wrong)]
    checks = [check for tree in trees for check in _checks(tree, condition.is_tested)]
    if None in checks:
        return None
    same = (
        f"(not ({right})) is (not ({wrong}))" if condition.is_tested else f"({right}) is ({wrong})"
    )
    return " and ".join([*dict.fromkeys(filter(None, checks)), same])


def _checks(node: ast.AST, is_tested: bool = False) -> Iterator[str | None]:
    """Yield the conditions under which a node has no side effect, or None if there are none."""
    match node:
        case ast.Expr(value):
            yield from _checks(value, is_tested)
        case ast.Name(name):
            yield f"{ASK}.is_sized({name})" if is_tested else f"{ASK}.is_plain({name})"
        case ast.BoolOp(_, values) if is_tested:
            for value in values:
                yield from _checks(value, True)
        case ast.UnaryOp(ast.Not(), operand):
            yield from _checks(operand, True)
        case ast.Compare(ast.Name(), [ast.Is() | ast.IsNot()], [ast.Name() | ast.Constant()]):
            pass
        case ast.Call(ast.Name(name), arguments, []) if name in HARMLESS_FUNCTIONS:
            yield f"{name} is {ASK}.builtins.{name}"
            if name != "isinstance" or not _are_names(arguments):
                for argument in arguments:
                    yield from _checks(argument, name == "len" and isinstance(argument, ast.Name))
        case ast.Attribute(_, name) if name.startswith("_"):
            yield None
        case _ if isinstance(node, HARMLESS):
            for child in ast.iter_child_nodes(node):
                yield from _checks(child)
        case _:
            yield None


def _are_names(nodes: list[ast.expr]) -> bool:
    names = ast.Name, ast.Tuple, ast.Load
    return all(isinstance(each, names) for node in nodes for each in ast.walk(node))


def _on_one_line(expression: str) -> str | None:
    if not re.search(r"[\r\n]", expression):
        return expression
    try:
        flat = ast.unparse(parse(f"({expression}\n)"))
    except SyntaxError:
        return None
    return None if re.search(r"[\r\n]", flat) else flat


def _can_be_written(text: str, file: SourceFile) -> bool:
    try:
        text.encode(file.encoding)
    except UnicodeEncodeError:
        return False
    return True


def _is_a_docstring(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
