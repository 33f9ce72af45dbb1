"""Checks of the arguments that several public functions share."""

import math
import numbers

from faultbed.analysis.data import FailureData
from faultbed.support.errors import InputError


def require_failure_data(data: object) -> None:
    if not isinstance(data, FailureData):
        raise InputError(
            "data: expected FailureData. Make it with read_failures or FailureData.from_gaps."
        )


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
