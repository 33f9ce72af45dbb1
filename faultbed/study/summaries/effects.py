"""How each model's error depends on each factor."""

from collections.abc import Sequence

import pandas as pd

from faultbed.study.summaries.intervals import margins, pairing_across

# The range of a drawn factor is cut into this many bands, with as many samples in each.
BANDS = 6


def effects(rows: pd.DataFrame, factors: Sequence[str]) -> pd.DataFrame:
    """Return each model's error and bias at each level, and the change from the first level.

    Cells share their random numbers, so a change is measured campaign by campaign.
    """
    parts, measures = [], ["error", "bias", "field_bias"]
    for factor in factors:
        pairing = [*pairing_across(rows, factor), "model"]
        means = rows.groupby([factor, *pairing], sort=False)[measures].mean().reset_index()
        first = means[means[factor] == rows[factor].iloc[0]][[*pairing, "error"]]
        means = means.merge(first, on=pairing, how="left", suffixes=("", "_first"))
        means["error_change"] = means["error"] - means["error_first"]
        names = [*measures, "error_change"]
        table = means.groupby([factor, "model"], sort=False)[names].mean()
        for name in names:
            table[f"{name}_margin"] = margins(means, [factor, "model"], name)
        parts.append(table.reset_index().rename(columns={factor: "level"}).assign(factor=factor))
    table = pd.concat(parts, ignore_index=True).dropna(subset="error")
    return table[["factor", *table.columns.drop("factor")]].reset_index(drop=True)


def drawn_effects(rows: pd.DataFrame, drawn: Sequence[str]) -> pd.DataFrame:
    """Return each model's error in each band of a drawn number, or at each drawn choice."""
    parts, by = [], ["band", "model"]
    for factor in drawn:
        values = rows[factor]
        is_number = pd.api.types.is_numeric_dtype(values)
        banded = rows.assign(band=values, value=values.astype(float) if is_number else float("nan"))
        if is_number and values.nunique() > BANDS:
            banded["band"] = pd.qcut(banded["value"], BANDS, labels=False, duplicates="drop")
        groups = banded.groupby(by)
        table = groups.agg(
            value=("value", "median"),
            error=("error", "mean"),
            bias=("bias", "mean"),
            no_estimate=("no_estimate", "mean"),
        )
        for name in ("error", "bias"):
            table[f"{name}_margin"] = margins(banded, by, name)
        levels = groups[factor].agg(_span) if is_number else groups[factor].first()
        parts.append(table.assign(factor=factor, level=levels).reset_index())
    table = pd.concat(parts, ignore_index=True).dropna(subset="error").drop(columns="band")
    return table[["factor", "level", *table.columns.drop(["factor", "level"])]]


def _span(values: "pd.Series[float]") -> str:
    return " to ".join(dict.fromkeys(f"{end:g}" for end in (values.min(), values.max())))
