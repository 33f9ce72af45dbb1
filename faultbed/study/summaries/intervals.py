"""Confidence intervals that count only independent units."""

from typing import Any

import pandas as pd
from scipy import stats

CONFIDENCE = 0.95
# The column that a study has if it is of several real programs. It is 0 for a generated one.
REAL = "real_program"


def units_of(rows: pd.DataFrame) -> "pd.Series[int]":
    """Return a number for each row, such that rows with different numbers are independent.

    Campaigns on one program are alike, and so are draws of faults from one real program. So with
    several real programs it is they that are counted, with any generated ones.
    """
    if REAL in rows and rows[REAL].nunique() > 1:
        return rows["program"].mask(rows[REAL] > 0, -rows[REAL]).rename("unit")
    return _units_within_a_cell(rows)


def _units_within_a_cell(rows: pd.DataFrame) -> "pd.Series[int]":
    """Count the programs, or else a drawn design's samples, or else the replications.

    Cells share those, and their random numbers.
    """
    several = (name for name in ("program", "sample") if name in rows and rows[name].nunique() > 1)
    return rows[next(several, "replication")].rename("unit")


def pairing_across(rows: pd.DataFrame, factor: str) -> list[str]:
    """Return the columns that match a campaign with its counterpart at another level."""
    spans_programs = REAL in rows and (rows.groupby(factor)[REAL].nunique() > 1).any()
    return ["sample", "program", "replication", *([REAL] if spans_programs else [])]


def quantile(units: Any) -> Any:
    """Return Student's quantile for a two-sided interval of the mean of that many units."""
    return stats.t.ppf((1 + CONFIDENCE) / 2, units - 1)


def margins(rows: pd.DataFrame, by: list[str], name: str) -> Any:
    """Return the half-width of a 95% interval of a column's mean, in each group.

    That of a group with only one real program holds for that program alone.
    """
    groups = rows.groupby([*by, _units_within_a_cell(rows)], sort=False)
    means = groups[name].mean().groupby(by, sort=False)
    within = means.sem() * quantile(means.count())
    if REAL not in rows:
        return within
    spans_programs = rows.groupby(by, sort=False)[REAL].nunique() > 1
    return within.mask(spans_programs, _jackknife_margins(rows, by, name))


def _jackknife_margins(rows: pd.DataFrame, by: list[str], name: str) -> Any:
    """Leave out each program in turn, since one may have many more of the rows than another.

    If they all have as many, this is Student's interval for the programs' means.
    """
    units = rows.groupby([*by, units_of(rows)], sort=False)[name].agg(["sum", "count"])
    units = units[units["count"] > 0].astype(float)
    others = units.groupby(by, sort=False).transform("sum") - units
    without_each = (others["sum"] / others["count"]).groupby(by, sort=False)
    count = without_each.count()
    return without_each.sem() * (count - 1) * quantile(count)
