"""Marks faults in a Python program of your own.

Outside faultbed, the faults that are present are those listed in FAULTBED_FAULTS, as in "1,3".
"""

import mmap
import os
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

BOARD_VARIABLE = "FAULTBED_SWITCHES"


class Board:
    """The switches, in a file that every process of a test maps. `switches.c` is the same for C.

    It has four arrays by fault number: how often the fault was asked about and when it first was,
    in 32 bits, and whether it is on and whether it was asked about, in 8. `first[0]` is the clock.
    """

    BYTES_A_FAULT = 10

    def __init__(self, memory: mmap.mmap) -> None:
        view, slots = memoryview(memory), len(memory) // self.BYTES_A_FAULT
        counts, flags = view[: 8 * slots].cast("I"), view[8 * slots :]
        self.reached, self.first = counts[:slots], counts[slots:]
        self.on, self.seen = flags[:slots], flags[slots:]

    @classmethod
    def size(cls, faults: int) -> int:
        return (faults + 1) * cls.BYTES_A_FAULT

    def consult(self, number: int) -> bool:
        if not 0 < number < len(self.on):
            return False
        if not self.seen[number]:
            self.seen[number] = True
            self.first[number] = self.first[0] = self.first[0] + 1
        self.reached[number] += 1
        return bool(self.on[number])


def _listed(number: int) -> bool:
    return str(number) in os.environ.get("FAULTBED_FAULTS", "").replace(",", " ").split()


def _switches() -> Callable[[int], bool]:
    if not (path := os.environ.get(BOARD_VARIABLE)):
        return _listed
    with open(path, "r+b") as file:  # noqa: PTH123
        return Board(mmap.mmap(file.fileno(), 0)).consult


consult: Callable[[int], bool] = _switches()
"""The driver of a function puts its own switches here."""


def fault(number: int) -> bool:
    """Say whether a fault is present, so that your own Python program can switch it on and off.

    Write the wrong code and the right code side by side, and let this call choose between them.
    With `switches = "python"` under `[subject]`, faultbed then decides which faults are present in
    each run. Outside faultbed, the faults that are present are those listed in the environment
    variable `FAULTBED_FAULTS`, as in `1,3`. If it is not set, the program is correct.

    To measure a debugging graph, faultbed reruns an input for every fault whose switch the run
    checks. A run that checks three switches can cost eight runs. Where the fault is a wrong value,
    `pick` is cheaper.

    Parameters
    ----------
    number : int
        The fault's number. Faults are numbered 1, 2, 3 and so on, with no gaps. Write the number
        itself in the call, with no keyword, because faultbed finds the faults by reading your
        source. One fault may be checked in several places.

    Returns
    -------
    bool
        True if the fault is present, so that the wrong code should run.

    See Also
    --------
    pick : Choose between a wrong value and the right one.

    Examples
    --------
    >>> import faultbed
    >>> import os
    >>> def is_adult(age):
    ...     if faultbed.fault(1):
    ...         return age > 18
    ...     return age >= 18
    >>> is_adult(18)
    True
    >>> os.environ["FAULTBED_FAULTS"] = "1"
    >>> is_adult(18)
    False
    >>> del os.environ["FAULTBED_FAULTS"]
    """
    return consult(number)


def pick(number: int, wrong: T, right: T) -> T:
    """Choose the wrong value if a fault is present, and the right value if it is not.

    It has the effect of `wrong if fault(number) else right`, but it does not check the fault's
    switch when the two values are surely the same. That saves faultbed from rerunning the inputs on
    which the fault makes no difference. Values are surely the same if they are one object, or are
    numbers, strings, bytes or tuples of these with the same type and value.

    Python works out both values before the call. So use `fault` where working one out has a side
    effect, or may raise an exception.

    Parameters
    ----------
    number : int
        The fault's number, written as for `fault`.
    wrong : object
        The value that the program uses when the fault is present.
    right : object
        The value that the correct program uses.

    Returns
    -------
    object
        `wrong` if the fault is present, and `right` otherwise.

    See Also
    --------
    fault : Say whether a fault is present.

    Examples
    --------
    This fault changes the result only for a parcel that weighs exactly 20.

    >>> import faultbed
    >>> import os
    >>> def postage(weight):
    ...     is_heavy = faultbed.pick(1, weight > 20, weight >= 20)
    ...     return 9 if is_heavy else 5
    >>> [postage(weight) for weight in (19, 20, 21)]
    [5, 9, 9]
    >>> os.environ["FAULTBED_FAULTS"] = "1"
    >>> [postage(weight) for weight in (19, 20, 21)]
    [5, 5, 9]
    >>> del os.environ["FAULTBED_FAULTS"]
    """
    return wrong if not _same(wrong, right) and consult(number) else right


def _same(one: object, other: object) -> bool:
    """Return whether two values act alike. 1 and 1.0 do not, and two lists can part later."""
    if one is other:
        return True
    if type(one) is not type(other):
        return False
    if type(one) is tuple and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    if type(one) in (float, complex):
        return repr(one) == repr(other)
    return type(one) in (int, str, bytes) and one == other
