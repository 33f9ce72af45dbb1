"""Compares tables, allowing for last digits, which depend on the processor."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from faultbed.support.arrays import Floats

# Numbers are stored with six digits, and standard errors with three.
TOLERANCE, OF_A_STANDARD_ERROR = 1e-4, 2e-2
# Below this size, differences count as they are and not in proportion.
SMALLEST_NUMBER, SMALLEST_SUMMARY = 1e-12, 1
# A last digit is this share of a number or less, so a sum of n logarithms moves by n times this.
DRIFT, LEAST_DRIFT = 1e-6, 1e-3

Totals = dict[str, float]
"""A checksum for each column, which a different last digit hardly changes."""


def agree(stored: pd.DataFrame, fresh: pd.DataFrame, is_a_summary: bool = False) -> bool:
    """Return whether a fresh table matches every column of a stored one.

    In a summary, numbers near 0 are differences of others, so they get a wider margin.
    """
    if len(stored) != len(fresh) or not set(stored) <= set(fresh):
        return False
    for name in stored:
        ours, theirs = fresh[name], stored[name]
        if not pd.api.types.is_float_dtype(ours):
            if _texts(ours) != _texts(theirs.astype(ours.dtype).mask(theirs.isna())):
                return False
            continue
        values, tolerance = ours.to_numpy(), _tolerance(str(name))
        sizes = abs(values[np.isfinite(values)])
        usual = float(np.median(sizes)) if is_a_summary and len(sizes) else 0
        margin = tolerance * usual + SMALLEST_NUMBER
        if not np.allclose(theirs.astype(float), values, tolerance, margin, equal_nan=True):
            return False
    return True


def totals_of(columns: Mapping[str, Floats], is_a_summary: bool = False) -> Totals:
    """Return the columns' totals, which add up over the parts of a table."""
    unit = SMALLEST_SUMMARY if is_a_summary else SMALLEST_NUMBER
    return {
        name: float(np.arcsinh(values[np.isfinite(values)] / unit).sum())
        for name, values in columns.items()
    }


def totals_agree(stored: Totals, fresh: Totals, rows: int) -> bool:
    margin = LEAST_DRIFT + DRIFT * rows
    return stored.keys() == fresh.keys() and all(
        abs(total - fresh[name]) <= margin * _tolerance(name) / TOLERANCE
        for name, total in stored.items()
    )


def _tolerance(column: str) -> float:
    return OF_A_STANDARD_ERROR if column.endswith("_se") else TOLERANCE


def _texts(column: "pd.Series[str]") -> list[object]:
    return column.astype(object).where(column.notna(), None).tolist()
