"""What a study adds up to: the league of models, each factor's effect, broken assumptions."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from faultbed.harness.measurement import VAGUEST
from faultbed.study.assumptions import LEVEL, TESTED

# An estimate is held to be wrong by at most this many powers of ten, so that none swamps a mean.
WORST = 3
MEANS = ("error", "bias", "field_bias", "coverage", "no_estimate", "remaining_coverage")
MEDIANS = ("typical_error", "remaining_bias", "remaining_error")


def derive(tables: Mapping[str, pd.DataFrame], factors: list[str]) -> dict[str, pd.DataFrame]:
    rows = judge_scores(tables)
    derived = {
        "league": league(rows, []),
        "league_by_cell": league(rows, ["cell", "checkpoint"]),
        "alarms": alarms(tables, factors),
        "delivered": delivered(tables, factors),
    }
    return derived | ({"effects": effects(rows, factors)} if factors else {})


def judge_scores(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each estimate's errors. Those of intensity are of the MTTF, so that above 0 is optimistic."""
    rows = tables["scores"].merge(tables["checkpoints"], on=["campaign", "checkpoint"])
    rows = rows.merge(tables["campaigns"].drop(columns=["status", "failures"]), on="campaign")
    # An intensity of 0 gives no MTTF, whether it comes from a model or from a count of singletons.
    estimated = rows["status"].isin(["ok", "no_growth"]) & (rows["intensity"] != 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        for name, basis in (("bias", "true_intensity"), ("field_bias", "true_field_intensity")):
            truth = rows[basis].where(estimated & _is_known(rows, basis))
            rows[name] = np.log10(truth / rows["intensity"]).clip(-WORST, WORST)
    rows["error"] = rows["bias"].abs()
    scored = _is_known(rows, "true_intensity") & (rows["model"] != "coverage")
    rows["typical_error"] = rows["error"].fillna(math.inf).where(scored)
    rows["no_estimate"] = (~estimated).astype(float)
    rows["remaining_bias"] = rows["remaining"] - rows["true_remaining"].astype(float)
    rows["remaining_error"] = rows["remaining_bias"].abs()
    for name, estimate in (("coverage", "intensity"), ("remaining_coverage", "remaining")):
        low, high = rows[f"{estimate}_low"], rows[f"{estimate}_high"]
        truth = rows[f"true_{estimate}"].astype(float)
        rows[name] = ((low <= truth) & (truth <= high)).astype(float).where(low.notna())
    return rows


def league(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Best first, by `typical_error`: the median, with a missing estimate as the worst of all.

    The mean error is over a model's own estimates, and so flatters one that fails on hard cases.
    """
    groups = rows.groupby([*by, "model"], sort=False)
    table = groups[list(MEANS)].mean()
    for name in MEDIANS:
        table[name] = groups[name].agg(_median)
    table["error_margin"] = _margins(rows, [*by, "model"], "error")
    order = [*by, "typical_error", "error"]
    return table.reset_index().sort_values(order, kind="stable", ignore_index=True)


def effects(rows: pd.DataFrame, factors: list[str]) -> pd.DataFrame:
    """Each model's error and bias at each level, and their change from the first level.

    Cells share their random numbers, so a change is measured campaign by campaign.
    """
    parts = []
    for factor in factors:
        pairing = ["program", "replication", "model"]
        groups = rows.groupby([factor, *pairing], sort=False)
        means = groups[["error", "bias", "field_bias"]].mean().reset_index()
        first = means[means[factor] == rows[factor].iloc[0]][[*pairing, "error"]]
        means = means.merge(first, on=pairing, how="left", suffixes=("", "_first"))
        means["error_change"] = means["error"] - means["error_first"]
        names = ["error", "bias", "field_bias", "error_change"]
        table = means.groupby([factor, "model"], sort=False)[names].mean()
        for name in names:
            table[f"{name}_margin"] = _margins(means, [factor, "model"], name)
        parts.append(table.reset_index().rename(columns={factor: "level"}).assign(factor=factor))
    table = pd.concat(parts, ignore_index=True).dropna(subset="error")
    return table[["factor", *table.columns.drop("factor")]].reset_index(drop=True)


def alarms(tables: Mapping[str, pd.DataFrame], factors: list[str]) -> pd.DataFrame:
    """A cell is flagged if it has more alarms than chance explains, at the 0.1% level."""
    rows = tables["assumptions"].merge(tables["campaigns"], on="campaign").astype({"broken": float})
    groups = rows.groupby(["cell", *factors, "assumption"], sort=False)
    table = groups.agg(
        campaigns=("broken", "count"), alarms=("broken", "sum"), measure=("measure", "mean")
    ).reset_index()
    chance = np.where(table["assumption"].isin(TESTED), LEVEL, 0)
    beyond = stats.binom.sf(table["alarms"] - 1, table["campaigns"], chance) < 1e-3
    table = table.assign(rate=table["alarms"] / table["campaigns"], flagged=beyond)
    return table.astype({"alarms": "int64"})


def delivered(tables: Mapping[str, pd.DataFrame], factors: list[str]) -> pd.DataFrame:
    """The failure probability in the field that each cell's campaigns leave behind.

    Its `change` from the first cell's is measured campaign by campaign.
    """
    name, pairing = "field_failure_probability", ["program", "replication"]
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
    table["mean_margin"] = _margins(rows, by, name)
    table["change_margin"] = _margins(rows, by, "change")
    return table.astype(float).reset_index()


def _is_known(rows: pd.DataFrame, truth: str) -> "pd.Series[bool]":
    """Whether there is a true MTTF to hold an estimate to."""
    upper = rows.get(f"{truth}_upper", rows[truth])
    return (rows[truth] > 0) & ~(upper > VAGUEST * rows[truth])


def _median(values: "pd.Series[float]") -> float:
    known = values.dropna().to_numpy()
    return float(np.quantile(known, 0.5, method="lower")) if len(known) else math.nan


def _margins(rows: pd.DataFrame, by: list[str], name: str) -> Any:
    """Half the width of a 95% interval of the mean.

    Campaigns on one program are alike, so with several programs it is they that are counted.
    """
    unit = "program" if rows["program"].nunique() > 1 else "replication"
    means = rows.groupby([*by, unit], sort=False)[name].mean().groupby(by, sort=False)
    return means.sem() * stats.t.ppf(0.975, means.count() - 1)
