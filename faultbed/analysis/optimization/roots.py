"""Solves an equation for one history, or for each history of a stack, with SciPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from faultbed.support.arrays import Floats, Values

# A root is found to this relative precision, however small it is.
RELATIVE, ABSOLUTE = 1e-12, 1e-300
MOST_STEPS = 500


def brent(
    function: Callable[[float], float], low: float, high: float, tolerance: float = ABSOLUTE
) -> float:
    """Return a root by SciPy's `brentq`, to the `RELATIVE` precision or to that tolerance."""
    brentq = scipy.optimize.brentq
    return brentq(function, low, high, xtol=tolerance, rtol=RELATIVE, maxiter=MOST_STEPS)


def find_root(
    function: Callable[..., Values], low: Values, high: Values, *args: Values, where: Values
) -> Values:
    """Return the x between the bounds at which `function(x, *args)` is 0, or NaN if none is found.

    It looks only `where` that is true. For a stack, `where`, `x` and the result are columns, and
    each of `args` has a row for each history. SciPy's routine for arrays takes a millisecond to
    start, so one history goes to `brentq`. The two agree to about `RELATIVE`.
    """
    if not isinstance(where, np.ndarray):
        if not where:
            return np.float64(np.nan)
        try:
            return np.float64(brent(lambda x: function(np.float64(x), *args), low, high))
        except (ValueError, RuntimeError):
            return np.float64(np.nan)

    from scipy.optimize import elementwise

    def on_rows(x: Floats, rows: Values) -> Values:
        return function(x[:, None], *(arg[rows] for arg in args))[:, 0]

    roots, rows = np.full(where.shape, np.nan), np.flatnonzero(where)
    if len(rows):
        bounds = [np.broadcast_to(bound, where.shape)[rows, 0] for bound in (low, high)]
        bracket: Any = np.minimum(*bounds), np.maximum(*bounds)
        tolerances: Any = {"xatol": ABSOLUTE, "xrtol": RELATIVE}
        found = elementwise.find_root(on_rows, bracket, args=(rows,), tolerances=tolerances)
        roots[rows, 0] = np.where(found.success, found.x, np.nan)
    return roots
