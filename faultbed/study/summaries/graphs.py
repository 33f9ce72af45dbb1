"""What the order of repair, the surrogate oracle and the window do to predictions on graphs."""

from collections.abc import Mapping

import pandas as pd

from faultbed.study.summaries.errors import WORST
from faultbed.study.summaries.intervals import margins

FACTORS = ["path", "oracle", "window"]
MEASURES = ["error", "bias"]


def graph_effects(tables: Mapping[str, pd.DataFrame], by: list[str]) -> pd.DataFrame:
    """Return each model's error and bias on each path, with each oracle and each window.

    A column such as `error_by_oracle` is the change from that factor's first level, with the others
    held. It is measured at the same stages of the same graphs, wherever both have an estimate.
    """
    rows = tables["graph_scores"].merge(tables["campaigns"].drop(columns="status"), on="campaign")
    rows["bias"] = rows["log10_ratio"].clip(-WORST, WORST)
    rows["error"], rows["no_estimate"] = rows["bias"].abs(), rows["bias"].isna().astype(float)
    names = list(MEASURES)
    for factor in FACTORS:
        pairing = ["campaign", "model", "stage", *(other for other in FACTORS if other != factor)]
        is_first = rows[factor] == rows[factor].iloc[0]
        first = rows[pairing].merge(rows[is_first], how="left", on=pairing)
        # At its first stage, a window holds all the stages, and can change nothing.
        is_alike = (rows["stage"] == rows["window"]) & (factor == "window")
        for measure in MEASURES:
            names.append(f"{measure}_by_{factor}")
            rows[names[-1]] = (rows[measure] - first[measure]).mask(is_first | is_alike)
    keys = [*by, *FACTORS, "model"]
    groups = rows.groupby(keys, sort=False)
    table = groups.agg(graphs=("campaign", "nunique"), no_estimate=("no_estimate", "mean"))
    for name in names:
        table[name], table[f"{name}_margin"] = groups[name].mean(), margins(rows, keys, name)
    return table.reset_index()
