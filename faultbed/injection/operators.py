"""Fault operators: the ways in which people get a statement wrong.

Each yields every edit that it can make at a site. To add one, write such a function and list it in
`OPERATORS`. The examples are run as tests. No edit changes the number of lines, so that every
other line keeps its number whichever faults are present.
"""

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from faultbed.injection.protocol.syntax import (
    Expression,
    Kind,
    Replacement,
    Site,
    Span,
    StatementKind,
)

LINE_END = re.compile(r"\r\n?|\n")
# A backslash that continues a line is part of the space between two words.
SPACING = " \t\f\r\n\\"
OFF_BY_ONE = {"<": "<=", "<=": "<", ">": ">=", ">=": ">"}
REVERSED = {"==": "!=", "!=": "==", "is": "is not", "is not": "is", "in": "not in", "not in": "in"}
OPPOSITES = {
    "+": "-", "-": "+", "*": "/", "/": "*", "//": "/", "%": "/", "<<": ">>", ">>": "<<",
    "&": "|", "|": "&", "+=": "-=", "-=": "+=", "*=": "+=", "|=": "&=", "&=": "|=",
    "++": "--", "--": "++", "&&": "||", "||": "&&", "and": "or", "or": "and",
}  # fmt: skip
TRUTHS = {"True": "False", "False": "True", "true": "false", "false": "true"}
TRUTHS |= {"TRUE": "FALSE", "FALSE": "TRUE"}
WHOLE = re.compile(r"(?P<before>[-+]?)(?P<digits>0[xX][\da-fA-F]+|0|[1-9]\d*)(?P<after>[uUlL]*)")
REAL = re.compile(r"(?P<before>[-+]?)(?P<digits>\d+\.\d*|\.\d+)(?P<after>([eE][-+]?\d+)?[fFlL]?)")
# In C, a larger number may be of another type than its neighbour.
LARGEST_NUMBER = 2**31 - 2


class Mutation(NamedTuple):
    """A change to what the expression `whole` means. With none, the statement is left out."""

    change: Replacement
    whole: Expression | None


Operator = Callable[[Site], Iterator[Mutation]]


def missing_assignment(site: Site) -> Iterator[Mutation]:
    """
    >>> _shown(missing_assignment, python="a += 1; ", c="a += 1;")
    [';']
    >>> _shown(missing_assignment, python="a = 0")
    ['pass']
    """
    return _left_out(site, StatementKind.ASSIGNMENT)


def missing_call(site: Site) -> Iterator[Mutation]:
    """
    >>> _shown(missing_call, python="a.sort()", c="if (a) sort(b);")
    ['pass', 'if (a) {}']
    """
    return _left_out(site, StatementKind.CALL)


def missing_special_case(site: Site) -> Iterator[Mutation]:
    """A short `if` that has no `else` is left out, with all that is in it.

    >>> _shown(missing_special_case, python="if a < 0: a = 0", c="if (a < 0) a = 0;")
    ['pass', ';']
    """
    return _left_out(site, StatementKind.IF)


def missing_jump(site: Site) -> Iterator[Mutation]:
    """A `break`, `continue`, `goto`, `raise` or early `return` is left out.

    >>> _shown(missing_jump, c="switch (a) { case 1: break; }")
    ['switch (a) { case 1: ; }']
    """
    return _left_out(site, StatementKind.JUMP)


def missing_condition(site: Site) -> Iterator[Mutation]:
    """That may be the guard before a division or an index, so that the program traps.

    >>> _shown(missing_condition, python="return b and a / b", c="if (b && a / b) go();")
    ['return a / b', 'return b', 'if (a / b) go();', 'if (b) go();']
    """
    for whole in site.each(Kind.LOGIC):
        start, stop = whole.span
        after_the_first = site.file[Span(whole.symbols[0].stop, stop)].lstrip()
        yield from _replaced(site, Span(start, stop - len(after_the_first)), "", whole)
        before = [site.file[Span(start, symbol.start)].rstrip(SPACING) for symbol in whole.symbols]
        ends = [start + len(text) for text in before]
        for span in map(Span, ends, [*ends[1:], stop]):
            yield from _replaced(site, span, "", whole)


