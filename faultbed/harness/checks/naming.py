"""Names and counts tests for a warning."""

from collections.abc import Collection

from faultbed.harness.inputs.base import Inputs
from faultbed.support.text import counted, some_of

LONGEST_NAME = 100


def named(tests: Collection[int], inputs: Inputs) -> str:
    """Return the tests' names, each with its number from 1, as in the files of `matrix`."""
    shown = []
    for test in sorted(tests):
        name = inputs.test(test).name
        name = name if len(name) <= LONGEST_NAME else f"{name[:LONGEST_NAME]}…"
        shown.append(f'"{name}" (test {test + 1})')
    return some_of(shown)


def share(tests: Collection[int], inputs: Inputs) -> str:
    return f"{len(tests):,} of the {counted(len(inputs.checked), 'test')}"
