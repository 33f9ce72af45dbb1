"""The result of `fit`, and the tables into which it turns assessments of failure data."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from faultbed.analysis.assessment.assess import Assessment
from faultbed.analysis.assessment.summaries import AssessmentSummary, Label, ModelRow
from faultbed.analysis.data import FailureData
from faultbed.analysis.forecast.forecasts import Forecast
from faultbed.analysis.forecast.summary import farthest
from faultbed.analysis.models.base import Family, Moment
from faultbed.analysis.models.curve import Curve
from faultbed.results.reported import NamedTable, TypedResult, rows_of
from faultbed.support.records import Record
from faultbed.support.text import counted

CURVE_POINTS = 120
# With no period asked for, the curves go on past the data by this share of its length.
FORECAST_SHARE = 0.25
FAN_POINTS, INNER_LEVEL = 24, 0.5
FAN_COLUMNS = ["median", "low", "high", "inner_low", "inner_high"]


class FitSummary(Record):
    source: str
    warnings: list[str] = Field([])


class DataSetFit(NamedTuple):
    """One data set of a fit, with its rows of each table."""

    label: Label
    summary: AssessmentSummary
    fits: list[ModelRow]
    observed: pd.DataFrame
    curves: pd.DataFrame
    backtest: pd.DataFrame
    held_out: pd.DataFrame
    forecast: pd.DataFrame


class FitResult(TypedResult[FitSummary]):
    KIND, RECORD = "fit", FitSummary
    fits, observed, curves, backtest = NamedTable(), NamedTable(), NamedTable(), NamedTable()
    held_out, forecast = NamedTable(), NamedTable()

    def _in_brief(self) -> str:
        return f"{counted(len(self._documents), 'data set')} from {self.record.source}"

    @property
    def problems(self) -> list[str]:
        """The error message of each data set that could not be assessed."""
        return [document["error"] for document in self._documents if "error" in document]

    @property
    def data_sets(self) -> list[DataSetFit]:
        return [self._data_set(document) for document in self._documents if "error" not in document]

    @property
    def _documents(self) -> list[Mapping[str, Any]]:
        return list(self.summary.get("groups") or self.summary.get("sheets") or [self.summary])

    def _data_set(self, document: Mapping[str, Any]) -> DataSetFit:
        label = Label(document["sheet"], document.get("group"))

        def own_rows(table: pd.DataFrame) -> pd.DataFrame:
            for column, name in label._asdict().items():
                table = table[table[column] == name] if column in table else table
            return table

        tables = self.fits, self.observed, self.curves, self.backtest, self.held_out, self.forecast
        fits, *others = map(own_rows, tables)
        summary = AssessmentSummary.read(document)
        return DataSetFit(label, summary, rows_of(fits, ModelRow), *others)


def fit_result(source: str, outcomes: Mapping[Label, Assessment | str]) -> FitResult:
    """Combine the assessments of some data sets, or their error messages, into one result."""
    grouped = any(label.group is not None for label in outcomes)
    several_sheets = len({label.sheet for label in outcomes}) > 1
    documents: list[dict[str, Any]] = []
    warnings = []
    parts: dict[str, list[pd.DataFrame]] = {}
    for label, outcome in outcomes.items():
        names = label._asdict() if grouped else {"sheet": label.sheet}
        if isinstance(outcome, str):
            documents.append(names | {"error": outcome})
            continue
        documents.append(names | outcome.as_dict())
        prefix = f"{label}: " if len(outcomes) > 1 else ""
        warnings += [prefix + warning for warning in outcome.warnings]
        for name, table in _tables(outcome).items():
            if grouped:
                table.insert(0, "group", label.group)
            if several_sheets:
                table.insert(0, "sheet", label.sheet)
            parts.setdefault(name, []).append(table)
    summary = documents[0]
    if grouped or several_sheets:
        summary = {"groups" if grouped else "sheets": documents}
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    return FitResult.of(FitSummary(source=source, warnings=warnings), tables, **summary)


def assessed(assessment: Assessment) -> FitResult:
    return fit_result("failure data", {Label(): assessment})


def _tables(assessment: Assessment) -> dict[str, pd.DataFrame]:
    data, period = assessment.data, assessment.settings["period"]
    fits = assessment.table.reset_index()
    numeric = fits.columns.difference(["model", "status", "reason", "limit", "family"])
    tables = {
        "fits": fits.astype(dict.fromkeys(numeric, float) | {"status": str}),
        "observed": observed_table(data),
    }
    if data.later:
        tables["held_out"] = held_out_table(data, data.later)
    fitted = {name: fit.curve for name, fit in assessment.fits.items() if fit.curve}
    if curves := [curve_table(name, curve, period) for name, curve in fitted.items()]:
        tables["curves"] = pd.concat(curves, ignore_index=True)
    if assessment.backtest:
        tables["backtest"] = assessment.backtest.steps.copy()
    if forecast := assessment.forecast:
        tables["forecast"] = fan_table(farthest(forecast, mission=None))
    return tables


def observed_table(data: FailureData) -> pd.DataFrame:
    moments, totals = data.cumulative
    return pd.DataFrame({"time": moments, "failures": totals.astype(np.int64)})


def held_out_table(data: FailureData, later: FailureData) -> pd.DataFrame:
    """Return the cumulative failures of the held-out data, counted from the start of `data`."""
    moments, totals = later.cumulative
    so_far = data.failures + totals.astype(np.int64)
    return pd.DataFrame({"time": data.end + moments, "failures": so_far})


def curve_table(model: str, curve: Curve, period: float | None = None) -> pd.DataFrame:
    """Return a curve's expected failures and intensity, through the data and a period beyond."""
    data = curve.data
    ahead = max(period or 0, data.later.end) if data.later else period or FORECAST_SHARE * data.end
    times = np.linspace(0, data.end + ahead, CURVE_POINTS + 1)[1:]
    before = np.searchsorted(data.times, times)
    at = Moment(before, np.append(0, data.times)[before], times)
    # A model of the gaps has no intensity ahead of time: it depends on the failures.
    is_ahead = data.later is not None and curve.model.family is Family.POISSON
    known = (times <= data.end) | is_ahead
    intensity = np.where(known, np.exp(curve.log_intensity(at)), np.nan)
    failures = curve.expected_failures(times)
    return pd.DataFrame(
        {"model": model, "time": times, "failures": failures, "intensity": intensity}
    )


def fan_table(forecast: Forecast) -> pd.DataFrame:
    """Return the forecast cumulative failures at each time ahead, with two intervals."""
    further = np.zeros((FAN_POINTS + 1, len(FAN_COLUMNS)))
    periods = np.linspace(0, forecast.period, FAN_POINTS + 1)
    for row, period in zip(further[1:], periods[1:], strict=True):
        inner = forecast.over(period, INNER_LEVEL).further_failures
        row[:] = *forecast.over(period).further_failures, inner.low, inner.high
    table = pd.DataFrame(forecast.data.failures + further, columns=FAN_COLUMNS)
    table.insert(0, "time", forecast.data.end + periods)
    return table
