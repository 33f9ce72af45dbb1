"""Writes switches into C source. They need no change to the user's build.

A switch chooses between whole statements, conditions or initial values. So no part of an
expression changes its type, and no macro is given other arguments.
"""

import json
import os
import re
from collections.abc import Iterable
from importlib import resources
from pathlib import Path

from faultbed.injection.languages.c.parser import symbol_of
from faultbed.injection.protocol.faults import Probe, SeededFault
from faultbed.injection.protocol.language import Switch
from faultbed.injection.protocol.syntax import (
    SIMPLE_STATEMENTS,
    Expression,
    Kind,
    Replacement,
    SourceFile,
    StatementKind,
    insertion,
)

HEADER = resources.files("faultbed.harness") / "runtime" / "seeded" / "board.h"
BYTE_ORDER_MARK = "\ufeff"
COMMENT_OR_TEXT = re.compile(r"""(?P<text>"(\\.|[^"\\])*"|'(\\.|[^'\\])*')|/\*(?s:.*?)\*/|//.*""")
MACRO = re.compile(r"^[ \t]*#[ \t]*define[ \t]+(\w+)(.*)", re.MULTILINE)
ONLY_A_CONSTANT = re.compile(r"\s+\(?\s*(-?\s*\d[\w.]*|'\\?.')\s*\)?\s*(/[/*].*)?\s*")
EFFECTS = ("call_expression", "assignment_expression", "update_expression", "gnu_asm_expression")
DEREFERENCES = ("subscript_expression", "pointer_expression")
TEXTS = ("string_literal", "concatenated_string")
MAY_TRAP = ("/", "%", "->", "<<", ">>")


def is_exact(switch: Switch, number: int) -> bool:
    """Return whether a switch is asked about only where its fault makes a difference."""
    return _asking(number) not in switch.before


def impure_macros(files: Iterable[SourceFile]) -> frozenset[str]:
    """Return the names of the macros that are more than a constant, and so may do anything."""
    macros = (macro for file in files for macro in MACRO.findall(file.text))
    return frozenset(name for name, body in macros if not ONLY_A_CONSTANT.fullmatch(body))


def preamble_for(file: SourceFile, board: Path) -> Replacement:
    start = len(BYTE_ORDER_MARK) if file.text.startswith(BYTE_ORDER_MARK) else 0
    path, header = (os.fsencode(str(p)).decode(errors="surrogateescape") for p in (board, HEADER))
    quoted = json.dumps(path, ensure_ascii=False)
    lines = f'#define FAULTBED_BOARD {quoted}\n#include "{header}"\n#line 1\n'
    return insertion(start, lines)


def switch_for(fault: SeededFault, number: int, macros: frozenset[str]) -> Switch | None:
    site, changed, ask = fault.site, fault.expression, _asking(number)
    if site.kind is StatementKind.CONSTANT:
        return None
    if not changed and site.kind is StatementKind.IF:
        condition = site.expressions[0]
        if _is_pure(fault, condition, macros) and not _may_trap(condition):
            ask = _asking(number, f"({_on_one_line(site.file[condition.span])})")
        return Switch(condition.span, f"({ask} ? 0 : !!(", "))")
    if not changed:
        return Switch(site.span, f"{{ if (!{ask}) {{ ", " } }")
    for condition in changed.conditions_around():
        if _is_pure(fault, condition, macros) and _can_be_compared(fault, changed, condition):
            right, wrong = site.file[condition.span], fault.wrong_text(condition.span)
            differs = _on_one_line(f"!({right}) != !({wrong})")
            return _choosing(fault, condition, _asking(number, differs))
    *_, outermost = changed.outwards()
    if outermost.is_tested:
        return _choosing(fault, outermost, ask)
    if site.kind is StatementKind.HEADING:
        wrong = _on_one_line(fault.wrong_text(outermost.span))
        return Switch(outermost.span, f"({ask} ? ({wrong}) : (", "))")
    wrong = _on_one_line(fault.wrong_text(site.span))
    return Switch(site.span, f"{{ if ({ask}) {{ {wrong} }} else {{ ", " } }")


def triggered_switch(fault: SeededFault, number: int, trigger: tuple[Expression, str]) -> Switch:
    """Return a switch that is asked about only where the trigger holds, unless it is on."""
    condition, code = trigger
    ask = _asking(number, f"(faultbed_is_on({number}) || {_on_one_line(code)})")
    if fault.expression:
        return _choosing(fault, condition, ask)
    return Switch(condition.span, f"({ask} ? 0 : !!(", "))")


def probe_for(probe: Probe, number: int) -> Switch | None:
    site, ask = probe.site, _asking(number)
    if site.kind in SIMPLE_STATEMENTS:
        return Switch(site.span, f"{{ (void){ask}; ", " }")
    if site.kind is StatementKind.CONSTANT or not site.expressions:
        return None
    if condition := probe.expression:
        return Switch(condition.span, "(!!(", f") && !{ask})" if probe.outcome else f") || {ask})")
    first = site.expressions[0]
    if first.original.type in TEXTS:
        return None  # It may be the initial value of an array.
    return Switch(first.span, f"({ask} ? ({_on_one_line(site.file[first.span])}) : (", "))")


def _asking(number: int, *conditions: str) -> str:
    """Return code that asks whether a switch is on, if its gate is open and the conditions hold."""
    parts = f"faultbed_open_gate({number})", *conditions, f"faultbed_ask({number})"
    return f"({' && '.join(parts)})"


def _choosing(fault: SeededFault, condition: Expression, ask: str) -> Switch:
    wrong = _on_one_line(fault.wrong_text(condition.span))
    return Switch(condition.span, f"({ask} ? !!({wrong}) : !!(", "))")


def _is_pure(fault: SeededFault, expression: Expression, macros: frozenset[str]) -> bool:
    names = re.findall(r"\w+", f"{fault.file[expression.span]} {fault.change.text}")
    has_effects = any(each.original.type in EFFECTS for each in expression.walk())
    return not has_effects and macros.isdisjoint(names)


def _can_be_compared(fault: SeededFault, changed: Expression, condition: Expression) -> bool:
    """Return whether both versions can be evaluated first, so that the switch is seldom asked."""
    may_be_a_macros_argument = any(each.kind is Kind.CALL for each in condition.outwards())
    if may_be_a_macros_argument or fault.change.text.strip() in MAY_TRAP:
        return False
    if not _may_trap(condition):
        return True
    # What might trap must be just what the right version does anyway.
    inside = set(condition.walk())
    is_guarded = any(each.kind in (Kind.LOGIC, Kind.CHOICE) for each in inside)
    return not is_guarded and not any(_traps(e) for e in changed.outwards() if e in inside)


def _traps(expression: Expression) -> bool:
    node = expression.original
    return node.type in DEREFERENCES or symbol_of(node) in MAY_TRAP


def _may_trap(expression: Expression) -> bool:
    return any(map(_traps, expression.walk()))


def _on_one_line(code: str) -> str:
    bare = COMMENT_OR_TEXT.sub(lambda found: found["text"] or " ", code)
    return re.sub(r"[\r\n]", " ", bare)
