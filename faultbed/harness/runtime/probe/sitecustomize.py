"""Notes each file of Python code that a test runs. It may be loaded by Python 3.8 or later."""

from __future__ import annotations

import os
import sys
from typing import Any

VARIABLE = "FAULTBED_LOADED"


def note(event: str, arguments: tuple[Any, ...]) -> None:
    name = getattr(arguments[0], "co_filename", "<") if event == "exec" else "<"
    if not name.startswith("<"):
        log = os.open(LOG, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
        os.write(log, os.fsencode(os.path.realpath(name)) + b"\0")
        os.close(log)


LOG = os.environ.get(VARIABLE, "")
if LOG:
    sys.addaudithook(note)
