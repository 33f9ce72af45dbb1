"""Gives every module the function `__faultbed__`, which says whether a fault is present.

It runs in a user's Python, 3.8 or later, with the path of the switches' file in BOARD.
`faultbed/switches.py` describes that file.
"""

from __future__ import annotations

import builtins
import mmap
import os
import sys

BYTES_A_FAULT = 10
# No fault has these switches. The first counts as asked about when a file with switches is read as
# text, and the second when another program is started, which might read one unseen.
RESERVED = SOURCE_READ, PROGRAM_STARTED = 1, 2
STARTING_EVENTS = {"os.exec", "os.posix_spawn", "os.spawn", "os.system", "subprocess.Popen"}
# These modules only pass a file's text on to their caller.
CARRIERS = {"codecs", "inspect", "linecache", "pathlib", "tokenize"}
# These read it to run it, or to quote it in a report. The empty name is this file's own.
IMPORTERS = {"", "_frozen_importlib_external", "doctest", "importlib", "runpy"}
REPORTERS = {"_pytest", "traceback", "warnings", "_py_warnings"}
# The audit hook's frame is this many calls above `_opener`.
HOOK_DEPTH = 2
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
        """Return whether a fault is on. `agrees` may tell that it would make no difference."""
        if not seen[number]:
            try:
                if agrees and agrees():  # type: ignore[operator]
                    return False
            except Exception:
                pass  # One version or the other raises it, so they may well differ.
            seen[number] = reached[number] = 1
            first[number] = first[0] = first[0] + 1
        return on[number]

    def notice(event: str, arguments: tuple[object, ...]) -> None:
        if event == "open" and not seen[SOURCE_READ] and _is_read_as_text(str(arguments[0])):
            ask(SOURCE_READ)
        elif event in STARTING_EVENTS:
            ask(PROGRAM_STARTED)

    sys.addaudithook(notice)
    vars(ask).update(
        is_plain=lambda value: type(value) in PLAIN,
        is_sized=lambda value: type(value) in SIZED,
        builtins=builtins,
    )
    # A switch is asked only if it is open. A call server shuts those that it does not need.
    vars(builtins).update(__faultbed__=ask, __faultbed_open__=[True] * slots)


def _is_read_as_text(path: str) -> bool:
    """Return whether the file being opened has switches, and its text may decide a verdict."""
    if not path.endswith(".py") or _opener() in IMPORTERS | REPORTERS or not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return b"__faultbed__(" in file.read()


def _opener() -> str:
    """Return the package whose call of open() is being audited."""
    frame = sys._getframe(HOOK_DEPTH)
    while frame.f_back:
        frame = frame.f_back
        package: str = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in CARRIERS:
            return package
    return ""


if "BOARD" in globals() and not hasattr(builtins, "__faultbed__"):
    install(globals()["BOARD"])
