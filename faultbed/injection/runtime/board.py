"""Gives every module the function `__faultbed__`, which says whether a fault is present.

It runs in a user's Python, 3.8 or later, with the path of the switches' file in BOARD.
`faultbed/switches.py` describes that file.
"""

from __future__ import annotations

import builtins
import mmap
import os

BYTES_A_FAULT = 10
PLAIN = frozenset({int, float, bool, str, bytes, type(None)})
SIZED = PLAIN | {list, tuple, dict, set, frozenset}


def install(path: str) -> None:
    file = os.open(path, os.O_RDWR)
    view = memoryview(mmap.mmap(file, 0))
    os.close(file)
    slots = len(view) // BYTES_A_FAULT
    counts, flags = view[: 8 * slots].cast("I"), view[8 * slots :]
    reached, first, on, seen = counts[:slots], counts[slots:], flags[:slots], flags[slots:]

    def ask(number: int, agrees: object = None) -> int:
        """`agrees` is a function that is true where the fault would make no difference."""
        if not seen[number]:
            try:
                if agrees and agrees():  # type: ignore[operator]
                    return False
            except Exception:
                pass  # One version or the other raises it, so they may well differ.
            seen[number] = reached[number] = 1
            first[number] = first[0] = first[0] + 1
        return on[number]

    vars(ask).update(
        is_plain=lambda value: type(value) in PLAIN,
        is_sized=lambda value: type(value) in SIZED,
        builtins=builtins,
    )
    vars(builtins)["__faultbed__"] = ask


if "BOARD" in globals() and not hasattr(builtins, "__faultbed__"):
    install(globals()["BOARD"])
