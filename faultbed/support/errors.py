"""The errors that faultbed raises on purpose. Each names the place, the cause and the way out."""

import difflib
import warnings
from collections.abc import Iterable


class FaultbedError(Exception):
    """The job could not be done, for a reason that faultbed foresaw.

    The message names the place, the cause and the way out. The command line prints it, and exits
    with status 1. `InputError` is a kind of it.

    Examples
    --------
    >>> import faultbed
    >>> try:
    ...     faultbed.load("nowhere")
    ... except faultbed.FaultbedError as error:
    ...     print(error)
    nowhere holds no faultbed results: it has no summary.json.
    """


class InputError(FaultbedError, ValueError):
    """A file, a key or an argument is wrong.

    It is also a `ValueError`. The command line prints it, and exits with status 2.

    Examples
    --------
    >>> import faultbed
    >>> try:
    ...     faultbed.FailureData.from_counts([4, 2.5])
    ... except faultbed.InputError as error:
    ...     print(error)
    counts, item 2: it is not a whole number.
    """


class FaultbedWarning(UserWarning):
    """The job was done, but something about its result is in doubt.

    Examples
    --------
    A script can be made to stop at the first warning.

    >>> import warnings
    >>> import faultbed
    >>> few = faultbed.FailureData.from_times([3, 8, 20, 44])
    >>> with warnings.catch_warnings(action="error", category=faultbed.FaultbedWarning):
    ...     faultbed.forecast(few, period=10)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    faultbed.support.errors.FaultbedWarning: With only 4 failures, ...
    """


def warn(message: str) -> None:
    """Issue a warning at the line that called the caller."""
    warnings.warn(message, FaultbedWarning, stacklevel=3)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a hint for a misspelt word: the nearest choice, or else all of them."""
    names = list(choices)
    nearest = difflib.get_close_matches(word, names, n=1)
    return f"Did you mean {nearest[0]}?" if nearest else f"Choose from {', '.join(names)}."


def missing_extra(feature: str, extra: str) -> FaultbedError:
    return FaultbedError(
        f"{feature} needs the optional extra '{extra}'. In faultbed's source folder, run:\n"
        f"    pip install '.[{extra}]'"
    )