def missing_case(site: Site) -> Iterator[Mutation]:
    """Of two values, one is forgotten.

    >>> _shown(missing_case, python="return a if a > b else b", c="return a > b ? a : b;")
    ['return a', 'return b', 'return a;', 'return b;']
    """
    for whole in site.each(Kind.CHOICE):
        for value in whole.parts[1:]:
            text = site.file[value.span]
            yield from _replaced(
                site, whole.span, f"({text})" if value.is_bracketed else text, whole
            )


def missing_negation(site: Site) -> Iterator[Mutation]:
    """
    >>> _shown(missing_negation, python="return not a", c="while (!a) go();")
    ['return a', 'while (a) go();']
    """
    for whole in site.each(Kind.NEGATION):
        operand = site.file[Span(whole.symbols[0].stop, whole.span.stop)].lstrip(" ")
        yield from _replaced(site, whole.span, operand, whole)


def wrong_comparison(site: Site) -> Iterator[Mutation]:
    """
    >>> _shown(wrong_comparison, python="return 0 <= a is not b", c="return a == b;")
    ['return 0 < a is not b', 'return 0 <= a is b', 'return a != b;']
    """
    return _swapped(site, Kind.COMPARISON, OFF_BY_ONE | REVERSED)


def wrong_operator(site: Site) -> Iterator[Mutation]:
    """
    >>> _shown(wrong_operator, python="return a + b or 0", c="a += b * 2;")
    ['return a - b or 0', 'return a + b and 0', 'a -= b * 2;', 'a += b / 2;']
    """
    yield from _swapped(site, Kind.ARITHMETIC, OPPOSITES)
    yield from _swapped(site, Kind.LOGIC, OPPOSITES)


def wrong_threshold(site: Site) -> Iterator[Mutation]:
    """
    >>> _shown(wrong_threshold, python="return a > 10", c="return a < 0x1Fu;")
    ['return a > 11', 'return a > 9', 'return a < 0x20u;', 'return a < 0x1Eu;']
    """
    for number in filter(_is_compared, site.each(Kind.NUMBER)):
        yield from _neighbours(site, number)


def wrong_constant(site: Site) -> Iterator[Mutation]:
    """
    >>> _shown(wrong_constant, python="go(0, True)", c="a = 0.25f;")
    ['go(1, True)', 'go(0, False)', 'a = 0.5f;', 'a = 0.125f;']
    """
    for number in site.each(Kind.NUMBER):
        if not _is_compared(number):
            yield from _neighbours(site, number)
    for truth in site.each(Kind.TRUTH):
        yield from _replaced(site, truth.span, TRUTHS[site.file[truth.span]], truth)


def wrong_operand(site: Site) -> Iterator[Mutation]:
    """Another variable that has a value, and in C the same type.

    >>> _shown(wrong_operand, python="return a + 1", c="char *s = 0; go(b);")
    ['return b + 1', 'char *s = 0; go(a);']
    """
    for variable in site.each(Kind.VARIABLE):
        for name in variable.look_alikes:
            yield from _replaced(site, variable.span, name, variable)


def wrong_argument(site: Site) -> Iterator[Mutation]:
    """Two neighbours change places.

    >>> _shown(wrong_argument, python="go(a, b + 1)", c="go(a, b, 1);")
    ['go(b + 1, a)', 'go(b, a, 1);']
    """
    file = site.file
    for call in site.each(Kind.CALL):
        for one, other in call.swappable:
            swapped = file[other] + file[Span(one.stop, other.start)] + file[one]
            yield from _replaced(site, Span(one.start, other.stop), swapped, call)


def wrong_bound(site: Site) -> Iterator[Mutation]:
    """A loop misses its first or its last turn. In C, a wrong comparison or constant does that.

    >>> _shown(wrong_bound, python="for x in range(1, a): go()")
    ['for x in range(1, a - 1): go()', 'for x in range(1, a + 1): go()']
    >>> _shown(wrong_bound, python="for x in a: go()")
    ['for x in [*a][1:]: go()', 'for x in [*a][:-1]: go()']
    """
    for items in site.expressions if site.form is StatementKind.FOR_EACH else ():
        match items.original:
            case ast.Call(ast.Name("range"), [_] | [_, _] | [_, _, _] as arguments):
                stop = items.parts[min(len(arguments), 2) - 1]
                if not isinstance(stop.original, ast.Starred):
                    for shift in (" - 1", " + 1"):
                        yield from _replaced(site, stop.span, site.file[stop.span] + shift, items)
            case ast.Name() | ast.Attribute() | ast.Call() | ast.Subscript():
                for part in ("[1:]", "[:-1]"):
                    yield from _replaced(
                        site, items.span, f"[*{site.file[items.span]}]{part}", items
                    )


