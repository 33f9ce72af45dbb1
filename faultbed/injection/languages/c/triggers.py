"""Conditions without which a change to a guard cannot matter, so that fewer inputs need a run.

`switches.py` compares a condition with its wrong version, unless that might trap. These triggers
evaluate only what the right version evaluates anyway.
"""

import functools
import re
from collections import Counter
from collections.abc import Iterator

from faultbed.injection.languages.c.parser import symbol_of
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.syntax import Expression, Kind, SourceFile, StatementKind

DIRECTIVE = re.compile(r"^[ \t]*#[ \t]*(if|endif|define|undef)\w*[ \t]*(\w*)(.*)", re.MULTILINE)
EFFECT = re.compile(r"\+\+|--|<<=|>>=|(?<![=!<>])=(?!=)|[{#\\]|[)\]]\s*\(|\basm|volatile")
FILES_KEPT = 64
CALLED = re.compile(r"(\w+)\s*\(")


@functools.lru_cache(FILES_KEPT)
def pure_macros(file: SourceFile, impure: frozenset[str]) -> set[str]:
    """Return the file's own macros that take arguments, are always the same, and have no effect."""
    definitions = list(_definitions(file))
    counts = Counter(name for name, _ in definitions)
    bodies = {name: body for name, body in definitions if body and counts[name] == 1}
    pure: set[str] = set()
    while more := {n for n in bodies.keys() - pure if has_no_effect(bodies[n], impure, pure)}:
        pure |= more
    return pure


def has_no_effect(code: str, impure: frozenset[str], pure: set[str]) -> bool:
    """Return whether code surely assigns nothing, and calls nothing but the `pure` macros."""
    doubtful = impure.intersection(re.findall(r"\w+", code)).union(CALLED.findall(code))
    return not EFFECT.search(code) and doubtful <= pure


def trigger_of(fault: SeededFault) -> tuple[Expression, str] | None:
    """Return the condition that the fault changes, and code that is true wherever that matters."""
    file, changed = fault.file, fault.expression
    if not changed:
        if fault.site.kind is not StatementKind.IF:
            return None
        condition = fault.site.expressions[0]
        return condition, f"({file[condition.span]})"
    is_an_argument = any(each.kind is Kind.CALL for each in changed.outwards())
    if changed.kind is not Kind.LOGIC or not changed.is_tested or is_an_argument:
        return None
    # A chain of || that is false has had every operand false, so it is false with any operand
    # left out or any operator changed. A chain of && that is true is likewise.
    negation = "!" if symbol_of(changed.original) == "&&" else ""
    right, wrong = file[changed.span], fault.wrong_text(changed.span)
    first = changed.parts[0]
    if fault.operator == "missing condition":
        if fault.change.span.start > first.span.start:
            return changed, f"!({right}) != !({wrong})"
        return changed, f"{negation}({file[first.span]})"
    operators = {symbol_of(each.original) for each in _chain(changed)}
    is_of_the_chain = fault.operator == "wrong operator" and len(operators) == 1
    return (changed, f"{negation}({right})") if is_of_the_chain else None


def _chain(logic: Expression) -> Iterator[Expression]:
    yield logic
    for part in logic.parts:
        if part.kind is Kind.LOGIC and not part.is_bracketed:
            yield from _chain(part)


def _definitions(file: SourceFile) -> Iterator[tuple[str, str]]:
    """Yield each macro with its body, which is empty unless it takes arguments and is always so."""
    depth = 0
    for word, name, rest in DIRECTIVE.findall(file.text):
        depth += (word == "if") - (word == "endif")
        if word in ("define", "undef"):
            is_certain = word == "define" and depth == 0 and rest.startswith("(")
            yield name, rest.partition(")")[2] if is_certain else ""
