"""Validates the numbers that public functions are given."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike

from faultbed.support.arrays import Floats
from faultbed.support.errors import InputError


def above_zero(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real):
        raise InputError(f"{name}: expected a number in the data's unit of time, not {value!r}.")
    if not 0 < float(value) < math.inf:
        raise InputError(f"{name}: must be a number above 0, not {float(value):g}.")
    return float(value)


def checked_level(level: object) -> float:
    if not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise InputError(f"level: must be between 0 and 1, such as 0.95, not {level}.")
    return float(level)


def checked_numbers(values: ArrayLike, name: str, *, signed: bool = False) -> Floats:
    try:
        given = np.asarray(values)
        # numpy would turn these into counts of some tiny unit, without a word.
        if given.dtype.kind in "Mm" or getattr(getattr(values, "dtype", None), "kind", "") == "M":
            raise TypeError("these are dates or durations. Use read_failures")
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: expected numbers, but {error}.") from None
    if array.ndim != 1:
        raise InputError(f"{name}: expected one row of numbers, not the shape {array.shape}.")
    is_allowed = np.isfinite(array) if signed else np.isfinite(array) & (array >= 0)
    if not is_allowed.all():
        rule, wrong = "finite" if signed else "finite and 0 or more", is_allowed.argmin()
        raise InputError(f"{name}, item {wrong + 1}: must be {rule}, not {array[wrong]:g}.")
    return array
