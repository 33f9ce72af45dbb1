"""Assessments of failure data as a result that can be stored."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from faultbed.analysis.assessment import Assessment
from faultbed.analysis.models.base import Moment
from faultbed.results.reported import TabularResult

CURVE_POINTS = 120


def fit_result(source: str, sheets: Mapping[str | None, Assessment | str]) -> TabularResult:
    """A sheet that could not be assessed has its error message in place of an assessment."""
    summaries = [
        {"sheet": name} | ({"error": item} if isinstance(item, str) else item.as_dict())
        for name, item in sheets.items()
    ]
    parts: dict[str, list[pd.DataFrame]] = {}
    for name, item in sheets.items():
        if isinstance(item, Assessment):
            for table_name, table in _tables(item).items():
                if len(sheets) > 1:
                    table.insert(0, "sheet", name)
                parts.setdefault(table_name, []).append(table)
    summary: dict[str, Any] = summaries[0] if len(sheets) == 1 else {"sheets": summaries}
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    return TabularResult("fit", {"source": source} | summary, tables)


def _tables(assessment: Assessment) -> dict[str, pd.DataFrame]:
    data = assessment.data
    moments, totals = data.cumulative
    fits = assessment.table.reset_index()
    numeric = fits.columns.difference(["model", "status", "reason"])
    tables = {
        "fits": fits.astype(dict.fromkeys(numeric, float) | {"status": str}),
        "observed": pd.DataFrame({"time": moments, "failures": totals.astype(np.int64)}),
    }
    times = np.linspace(
        0, data.end + (assessment.settings["period"] or data.end / 4), CURVE_POINTS + 1
    )[1:]
    before = np.searchsorted(data.times, times)
    at = Moment(before, np.append(0, data.times)[before], times)
    curves = [
        pd.DataFrame(
            {"model": name, "time": times, "failures": fit.curve.expected_failures(times),
             "intensity": np.where(times <= data.end, np.exp(fit.curve.log_intensity(at)), np.nan)}
        )
        for name, fit in assessment.fits.items()
        if fit.curve
    ]  # fmt: skip
    if curves:
        tables["curves"] = pd.concat(curves, ignore_index=True)
    if assessment.backtest:
        tables["backtest"] = assessment.backtest.steps.copy()
    return tables
