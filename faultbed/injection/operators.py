"""Fault operators: the ways in which people get a statement wrong.

Each yields every edit that it can make at a site. To add one, write such a function and list it in
`OPERATORS`. The examples are run as tests. No fault changes the number of lines, so that every
other line keeps its number whichever faults are present.
"""

import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from faultbed.injection.languages import languages_by_suffix
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.language import Language
from faultbed.injection.protocol.syntax import (
    Expression,
    Kind,
    Replacement,
    Site,
    Span,
    StatementKind,
)
from faultbed.support.random_streams import Draws

# A long statement offers hundreds of edits. If this many are all of the wrong size, it is left.
MOST_AT_A_SITE = 8
LINE_END = re.compile(r"\r\n?|\n")
# A backslash that continues a line is part of the space between two words.
SPACING = " \t\f\r\n\\"
WHOLE = re.compile(r"(?P<before>[-+]?)(?P<digits>0[xX][\da-fA-F]+|0|[1-9]\d*)(?P<after>[uUlL]*)")
REAL = re.compile(r"(?P<before>[-+]?)(?P<digits>\d+\.\d*|\.\d+)(?P<after>([eE][-+]?\d+)?[fFlL]?)")
# In C, a larger number may be of another type than its neighbour.
LARGEST_NUMBER = 2**31 - 2

Edits = Iterator[tuple[Span, str, Expression | None]]
"""Each is a span, its new text, and the expression that it alters, or None for the statement."""
Operator = Callable[[Site, Language], Edits]


def missing_assignment(site: Site, language: Language) -> Edits:
    """
    >>> _shown(missing_assignment, python="a += 1; ", c="a += 1;")
    [';']
    >>> _shown(missing_assignment, python="a = 0")
    ['pass']
    """
    return _left_out(site, StatementKind.ASSIGNMENT)


def missing_call(site: Site, language: Language) -> Edits:
    """
    >>> _shown(missing_call, python="a.sort()", c="if (a) sort(b);")
    ['pass', 'if (a) {}']
    """
    return _left_out(site, StatementKind.CALL)


def missing_special_case(site: Site, language: Language) -> Edits:
    """Leave out a short `if` that has no `else`, with all that is in it.

    >>> _shown(missing_special_case, python="if a < 0: a = 0", c="if (a < 0) a = 0;")
    ['pass', ';']
    """
    return _left_out(site, StatementKind.IF)


def missing_jump(site: Site, language: Language) -> Edits:
    """Leave out a `break`, `continue`, `goto`, `raise` or early `return`.

    >>> _shown(missing_jump, c="switch (a) { case 1: break; }")
    ['switch (a) { case 1: ; }']
    """
    return _left_out(site, StatementKind.JUMP)


def missing_condition(site: Site, language: Language) -> Edits:
    """Leave out an operand of `and` or `or`, which may be the guard of a division or an index.

    >>> _shown(missing_condition, python="return b and a / b", c="if (b && a / b) go();")
    ['return a / b', 'return b', 'if (a / b) go();', 'if (b) go();']
    """
    for whole in site.each(Kind.LOGIC):
        start, stop = whole.span
        after_the_first = site.file[Span(whole.symbols[0].stop, stop)].lstrip()
        yield Span(start, stop - len(after_the_first)), "", whole
        before = [site.file[Span(start, symbol.start)].rstrip(SPACING) for symbol in whole.symbols]
        ends = [start + len(text) for text in before]
        for span in map(Span, ends, [*ends[1:], stop]):
            yield span, "", whole


def missing_case(site: Site, language: Language) -> Edits:
    """Keep only one of a conditional expression's two values.

    >>> _shown(missing_case, python="return a if a > b else b", c="return a > b ? a : b;")
    ['return a', 'return b', 'return a;', 'return b;']
    """
    for whole in site.each(Kind.CHOICE):
        for value in whole.parts[1:]:
            text = site.file[value.span]
            yield whole.span, f"({text})" if value.is_bracketed else text, whole


def missing_negation(site: Site, language: Language) -> Edits:
    """
    >>> _shown(missing_negation, python="return not a", c="while (!a) go();")
    ['return a', 'while (a) go();']
    """
    for whole in site.each(Kind.NEGATION):
        operand = site.file[Span(whole.symbols[0].stop, whole.span.stop)].lstrip(" ")
        yield whole.span, operand, whole


def wrong_comparison(site: Site, language: Language) -> Edits:
    """
    >>> _shown(wrong_comparison, python="return 0 <= a is not b", c="return a == b;")
    ['return 0 < a is not b', 'return 0 <= a is b', 'return a != b;']
    """
    return _swapped(site, Kind.COMPARISON, language)


def wrong_operator(site: Site, language: Language) -> Edits:
    """
    >>> _shown(wrong_operator, python="return a + b or 0", c="a += b * 2;")
    ['return a - b or 0', 'return a + b and 0', 'a -= b * 2;', 'a += b / 2;']
    """
    yield from _swapped(site, Kind.ARITHMETIC, language)
    yield from _swapped(site, Kind.LOGIC, language)


def wrong_threshold(site: Site, language: Language) -> Edits:
    """
    >>> _shown(wrong_threshold, python="return a > 10", c="return a < 0x1Fu;")
    ['return a > 11', 'return a > 9', 'return a < 0x20u;', 'return a < 0x1Eu;']
    """
    for number in filter(_is_compared, site.each(Kind.NUMBER)):
        yield from _neighbours(site, number)


