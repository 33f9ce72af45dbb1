"""Finds the tests that stand in a C file beside the program, so that they get no faults.

The parser cannot read most frameworks' macros, so this works on the text.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from faultbed.injection.protocol.syntax import Span

HEADING = re.compile(r"\b(?P<name>\w+)\s*\((?P<parameters>(?:[^(){};]|\([^(){};]*\))*)\)\s*(?=\{)")
BRACE = re.compile(r"[{}]")
MACRO = re.compile(
    r"([A-Z]+_)*[A-Z]?(TEST|SUITE)(_[A-Z]+)*|Test|ParameterizedTest|Theory|ATF_TC_BODY"
)
TEST_NAME = re.compile(r"_*[Tt]ests?([_A-Z0-9]\w*)?|\w+(_[Tt]|[a-z]T)ests?|selftest")
# What cmocka, CuTest, munit and KUnit pass to a test.
FRAMEWORK_PARAMETER = re.compile(r"^void\s*\*\s*\*\s*state$|\b(CuTest|MunitParameter|kunit)\b")
# Such as ck_assert and assert_true. A program's own function may well have a plain assert.
FRAMEWORK_ASSERTION = re.compile(r"\b(\w+_assert\w*|assert_\w+)\s*\(", re.IGNORECASE)
CALL = re.compile(r"\b(?!(if|for|while|switch|return|sizeof)\b)\w+\s*\(")
SET_UP = re.compile(r"(suite)?(set_?up|tear_?down)", re.IGNORECASE)


class _Block(NamedTuple):
    """A function, or a macro with a body. Only a function has words for its `result` type."""

    result: list[str]
    name: str
    parameters: str
    body: Span


def tests_in(code: str) -> tuple[list[Span], set[str]]:
    """Return the bodies of the tests, and their names. `code` has no comments and no strings."""
    blocks = list(_blocks(code))
    tests = [block for block in blocks if _is_a_test(block, code[slice(*block.body)])]
    fixtures = [block for block in blocks if tests and _is_a_fixture(block)]
    return [block.body for block in tests + fixtures], {test.name for test in tests if test.result}


def _blocks(code: str) -> Iterator[_Block]:
    for heading in HEADING.finditer(code):
        if CALL.match(heading[0]):
            start = heading.start()
            while start and code[start - 1] not in ";{})":
                start -= 1
            result = [word for word in code[start : heading.start()].split() if word != "END_TEST"]
            yield _Block(
                result, heading["name"], heading["parameters"].strip(), _body(code, heading.end())
            )


def _body(code: str, start: int) -> Span:
    depth = 0
    for brace in BRACE.finditer(code, start):
        depth += 1 if brace[0] == "{" else -1
        if not depth:
            return Span(start, brace.end())
    # Two branches of an #if may each open a brace. A function's last one is at the margin.
    return Span(start, max(code.find("\n}", start), start))


def _is_a_test(block: _Block, body: str) -> bool:
    if not block.result and MACRO.fullmatch(block.name):
        return True
    if "TEST" in block.result:  # This is greatest's type of a test.
        return True
    is_named, is_void = bool(TEST_NAME.fullmatch(block.name)), block.result[-1:] == ["void"]
    if block.parameters in ("", "void"):
        # One that only gives a variable's value, such as test_mode(), is the program's.
        return is_named and (is_void or bool(CALL.search(body)))
    asserts = is_void and bool(FRAMEWORK_ASSERTION.search(body))
    if FRAMEWORK_PARAMETER.search(block.parameters):
        return is_named or asserts
    return is_named and asserts


def _is_a_fixture(block: _Block) -> bool:
    takes_no_data = block.parameters in ("", "void") or FRAMEWORK_PARAMETER.search(block.parameters)
    return bool(takes_no_data and SET_UP.fullmatch(block.name))
