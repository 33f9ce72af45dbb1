"""Marks faults in a Python program of your own.

Outside faultbed, the faults that are present are those listed in FAULTBED_FAULTS, as in "1,3".
"""

import os
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def _listed(number: int) -> bool:
    return str(number) in os.environ.get("FAULTBED_FAULTS", "").replace(",", " ").split()


consult: Callable[[int], bool] = _listed
"""The driver puts its own switches here."""


def fault(number: int) -> bool:
    """Whether that fault is present.

    Every fault that a run asks about doubles that input's cost.
    """
    return consult(number)


def pick(number: int, wrong: T, right: T) -> T:
    """`wrong` if the fault is present. It asks only where the two differ, which is far cheaper."""
    return wrong if wrong != right and consult(number) else right