def wrong_constant(site: Site, language: Language) -> Edits:
    """
    >>> _shown(wrong_constant, python="go(0, True)", c="a = 0.25f;")
    ['go(1, True)', 'go(0, False)', 'a = 0.5f;', 'a = 0.125f;']
    """
    for number in site.each(Kind.NUMBER):
        if not _is_compared(number):
            yield from _neighbours(site, number)
    for truth in site.each(Kind.TRUTH):
        yield truth.span, language.opposites[site.file[truth.span]], truth


def wrong_operand(site: Site, language: Language) -> Edits:
    """Use another variable that has a value, and in C the same type.

    >>> _shown(wrong_operand, python="return a + 1", c="char *s = 0; go(b);")
    ['return b + 1', 'char *s = 0; go(a);']
    """
    for variable in site.each(Kind.VARIABLE):
        for name in variable.look_alikes:
            yield variable.span, name, variable


def wrong_argument(site: Site, language: Language) -> Edits:
    """Swap two neighbouring arguments.

    >>> _shown(wrong_argument, python="go(a, b + 1)", c="go(a, b, 1);")
    ['go(b + 1, a)', 'go(b, a, 1);']
    """
    file = site.file
    for call in site.each(Kind.CALL):
        for one, other in call.swappable:
            swapped = file[other] + file[Span(one.stop, other.start)] + file[one]
            yield Span(one.start, other.stop), swapped, call


def wrong_bound(site: Site, language: Language) -> Edits:
    """Make a for-each loop one turn out. In other loops, a wrong comparison or constant does that.

    >>> _shown(wrong_bound, python="for x in range(1, a): go()")
    ['for x in range(1, a - 1): go()', 'for x in range(1, a + 1): go()']
    >>> _shown(wrong_bound, python="for x in a: go()")
    ['for x in [*a][1:]: go()', 'for x in [*a][:-1]: go()']
    """
    for items in site.expressions if site.kind is StatementKind.FOR_EACH else ():
        for span, text in language.wrong_bounds(site.file, items):
            yield span, text, items


OPERATORS: tuple[Operator, ...] = (
    missing_assignment, missing_call, missing_special_case, missing_jump, missing_condition,
    missing_case, missing_negation, wrong_comparison, wrong_operator, wrong_threshold,
    wrong_constant, wrong_operand, wrong_argument, wrong_bound,
)  # fmt: skip


def faults_at(site: Site, language: Language, seed: int) -> list[SeededFault]:
    """Return the faults to try at a site, in order. Each operator has a turn before any has two."""
    draws = Draws(seed, "edits", site.file.name, site.offset)
    by_operator = [list(faults_by(each, site, language)) for each in draws.shuffled(OPERATORS)]
    turns = itertools.zip_longest(*map(draws.shuffled, by_operator))
    faults = {fault.change: fault for turn in turns for fault in turn if fault}
    return list(faults.values())[:MOST_AT_A_SITE]


def faults_by(operator: Operator, site: Site, language: Language) -> Iterator[SeededFault]:
    """Yield an operator's faults at a site. Any line that an edit removes stays as an empty one."""
    for span, text, expression in operator(site, language):
        old = site.file[span]
        lost = "".join(LINE_END.findall(old)[len(LINE_END.findall(text)) :])
        if expression:
            is_bracketed = any(each.is_bracketed for each in expression.outwards())
            if text == old or (lost and not (is_bracketed or language.ignores_line_ends)):
                continue
            indent = re.sub(r"\S.*", "", LINE_END.split(old)[-1]) if lost else ""
            change = Replacement(span, _kept_apart(site.file.text, span, text + lost + indent))
        else:
            change = Replacement(span, text + lost)
        yield SeededFault(site, operator.__name__.replace("_", " "), change, expression)


def _left_out(site: Site, kind: StatementKind) -> Edits:
    if site.kind is kind and site.omission:
        yield site.span, site.omission, None


def _kept_apart(source: str, span: Span, text: str) -> str:
    """Return the text with a space wherever it would join a neighbour, as in `a-+b` or `1or b`."""

    def would_join(left: str, right: str) -> bool:
        return bool(re.fullmatch(r"\w\w|[-+*/&|<>=]{2}", left[-1:] + right[:1]))

    before, after = source[span.start - 1 : span.start], source[span.stop : span.stop + 1]
    text += " " if would_join(text or before, after) else ""
    return " " + text if would_join(before, text) else text


def _swapped(site: Site, kind: Kind, language: Language) -> Edits:
    for expression in site.each(kind):
        # Another operator may bind more or less tightly, and so regroup its neighbours too.
        whole = expression
        while not whole.is_bracketed and whole.parent and whole.parent.kind is kind:
            whole = whole.parent
        for symbol in expression.symbols:
            if other := language.opposites.get(site.file[symbol]):
                yield symbol, other, whole


def _is_compared(number: Expression) -> bool:
    return bool(number.parent and number.parent.kind is Kind.COMPARISON)


def _neighbours(site: Site, number: Expression) -> Edits:
    """Change a whole number by one, or a real one by a factor of two."""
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
        yield number.span, found["before"] + digits + found["after"], number


def _shown(operator: Operator, python: str = "", c: str = "") -> list[str]:
    """Return what an operator makes of the body of a function of `a` and `b`, for the examples."""
    shown = []
    for suffix, heading, body, ending in (
        (".py", "def f(a, b):\n ", python, "\n"),
        (".c", "int f(int a, int b) {\n", c, "\n}"),
    ):
        language = languages_by_suffix()[suffix](Path(), [])
        file = language.read("example", (heading + body + ending).encode())
        for site in language.sites(file) if body else ():
            texts = (file.with_changes([f.change]) for f in faults_by(operator, site, language))
            shown += [text.removeprefix(heading).removesuffix(ending) for text in texts]
    return shown
