"""Small tools for formulas that run on one number or on an array, and reach 0 or infinity."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

from faultbed.support.arrays import Values

P = ParamSpec("P")
R = TypeVar("R")

# Stand-ins for 0 and 1, where a logarithm or a division must stay finite.
ABOVE_ZERO, BELOW_ONE = 1e-300, 1 - 1e-12


def quiet(function: Callable[P, R]) -> Callable[P, R]:
    """Silence NumPy's warnings in a function, since models reach 0 and infinity at their limits."""
    return np.errstate(all="ignore")(function)


def scalar(value: Values) -> float:
    """Return a single curve's answer as a float."""
    return float(value) if isinstance(value, float) else float(np.ravel(value)[0])


def choose(condition: Values, if_true: Values, if_false: Values) -> Values:
    """Like `numpy.where`, but a scalar condition gives a scalar, and many times faster."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, if_true, if_false)
    return if_true if condition else if_false


def log1p_ratio(x: Values) -> Values:
    """Return log(1 + x) / x, which is 1 at 0."""
    is_zero = np.equal(x, 0)
    if not is_zero.any():
        return np.log1p(x) / x
    return np.where(is_zero, 1, np.log1p(x) / np.where(is_zero, 1, x))
