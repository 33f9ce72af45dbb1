"""What a study adds up to: the league of models, and the other tables that sum it up."""

from collections.abc import Mapping, Sequence

import pandas as pd

from faultbed.study.summaries.cells import alarms, cells, delivered, worst_case
from faultbed.study.summaries.comparisons import comparisons
from faultbed.study.summaries.effects import drawn_effects, effects
from faultbed.study.summaries.errors import judge_scores
from faultbed.study.summaries.intervals import margins

MEANS = ["error", "bias", "field_bias", "coverage", "no_estimate", "remaining_coverage"]
MEDIANS = ["typical_error", "remaining_bias", "remaining_error"]
OF_THE_FORECAST = ["forecast_error", "forecast_bias", "forecast_coverage", "no_forecast"]


def derive(
    tables: Mapping[str, pd.DataFrame], factors: list[str], drawn: Sequence[str] = ()
) -> dict[str, pd.DataFrame]:
    """Most go by cell. With several samples, they go by `combination` of the other factors."""
    campaigns = tables["campaigns"].assign(sample=tables["campaigns"].get("sample", 1))
    tables = {**tables, "campaigns": campaigns}
    rows = None if tables["scores"].empty else judge_scores(tables)
    derived = _by_combination(tables, rows, factors)
    if campaigns["sample"].max() > 1:
        derived = {
            name.replace("cell", "combination"): table.rename(columns={"cell": "combination"})
            for name, table in derived.items()
        }
    derived["cells"] = cells(tables, [*factors, *drawn])
    if rows is None:
        return derived
    derived["league"] = league(rows, [])
    derived["comparisons"] = comparisons(rows, derived["league"]["model"].tolist())
    if "league_by_cell" not in derived:
        derived["league_by_cell"] = league(rows, ["cell", "checkpoint"])
    if factors:
        derived["effects"] = effects(rows, factors)
    if drawn:
        derived["drawn_effects"] = drawn_effects(rows, drawn)
    return derived


def pooled(table: pd.DataFrame, combinations: int) -> pd.DataFrame:
    """With each cell numbered as its like in the first sample is."""
    return table.assign(cell=(table["cell"] - 1) % combinations + 1)


def _by_combination(
    tables: Mapping[str, pd.DataFrame], rows: pd.DataFrame | None, factors: list[str]
) -> dict[str, pd.DataFrame]:
    """`rows` are the judged scores, if there are any."""
    campaigns = tables["campaigns"]
    combinations = campaigns["cell"][campaigns["sample"] == 1].max()
    tables = {**tables, "campaigns": pooled(campaigns, combinations)}
    derived = {"delivered": delivered(tables, factors)}
    if rows is None:
        return derived
    rows, by = pooled(rows, combinations), ["cell", "checkpoint"]
    derived["league_by_cell"] = league(rows, by)
    derived["alarms"] = alarms(tables, factors)
    derived["worst_case"] = worst_case(rows)
    if len(tables.get("found_scores", ())):
        derived["league_by_found"] = league(judge_scores(tables, "found_"), by)
    return derived


def league(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Best first, by `typical_error`: the median, with a missing estimate as the worst of all.

    The mean error is over a model's own estimates, and so flatters one that fails on hard cases.
    """
    keys = [*by, "model"]
    groups = rows.groupby(keys, sort=False)
    table = groups[MEANS].mean().join(groups[MEDIANS].quantile(0.5, "lower"))
    for name in ("error", "bias"):
        table[f"{name}_margin"] = margins(rows, keys, name)
    table = table.join(groups[["noticed_error", "noticed_bias", *OF_THE_FORECAST]].mean())
    table["typical_forecast_error"] = groups["typical_forecast_error"].quantile(0.5, "lower")
    for name in ("noticed_error", "forecast_error"):
        table[f"{name}_margin"] = margins(rows, keys, name)
    table["checkpoints"] = groups["typical_error"].count()
    order = [*by, "typical_error", "error"]
    return table.reset_index().sort_values(order, kind="stable", ignore_index=True)
