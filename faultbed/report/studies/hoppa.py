"""The part of a study's report that is about Hoppa's predictor."""

import math

from faultbed.report.document import Lead
from faultbed.report.document.tables import Column, TableBlock
from faultbed.report.document.wording import UNKNOWN, hundredths, number, whole_percent, with_margin
from faultbed.results.reported import rows_of
from faultbed.results.studies import ModelComparison, Standing, StudyResult
from faultbed.study.scoring.scores import MORE_TESTING
from faultbed.study.summaries.errors import WORST

CAPTION = (
    "Hoppa's predictor measures the repaired faults again, sorts them by size, and fits a model to "
    f"the last few. {MORE_TESTING} spends as many runs on testing the current version, which needs "
    "someone who can tell a failure. Extra runs are a multiple of the runs so far, at the median. "
    "The last two columns are paired differences in error, with 95% intervals, where below 0 "
    f"favours the predictor. In those, a missing estimate counts as an error of {WORST}. Neither "
    "is run until two faults have been repaired, and the last three columns leave that time out."
)


def lead(result: StudyResult) -> list[Lead]:
    if "hoppa_comparisons" not in result.tables:
        return []
    pairs = rows_of(result.tables["hoppa_comparisons"], ModelComparison)
    standings = [row for row in rows_of(result.league, Standing) if row.has_a_cost]

    def against(row: Standing, testing: bool) -> str:
        for pair in pairs:
            if pair.model == row.model and (pair.other == MORE_TESTING) == testing:
                return with_margin(pair.difference, pair.high - pair.difference)
        return UNKNOWN

    columns: list[Column[Standing]] = [
        ("Estimator", lambda row: row.model),
        ("Typical\nerror", lambda row: hundredths(row.typical_error)),
        ("Bias", lambda row: hundredths(row.bias)),
        ("No\nestimate", lambda row: whole_percent(row.no_estimate)),
        ("Extra\nruns", lambda row: f"×{number(row.extra_runs_ratio)}"),
        ("Against the\nmodel alone", lambda row: against(row, testing=False)),
        ("Against\nmore testing", lambda row: against(row, testing=True)),
    ]
    scored = [row for row in standings if not math.isnan(row.typical_error)]
    table = TableBlock.from_items(scored, columns, CAPTION, title="Hoppa's predictor")
    return [table] if scored else []
