"""Runs a Python script in a fork for each test, as `python SCRIPT` would."""

from __future__ import annotations

import builtins
import os
import sys
from importlib.machinery import SourceFileLoader
from types import ModuleType

from .serving import VARIABLE, Channel


def serve(script: str) -> None:
    """Run the script in each child, which ends as Python does, with threads and exit handlers."""
    path = os.path.abspath(script)
    with open(path, "rb") as file:
        code = compile(file.read(), path, "exec", dont_inherit=True)
    channel = Channel(os.environ.pop(VARIABLE))
    given, output, _, *sys.argv = channel.serve()
    channel.close()
    for number, opened in enumerate([os.open(given, os.O_RDONLY), os.open(output, os.O_WRONLY)]):
        os.dup2(opened, number)
        os.close(opened)
    sys.path[0] = os.path.dirname(os.path.realpath(path))
    main = sys.modules["__main__"] = ModuleType("__main__")
    main.__file__, main.__loader__ = path, SourceFileLoader("__main__", path)
    vars(main).update(__builtins__=builtins, __cached__=None, __annotations__={})
    exec(code, vars(main))
