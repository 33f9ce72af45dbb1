"""Tests as a warning names them."""

from collections.abc import Collection, Sequence

from faultbed.harness.inputs.suite_files import SuiteTest
from faultbed.support.text import counted, some_of

LONGEST_NAME = 100


def named(tests: Collection[int], cases: Sequence[SuiteTest]) -> str:
    """They are numbered from 1, as in the files of `matrix`.

    >>> named([1], [SuiteTest([], name="-a"), SuiteTest([], name="-b < x")])
    '"-b < x" (test 2)'
    """
    shown = []
    for test in sorted(tests):
        name = cases[test].name
        name = name if len(name) <= LONGEST_NAME else f"{name[:LONGEST_NAME]}…"
        shown.append(f'"{name}" (test {test + 1})')
    return some_of(shown)


def share(tests: Collection[int], cases: Sequence[SuiteTest]) -> str:
    return f"{len(tests):,} of the {counted(len(cases), 'test')}"
