"""Where the child-side code is, and how to start one of its programs."""

import sys
from pathlib import Path

RUNTIME = Path(__file__).parent / "runtime"
PYTHON = (sys.executable, "-I", "-S")


def program_command(module: str) -> list[str]:
    """Return a command that runs a module's `main`, whatever the user's Python settings."""
    start = f"import sys; sys.path.append(sys.argv[1]); from {module} import main"
    return [*PYTHON, "-c", f"{start}; main(*sys.argv[2:])", str(RUNTIME.parents[2])]
