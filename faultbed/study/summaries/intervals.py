"""Confidence intervals that count only independent units."""

from typing import Any

import pandas as pd
from scipy import stats

CONFIDENCE = 0.95


def unit_of(rows: pd.DataFrame) -> str:
    """Return the name of the column whose values are independent of each other.

    Campaigns on one program are alike, and cells share their programs and their random numbers.
    So with several programs it is they that are counted. With one, it is a drawn design's samples,
    or else the replications.
    """
    several = (name for name in ("program", "sample") if name in rows and rows[name].nunique() > 1)
    return next(several, "replication")


def quantile(units: Any) -> Any:
    """Return Student's quantile for a two-sided interval of the mean of that many units."""
    return stats.t.ppf((1 + CONFIDENCE) / 2, units - 1)


def margins(rows: pd.DataFrame, by: list[str], name: str) -> Any:
    """Return the half-width of a 95% interval of a column's mean, in each group."""
    groups = rows.groupby([*by, unit_of(rows)], sort=False)
    means = groups[name].mean().groupby(by, sort=False)
    return means.sem() * quantile(means.count())
