"""Assessments of failure data as a result that can be stored."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from faultbed.analysis.assessment import Assessment
from faultbed.analysis.models.base import Moment
from faultbed.analysis.summaries import AssessmentSummary, ModelRow
from faultbed.records import Record
from faultbed.results.reported import NamedTable, TypedResult, rows_of

CURVE_POINTS = 120
# With no period asked for, the curves go on past the data by this share of its length.
FORECAST_SHARE = 0.25


class FitSummary(Record):
    source: str


class Sheet(NamedTuple):
    """One data set of a fit, with its rows of each table. Only a workbook's sheets have names."""

    name: str | None
    summary: AssessmentSummary
    fits: list[ModelRow]
    observed: pd.DataFrame
    curves: pd.DataFrame
    backtest: pd.DataFrame


class FitResult(TypedResult[FitSummary]):
    KIND, RECORD = "fit", FitSummary
    fits, observed, curves, backtest = NamedTable(), NamedTable(), NamedTable(), NamedTable()

    @property
    def problems(self) -> list[str]:
        """Why each sheet that could not be assessed was not."""
        return [sheet["error"] for sheet in self.summary.get("sheets", ()) if "error" in sheet]

    @property
    def sheets(self) -> list[Sheet]:
        documents = self.summary.get("sheets", [self.summary])
        return [self._sheet(document) for document in documents if "error" not in document]

    def _sheet(self, document: Mapping[str, Any]) -> Sheet:
        name = document["sheet"]
        fits, *others = (
            table[table["sheet"] == name] if "sheet" in table else table
            for table in (self.fits, self.observed, self.curves, self.backtest)
        )
        return Sheet(name, AssessmentSummary.read(document), rows_of(fits, ModelRow), *others)


def fit_result(source: str, sheets: Mapping[str | None, Assessment | str]) -> FitResult:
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
    summary = summaries[0] if len(sheets) == 1 else {"sheets": summaries}
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    return FitResult.of(FitSummary(source=source), tables, **summary)


def _tables(assessment: Assessment) -> dict[str, pd.DataFrame]:
    data = assessment.data
    moments, totals = data.cumulative
    fits = assessment.table.reset_index()
    numeric = fits.columns.difference(["model", "status", "reason"])
    tables = {
        "fits": fits.astype(dict.fromkeys(numeric, float) | {"status": str}),
        "observed": pd.DataFrame({"time": moments, "failures": totals.astype(np.int64)}),
    }
    ahead = assessment.settings["period"] or FORECAST_SHARE * data.end
    times = np.linspace(0, data.end + ahead, CURVE_POINTS + 1)[1:]
    before = np.searchsorted(data.times, times)
    at = Moment(before, np.append(0, data.times)[before], times)
    curves = []
    for name, fit in assessment.fits.items():
        if fit.curve:
            failures = fit.curve.expected_failures(times)
            intensity = np.where(times <= data.end, np.exp(fit.curve.log_intensity(at)), np.nan)
            curve = {"model": name, "time": times, "failures": failures, "intensity": intensity}
            curves.append(pd.DataFrame(curve))
    if curves:
        tables["curves"] = pd.concat(curves, ignore_index=True)
    if assessment.backtest:
        tables["backtest"] = assessment.backtest.steps.copy()
    return tables
