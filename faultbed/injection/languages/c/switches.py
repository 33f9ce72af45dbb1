"""Switches in C source. They need no change to the user's build.

A switch chooses between whole statements, conditions or initial values. So no part of an
expression changes its type, and no macro is given other arguments.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable
from importlib import resources
from typing import cast

from tree_sitter import Node

from faultbed.injection.languages.c.expressions import symbol_of
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.syntax import (
    Expression,
    Kind,
    Replacement,
    SourceFile,
    Span,
    StatementKind,
)
from faultbed.injection.rewriting import Switch, conditions_around, wrong_text

HEADER = resources.files("faultbed.harness") / "runtime" / "seeded" / "board.h"
BYTE_ORDER_MARK = "\xef\xbb\xbf"
COMMENT_OR_TEXT = re.compile(r"""(?P<text>"(\\.|[^"\\])*"|'(\\.|[^'\\])*')|/\*(?s:.*?)\*/|//.*""")
MACRO = re.compile(r"^[ \t]*#[ \t]*define[ \t]+(\w+)(.*)", re.MULTILINE)
ONLY_A_CONSTANT = re.compile(r"\s+\(?\s*(-?\s*\d[\w.]*|'\\?.')\s*\)?\s*(/[/*].*)?\s*")
EFFECTS = ("call_expression", "assignment_expression", "update_expression", "gnu_asm_expression")
MAY_TRAP = ("/", "%", "->", "<<", ">>")


class CWriter:
    """It is given all of a project's C, to learn which names are macros that may do anything."""

    def __init__(self, texts: Iterable[str]) -> None:
        macros = (macro for text in texts for macro in MACRO.findall(text))
        self._macros = {name for name, body in macros if not ONLY_A_CONSTANT.fullmatch(body)}

    def switch(self, fault: SeededFault, number: int) -> Switch | None:
        site, whole, ask = fault.site, fault.edit.whole, f"faultbed_ask({number})"
        if site.form is StatementKind.CONSTANT:
            return None
        if not whole and site.form is StatementKind.IF:
            condition = site.expressions[0]
            if self._is_pure(fault, condition) and not _may_trap(condition):
                ask = f"({_on_one_line(site.file[condition.span])}) && {ask}"
            return Switch(condition.span, f"({ask} ? 0 : !!(", "))")
        if not whole:
            return Switch(site.span, f"{{ if (!{ask}) {{ ", " } }")
        for condition in conditions_around(whole):
            if self._can_be_compared(fault, whole, condition):
                right, wrong = site.file[condition.span], wrong_text(fault, condition.span)
                differs = _on_one_line(f"!({right}) != !({wrong})")
                return _choosing(fault, condition, f"{differs} && {ask}")
        *_, outermost = whole.outwards()
        if outermost.is_tested:
            return _choosing(fault, outermost, ask)
        if site.form is StatementKind.HEADING:
            wrong = _on_one_line(wrong_text(fault, outermost.span))
            return Switch(outermost.span, f"({ask} ? ({wrong}) : (", "))")
        wrong = _on_one_line(wrong_text(fault, site.span))
        return Switch(site.span, f"{{ if ({ask}) {{ {wrong} }} else {{ ", " } }")

    def heading(self, file: SourceFile, board: str) -> Replacement:
        start = len(BYTE_ORDER_MARK) if file.text.startswith(BYTE_ORDER_MARK) else 0
        path = json.dumps(os.fsencode(board).decode("latin-1"), ensure_ascii=False)
        header = os.fsencode(str(HEADER)).decode("latin-1")
        lines = f'#define FAULTBED_BOARD {path}\n#include "{header}"\n#line 1\n'
        return Replacement(Span(start, start), lines)

    def _can_be_compared(
        self, fault: SeededFault, changed: Expression, condition: Expression
    ) -> bool:
        """Whether both versions can be worked out first, so that the switch is seldom asked."""
        if any(each.kind is Kind.CALL for each in condition.outwards()):
            return False  # It may be a macro's argument.
        if not self._is_pure(fault, condition) or fault.edit.change.text.strip() in MAY_TRAP:
            return False
        if not _may_trap(condition):
            return True
        # What might trap must be just what the right version does anyway.
        is_guarded = any(each.kind in (Kind.LOGIC, Kind.CHOICE) for each in condition.walk())
        inside = set(condition.walk())
        return not is_guarded and not any(_traps(e) for e in changed.outwards() if e in inside)

    def _is_pure(self, fault: SeededFault, expression: Expression) -> bool:
        names = re.findall(r"\w+", f"{fault.file[expression.span]} {fault.edit.change.text}")
        has_effects = any(_node(each).type in EFFECTS for each in expression.walk())
        return not has_effects and self._macros.isdisjoint(names)


def _choosing(fault: SeededFault, condition: Expression, ask: str) -> Switch:
    wrong = _on_one_line(wrong_text(fault, condition.span))
    return Switch(condition.span, f"({ask} ? !!({wrong}) : !!(", "))")


def _node(expression: Expression) -> Node:
    return cast(Node, expression.original)


def _traps(expression: Expression) -> bool:
    node = _node(expression)
    return (
        node.type in ("subscript_expression", "pointer_expression") or symbol_of(node) in MAY_TRAP
    )


def _may_trap(expression: Expression) -> bool:
    return any(map(_traps, expression.walk()))


def _on_one_line(code: str) -> str:
    bare = COMMENT_OR_TEXT.sub(lambda found: found["text"] or " ", code)
    return re.sub(r"[\r\n]", " ", bare)
