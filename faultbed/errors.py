"""The errors that faultbed raises on purpose. Each names the place, the cause and the way out."""

import difflib
import warnings
from collections.abc import Iterable


class FaultbedError(Exception):
    """The job could not be done. The command line exits with status 1."""


class InputError(FaultbedError, ValueError):
    """A file, key or argument is wrong. The command line exits with status 2."""


class FaultbedWarning(UserWarning):
    """The job was done, but something about it is in doubt."""


def warn(message: str) -> None:
    """Issue a warning at the line that called the caller."""
    warnings.warn(message, FaultbedWarning, stacklevel=3)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The way out of a misspelling: the nearest choice, or else all of them."""
    names = list(choices)
    nearest = difflib.get_close_matches(word, names, n=1)
    return f"Did you mean {nearest[0]}?" if nearest else f"Choose from {', '.join(names)}."


def missing_extra(feature: str, extra: str) -> FaultbedError:
    return FaultbedError(
        f"{feature} needs the optional extra '{extra}'. In faultbed's source folder, run:\n"
        f"    pip install '.[{extra}]'"
    )
