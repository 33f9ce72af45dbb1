"""Numbers and phrases as every report writes them."""

import math
from collections.abc import Iterable, Mapping

import pandas as pd

UNKNOWN = "–"
# Enough to reproduce a fit from its printed parameters.
PARAMETER_DIGITS = 6


def number(value: object, digits: int = 3) -> str:
    """Format a value for people to read.

    >>> [number(value) for value in (12345.6, 0.012345, 2.5e-7, math.inf, None)]
    ['12,346', '0.0123', '2.5e-07', '∞', '–']
    """
    if value is None or value is pd.NA or value != value:
        return UNKNOWN
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"


def status_text(status: str, reason: str | None) -> str:
    """Return a fit's status, or the simpler model that a failed fit tends to.

    >>> status_text("failed", "it has no finite estimate here, and tends to musa")
    'tends to musa'
    """
    _, tends_to, limit = (reason or "").partition("tends to ")
    return tends_to + limit if status == "failed" and limit else status


def parameter_list(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {number(x, PARAMETER_DIGITS)}" for name, x in parameters.items())


def with_interval(value: float, low: float, high: float) -> str:
    if math.isnan(value) or not low < high:
        return number(value)
    return f"{number(value)} ({number(low)}\xa0to\xa0{number(high)})"


def span(values: Iterable[float | None]) -> str:
    """Format the range of the values that are known.

    >>> span([3.0, None, 1.5]), span([25.0, 25.0])
    ('1.5 to 3', '25')
    """
    known = [value for value in values if value is not None]
    least, greatest = number(min(known)), number(max(known))
    return least if least == greatest else f"{least} to {greatest}"


def quantity(shown: str, noun: str) -> str:
    """Add a noun to a number that is already text, as `text.counted` does to a whole number.

    >>> quantity("1", "run"), quantity("1.5", "run"), quantity("1 to 3", "run")
    ('1 run', '1.5 runs', '1 to 3 runs')
    """
    return f"{shown} {noun}" + ("" if shown == "1" else "s")


def with_margin(value: float, margin: float) -> str:
    return hundredths(value) + ("" if math.isnan(margin) else f"\xa0±\xa0{margin:.2f}")


def hundredths(value: float) -> str:
    return f"{value:.2f}" if math.isfinite(value) else number(value)


def whole_percent(share: float) -> str:
    return UNKNOWN if math.isnan(share) else f"{share:.0%}"


def tenths(value: float) -> str:
    return f"{value:,.1f}" if math.isfinite(value) else number(value)
