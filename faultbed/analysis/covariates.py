"""Measures of each interval that may explain its count of failures."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from faultbed.analysis.argument_checks import checked_numbers
from faultbed.support.arrays import Floats
from faultbed.support.errors import InputError
from faultbed.support.text import counted

MAX_COVARIATES = 6


class Covariates(NamedTuple):
    """Measures of each interval, such as its hours of testing.

    They cover intervals that are held out too, since effort is planned before it is spent.

    Attributes
    ----------
    names : tuple of str
        The name of each measure.
    ends : numpy.ndarray
        When each interval ended.
    values : numpy.ndarray
        The measures, with a row for each interval and a column for each name.
    """

    names: tuple[str, ...]
    ends: Floats
    values: Floats


def checked_covariates(covariates: Mapping[str, ArrayLike], ends: Floats) -> Covariates:
    if not 0 < len(covariates) <= MAX_COVARIATES:
        raise InputError(f"covariates: give from 1 to {MAX_COVARIATES}, not {len(covariates)}.")
    columns = [np.ones(len(ends))]
    for name, given in covariates.items():
        values = checked_numbers(given, f"covariate {name}", signed=True)
        if len(values) != len(ends):
            mismatch = f"{counted(len(values), 'value')} for {counted(len(ends), 'interval')}"
            raise InputError(f"covariate {name}: {mismatch}.")
        columns.append(values / (abs(values).max() or 1))
        if np.linalg.matrix_rank(np.column_stack(columns)) < len(columns):
            cause = "follows from the other covariates" if np.ptp(values) else "never changes"
            raise InputError(
                f"covariate {name}: it {cause}, so its effect cannot be told. Leave it out."
            )
    table = np.column_stack([np.asarray(given, np.float64) for given in covariates.values()])
    return Covariates(tuple(map(str, covariates)), ends, table)
