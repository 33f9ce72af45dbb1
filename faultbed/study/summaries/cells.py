"""Summarises each cell of a study, apart from the models' errors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

from faultbed.study.scoring.assumptions import LEVEL, TESTED
from faultbed.study.scoring.scores import WORST_CASE
from faultbed.study.summaries.intervals import margins

# A cell is flagged if chance would give it so many alarms less often than this.
FLAGGED = 1e-3


def cells(tables: Mapping[str, pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    """Return each cell's settings, and how far its testing got."""
    rows = tables["campaigns"].merge(tables["campaigns_truth"], on="campaign")
    numbers = ["failures", "faults_seeded", "faults_found", "faults_remaining"]
    rows = rows.astype(dict.fromkeys(numbers, float))
    groups = rows.groupby("cell")
    medians = groups[["initial_failure_probability", "failure_probability"]].median()
    figures = groups[numbers].mean().add_prefix("mean_").join(medians.add_prefix("median_"))
    return groups[keys].first().join(figures).reset_index()


def alarms(tables: Mapping[str, pd.DataFrame], factors: list[str]) -> pd.DataFrame:
    """Return how often each assumption was broken in each cell."""
    rows = tables["assumptions"].merge(tables["campaigns"], on="campaign").astype({"broken": float})
    rows["departure"] = rows.get("departure", np.nan)
    by = ["cell", *factors, "assumption"]
    table = rows.groupby(by, sort=False).agg(
        campaigns=("broken", "count"), alarms=("broken", "sum"), measure=("measure", "mean")
    )
    chance = np.where(table.index.get_level_values("assumption").isin(TESTED), LEVEL, 0)
    table["rate"] = table["alarms"] / table["campaigns"]
    table["flagged"] = stats.binom.sf(table["alarms"] - 1, table["campaigns"], chance) < FLAGGED
    table["departure"] = rows.groupby(by, sort=False)["departure"].mean()
    table["departure_margin"] = margins(rows, by, "departure")
    return table.reset_index().astype({"alarms": "int64"})


def delivered(tables: Mapping[str, pd.DataFrame], factors: list[str]) -> pd.DataFrame:
    """Return the failure probability in the field that each cell's campaigns leave behind.

    Its `change` from the first cell's is measured campaign by campaign.
    """
    name, pairing = "field_failure_probability", ["sample", "program", "replication"]
    rows = tables["campaigns"].merge(tables["campaigns_truth"], on="campaign").dropna(subset=name)
    first = rows[rows["cell"] == rows["cell"].min()][[*pairing, name]]
    rows = rows.merge(first, on=pairing, how="left", suffixes=("", "_first"))
    rows["change"] = rows[name] - rows[f"{name}_first"]
    by = ["cell", *factors]
    table = rows.groupby(by).agg(
        faults_found=("faults_found", "mean"),
        median=(name, "median"),
        mean=(name, "mean"),
        mean_upper=(f"{name}_upper", "mean"),
        change=("change", "mean"),
    )
    table["mean_margin"] = margins(rows, by, name)
    table["change_margin"] = margins(rows, by, "change")
    return table.astype(float).reset_index()


def worst_case(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the true intensity as a share of Bishop and Bloomfield's bound on its mean."""
    bounds = rows[(rows["model"] == WORST_CASE) & (rows["intensity"] > 0)]
    shares = bounds["true_intensity"] / bounds["intensity"]
    bounds, by = bounds.assign(share=shares, exceeded=shares > 1), ["cell", "checkpoint"]
    table = bounds.groupby(by)[["share", "exceeded"]].mean()
    return table.assign(share_margin=margins(bounds, by, "share")).reset_index()
