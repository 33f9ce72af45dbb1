"""Derives all the tables that sum a study up from the tables of its campaigns."""

from collections.abc import Mapping, Sequence

import pandas as pd

from faultbed.study.summaries.cells import alarms, cells, delivered, worst_case
from faultbed.study.summaries.effects import drawn_effects, effects
from faultbed.study.summaries.errors import judge_scores
from faultbed.study.summaries.graphs import graph_effects
from faultbed.study.summaries.league import comparisons, hoppa_comparisons, league


def derive(
    tables: Mapping[str, pd.DataFrame], factors: list[str], drawn: Sequence[str] = ()
) -> dict[str, pd.DataFrame]:
    """Return the derived tables. With several samples, they go by `combination` and not by cell."""
    campaigns = tables["campaigns"].assign(sample=tables["campaigns"].get("sample", 1))
    tables = {**tables, "campaigns": campaigns}
    combinations = campaigns["cell"][campaigns["sample"] == 1].max()
    by_combination = {**tables, "campaigns": pooled(campaigns, combinations)}
    derived, by = {"delivered": delivered(by_combination, factors)}, ["cell", "checkpoint"]
    if is_scored := not tables["scores"].empty:
        rows = judge_scores(tables)
        pooled_rows = pooled(rows, combinations)
        derived["league_by_cell"] = league(pooled_rows, by)
        derived["alarms"] = alarms(by_combination, factors)
        derived["worst_case"] = worst_case(pooled_rows)
        if len(tables.get("graph_scores", ())) and factors:
            derived["graph_effects_by_cell"] = graph_effects(by_combination, ["cell"])
        if len(tables.get("found_scores", ())):
            derived["league_by_found"] = league(judge_scores(by_combination, "found_"), by)
    if campaigns["sample"].max() > 1:
        derived = {
            name.replace("cell", "combination"): table.rename(columns={"cell": "combination"})
            for name, table in derived.items()
        }
    derived["cells"] = cells(tables, [*factors, *drawn])
    if not is_scored:
        return derived
    derived["league"] = league(rows, [])
    derived["comparisons"] = comparisons(rows, derived["league"]["model"].tolist())
    if "league_by_cell" not in derived:
        derived["league_by_cell"] = league(rows, by)
    if "extra_runs" in rows:
        derived["hoppa_comparisons"] = hoppa_comparisons(rows)
    if len(tables.get("graph_scores", ())):
        derived["graph_effects"] = graph_effects(tables, [])
    if factors:
        derived["effects"] = effects(rows, factors)
    if drawn:
        derived["drawn_effects"] = drawn_effects(rows, drawn)
    return derived


def pooled(table: pd.DataFrame, combinations: int) -> pd.DataFrame:
    """Give each cell the number of its counterpart in the first sample."""
    return table.assign(cell=(table["cell"] - 1) % combinations + 1)
