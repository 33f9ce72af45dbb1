"""A study's tables as the first releases wrote them, so that their data sets can be verified."""

import pandas as pd

from faultbed.analysis.backtest.combined import BASELINE
from faultbed.results.studies import StudyResult
from faultbed.study.scoring.scores import MILLS, WORST_CASE
from faultbed.study.summaries.league import derive

TABLES = (
    "campaigns", "campaigns_truth", "failures", "failures_truth", "faults", "coverage",
    "checkpoints", "scores", "assumptions",
)  # fmt: skip
SUMMARIES = ("league", "league_by_cell", "effects", "alarms", "delivered")
# Later columns come after these.
LAST_COLUMNS = {"checkpoints": "exposure_ratio", "scores": "knee", "assumptions": "broken"}
LATER_ESTIMATES = (BASELINE, MILLS, WORST_CASE)


def tables_of(result: StudyResult) -> dict[str, pd.DataFrame]:
    tables = {name: result.tables[name] for name in (*TABLES, "days")}
    for name, last in LAST_COLUMNS.items():
        tables[name] = tables[name].iloc[:, : list(tables[name]).index(last) + 1]
    is_later = tables["scores"]["model"].isin(LATER_ESTIMATES)
    tables["scores"] = tables["scores"][~is_later].reset_index(drop=True)
    return tables | (derive(tables, result.record.factors) if len(tables["scores"]) else {})
