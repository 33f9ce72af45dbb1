"""Intervals that count only what is independent."""

from typing import Any

import pandas as pd
from scipy import stats

CONFIDENCE = 0.95


def unit_of(rows: pd.DataFrame) -> str:
    """The column whose values are independent of each other.

    Campaigns on one program are alike, and cells share their programs and their random numbers.
    So with several programs it is they that are counted. With one, it is a drawn design's samples,
    or else the replications.
    """
    several = (name for name in ("program", "sample") if name in rows and rows[name].nunique() > 1)
    return next(several, "replication")


def quantile(units: Any) -> Any:
    """Student's, for a two-sided interval of the mean of that many."""
    return stats.t.ppf((1 + CONFIDENCE) / 2, units - 1)


def margins(rows: pd.DataFrame, by: list[str], name: str) -> Any:
    """Half the width of a 95% interval of the mean of a column, in each group."""
    groups = rows.groupby([*by, unit_of(rows)], sort=False)
    means = groups[name].mean().groupby(by, sort=False)
    return means.sem() * quantile(means.count())
