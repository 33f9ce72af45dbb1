"""Ranks the models, and tests whether each pair differs at the same checkpoints."""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from faultbed.results.csv_files import typed_frame
from faultbed.study.scoring.scores import BETTER_INFORMED, MORE_TESTING, hoppa_name
from faultbed.study.summaries.intervals import CONFIDENCE, margins, quantile, units_of
from faultbed.support.arrays import Floats

MEANS = ["error", "bias", "field_bias", "coverage", "no_estimate", "remaining_coverage"]
MEDIANS = ["typical_error", "remaining_bias", "remaining_error"]
OF_THE_FORECAST = ["forecast_error", "forecast_bias", "forecast_coverage", "no_forecast"]
MTTF, FURTHER = "mttf", "further_failures"
LOSSES = {MTTF: "loss", FURTHER: "forecast_loss"}
COLUMNS = {
    "quantity": "str",
    "model": "str",
    "other": "str",
    "difference": "float64",
    "low": "float64",
    "high": "float64",
    "p_value": "float64",
    "differs": "bool",
    "closer": "float64",
    "units": "int64",
}


def league(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Rank the models by `typical_error`: the median, with a missing estimate as the worst of all.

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
    if "extra_runs" in rows:
        table = table.join(_costs(rows, keys))
    order = [*by, "typical_error", "error"]
    return table.reset_index().sort_values(order, kind="stable", ignore_index=True)


def _costs(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return the median cost at the checkpoints where there was any, and otherwise 0."""
    runs = rows["extra_runs"].astype(float)
    spent = runs.where(runs > 0)
    costs = rows[keys].assign(extra_runs=spent, extra_runs_ratio=spent / rows["run"].astype(float))
    return costs[runs.notna()].groupby(keys, sort=False).median().fillna(0)


def comparisons(rows: pd.DataFrame, order: Sequence[str]) -> pd.DataFrame:
    """Compare each pair of models in each quantity. Of a pair, the first in `order` is `model`.

    `rows` are judged scores. A `difference` below 0 means that `model` has the smaller error.
    """
    informed, parts = {*BETTER_INFORMED, *_with_a_cost(rows)}, []
    for quantity in LOSSES:
        losses = _losses(rows, quantity)
        models = [name for name in order if name in losses and name not in informed]
        parts.append(_compare(losses, quantity, itertools.combinations(models, 2)))
    return pd.concat(parts, ignore_index=True)


def hoppa_comparisons(rows: pd.DataFrame) -> pd.DataFrame:
    """Compare Hoppa's predictor, wherever it ran, with its model and with more testing."""
    ran = rows[rows["extra_runs"].astype(float) > 0][["campaign", "checkpoint"]].drop_duplicates()
    losses = _losses(rows.merge(ran), MTTF)
    fitted = [name for name in losses if hoppa_name(str(name)) in losses]
    pairs = [
        (hoppa_name(name), other) for name in map(str, fitted) for other in (name, MORE_TESTING)
    ]
    return _compare(losses, MTTF, pairs)


def _with_a_cost(rows: pd.DataFrame) -> list[str]:
    if "extra_runs" not in rows:
        return []
    return list(rows["model"][rows["extra_runs"].notna()].unique())


def _losses(rows: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Return a column for each model, with a row for each checkpoint."""
    scored = rows.assign(unit=units_of(rows)).dropna(subset=LOSSES[quantity])
    return scored.pivot_table(LOSSES[quantity], ["unit", "campaign", "checkpoint"], "model")


def _compare(losses: pd.DataFrame, quantity: str, pairs: Iterable[tuple[str, str]]) -> pd.DataFrame:
    rows = [
        {"quantity": quantity, "model": one, "other": other} | _paired(losses[one] - losses[other])
        for one, other in pairs
    ]
    table = typed_frame(rows, COLUMNS)
    return table.assign(p_holm=holm(table["p_value"].to_numpy()))


def _paired(differences: "pd.Series[float]") -> dict[str, object]:
    """Apply Student's test to the units' mean differences."""
    differences = differences.dropna()
    means = differences.groupby("unit").mean().to_numpy()
    mean, count = float(np.mean(means)), len(means)
    margin = p_value = math.nan
    if count > 1:
        error = float(np.std(means, ddof=1)) / math.sqrt(count)
        margin = error * quantile(count)
        p_value = 2 * stats.t.sf(abs(mean) / error, count - 1) if error else float(mean == 0)
    return {
        "difference": mean,
        "low": mean - margin,
        "high": mean + margin,
        "p_value": p_value,
        "differs": p_value < 1 - CONFIDENCE,
        "closer": (differences < 0).mean() + (differences == 0).mean() / 2,
        "units": count,
    }


def holm(p_values: Floats) -> Floats:
    """Correct p-values for multiple testing, by Holm's (1979) method.

    >>> holm(np.array([0.01, 0.04, 0.03])).round(2).tolist()
    [0.03, 0.06, 0.06]
    """
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    still_untested = np.arange(len(p_values), 0, -1)
    corrected[order] = np.maximum.accumulate(p_values[order] * still_untested)
    return np.minimum(corrected, 1)