OPERATORS: tuple[Operator, ...] = (
    missing_assignment, missing_call, missing_special_case, missing_jump, missing_condition,
    missing_case, missing_negation, wrong_comparison, wrong_operator, wrong_threshold,
    wrong_constant, wrong_operand, wrong_argument, wrong_bound,
)  # fmt: skip


def _left_out(site: Site, form: StatementKind) -> Iterator[Mutation]:
    if site.form is form and site.omission:
        line_ends = "".join(LINE_END.findall(site.file[site.span]))
        yield Mutation(Replacement(site.span, site.omission + line_ends), None)


def _replaced(site: Site, span: Span, text: str, whole: Expression) -> Iterator[Mutation]:
    """Lines that are lost stay as empty ones, which in Python must be inside brackets."""
    old = site.file[span]
    lost = LINE_END.findall(old)[len(LINE_END.findall(text)) :]
    may_break_lines = site.file.language == "c" or any(e.is_bracketed for e in whole.outwards())
    if text != old and (may_break_lines or not lost):
        indent = re.sub(r"\S.*", "", LINE_END.split(old)[-1]) if lost else ""
        text = _kept_apart(site.file.text, span, text + "".join(lost) + indent)
        yield Mutation(Replacement(span, text), whole)


def _kept_apart(source: str, span: Span, text: str) -> str:
    """With a space wherever it would run into its neighbour, as in `a-+b` or `1or b`."""

    def would_join(left: str, right: str) -> bool:
        return bool(re.fullmatch(r"\w\w|[-+*/&|<>=]{2}", left[-1:] + right[:1]))

    before, after = source[span.start - 1 : span.start], source[span.stop : span.stop + 1]
    text += " " if would_join(text or before, after) else ""
    return " " + text if would_join(before, text) else text


def _swapped(site: Site, kind: Kind, swaps: Mapping[str, str]) -> Iterator[Mutation]:
    for expression in site.each(kind):
        # Another operator may bind more or less tightly, and so regroup its neighbours too.
        whole = expression
        while not whole.is_bracketed and whole.parent and whole.parent.kind is kind:
            whole = whole.parent
        for symbol in expression.symbols:
            if other := swaps.get(site.file[symbol]):
                yield from _replaced(site, symbol, other, whole)


def _is_compared(number: Expression) -> bool:
    return bool(number.parent and number.parent.kind is Kind.COMPARISON)


def _neighbours(site: Site, number: Expression) -> Iterator[Mutation]:
    """A whole number is out by one, and a real one by a factor of two."""
    written, others = site.file[number.span], []
    if found := WHOLE.fullmatch(written):
        value, is_hex = int(found["digits"], 0), "x" in written.lower()
        near = [each for each in (value + 1, value - 1) if 0 <= each < LARGEST_NUMBER]
        others = [f"0x{each:X}" if is_hex else str(each) for each in near]
    elif found := REAL.fullmatch(written):
        real = float(found["digits"])
        others = [repr(each) for each in ((2 * real, real / 2) if real else (1.0,))]
        others = [each for each in others if REAL.fullmatch(each) and "e" not in each]
    for digits in others:
        assert found
        yield from _replaced(site, number.span, found["before"] + digits + found["after"], number)


def _shown(operator: Operator, python: str = "", c: str = "") -> list[str]:
    """For the examples: what it makes of the body of a function of `a` and `b`."""
    from faultbed.injection.languages.c import sites as c_sites
    from faultbed.injection.languages.python import sites as python_sites

    shown = []
    for reader, heading, body, ending in (
        (python_sites, "def f(a, b):\n ", python, "\n"),
        (c_sites, "int f(int a, int b) {\n", c, "\n}"),
    ):
        if body:
            file = reader.decode("example", (heading + body + ending).encode())
            edits = [edit for site in reader.sites_in(file) for edit in operator(site)]
            texts = [file.with_changes([edit.change]) for edit in edits]
            shown += [text.removeprefix(heading).removesuffix(ending) for text in texts]
    return shown
