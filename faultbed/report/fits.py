"""The report of `fit`."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from faultbed.analysis.combined import COMBINED
from faultbed.report.document import (
    Block,
    Chart,
    Details,
    Document,
    Section,
    Table,
    number,
    with_interval,
)
from faultbed.report.figures import fits as figures
from faultbed.results.reported import TabularResult
from faultbed.text import counted

SHOWN = 4
# Each optional answer: the setting that asks for it, and its heading.
ANSWERS = {
    "reliability": ("mission", "Reliability over {}"),
    "further_failures": ("period", "Failures in {} more"),
    "time_to_target": ("target", "Time to intensity {}"),
}


def document(result: TabularResult) -> Document:
    title = f"Reliability models fitted to {result.summary['source']}"
    if "sheets" not in result.summary:
        sheet = _Sheet(result.summary, result.tables)
        title += f", sheet {result.summary['sheet']}" if result.summary["sheet"] else ""
        return Document(title, sheet.conclusion(), sheet.sections)
    rows, sections, problems = [], [], []
    for summary in result.summary["sheets"]:
        name = summary["sheet"]
        if "error" in summary:
            problems.append(summary["error"])
            continue
        sheet = _Sheet(summary, {key: t[t["sheet"] == name] for key, t in result.tables.items()})
        best = sheet.best if sheet.best is not None else {}
        rows.append(
            (
                name,
                summary["trend"]["verdict"],
                best.get("model"),
                summary["data"]["failures"],
                best.get("mttf"),
            )
        )
        sections.append(Section(name, [*sheet.conclusion(), *sheet.curves(f"sheet-{len(rows)}")]))
    columns = ["Sheet", "Trend", "Best model", "Failures", "MTTF"]
    lead: list[str | Table] = [
        f"{counted(len(rows), 'sheet')} of {len(result.summary['sheets'])} could be fitted.",
        Table(columns, rows, "Pass --sheet for one sheet in full.", labels=3),
    ]
    return Document(
        title, lead, lambda: sections + [Section("Not fitted", problems)] * bool(problems)
    )


class _Sheet:
    def __init__(self, summary: dict[str, Any], tables: Mapping[str, pd.DataFrame]) -> None:
        self.summary, self.tables = summary, tables
        self.names = {model["model"]: list(model["parameters"]) for model in summary["models"]}
        fits = tables["fits"]
        self.tested = "backtest" in summary
        if self.tested:
            self.ranked = fits.sort_values("log_score", ascending=False, kind="stable")
        else:
            self.ranked = fits.assign(worse=-fits["log_likelihood"]).sort_values(
                ["aic", "worse"], kind="stable"
            )
        self.fitted = self.ranked[self.ranked["log_likelihood"].notna()]
        usable = self.ranked[self.ranked["model"] == COMBINED] if self.tested else self.fitted
        self.best = usable.iloc[0].to_dict() if len(usable) else None

    def conclusion(self) -> list[str | Table]:
        parameters = [] if self.fitted.empty else [self._parameters()]
        reading = " ".join(self.summary["data"]["read_as"])
        return [self._verdict(), *([reading] if reading else []), self._ranking(), *parameters]

    def sections(self) -> list[Section]:
        sections = [
            Section("The fitted curves", self.curves("curves")),
            Section("Estimates", self._estimates()),
        ]
        if self.tested:
            sections.insert(0, Section("How well each model predicted", self._backtest()))
        return [section for section in sections if section.blocks]

    def curves(self, name: str) -> list[Block]:
        if self.fitted.empty:
            return []
        models, end = self.fitted["model"].tolist()[:SHOWN], self.summary["data"]["end"]
        caption = "The best-ranked models. Beyond the end of the data, the curves are forecasts."
        return [Chart(name, caption, lambda: figures.curves(self.tables, models, end))]

    def _verdict(self) -> str:
        data, trend = self.summary["data"], self.summary["trend"]
        if not data["failures"]:
            return "There are no failures to fit a model to."
        text = f"{counted(data['failures'], 'failure')} by time {number(data['end'] or 0, 7)}. "
        if trend["statistic"] is not None and not math.isnan(trend["statistic"]):
            text += (
                f"The Laplace test finds {trend['verdict']} (statistic {trend['statistic']:.2f}). "
            )
        if not (best := self.best):
            return text + "No model has an estimate."
        if self.tested:
            single = self.ranked[self.ranked["model"] != COMBINED].iloc[0]
            text += f"The recommended forecast, combined, puts the MTTF at {number(best['mttf'])}."
            if not math.isnan(
                margin := single["log_score"] - self.summary["backtest"]["recent_rate_log_score"]
            ):
                text += f" Of the single models, {single['model']} predicted best"
                text += (
                    "." if margin > 0 else ", yet worse than assuming that the recent rate goes on."
                )
            return text
        text += f"{best['model']} fits best, and " + (
            "finds no fault left. "
            if best["status"] == "exhausted"
            else f"puts the MTTF at {with_interval(best, 'mttf')}. "
        )
        if best["status"] == "no_growth" and trend["verdict"] == "reliability decay":
            text += "With failures coming ever faster, take its forecasts as a best case. "
        if best.get("fit_p_value", 1) < 0.01:
            text += "Even so it fails the goodness-of-fit test, so its intervals are too narrow. "
        return (
            text + "A good fit is not a good forecast: --backtest shows which model predicts well."
        )

    def _ranking(self) -> Table:
        settings, rows = self.summary["settings"], self.ranked.to_dict("records")
        answers = {"mttf": "MTTF", "remaining": "Faults left"} | {
            name: heading.format(number(settings[setting]))
            for name, (setting, heading) in ANSWERS.items()
            if settings[setting]
        }
        rank = ("log_score", "Log score") if self.tested else ("aic", "AIC")
        if not self.tested and settings["method"] != "likelihood":
            rank = ("log_likelihood", "Log-likelihood")
        reasons: dict[str, list[str]] = {}
        for row in rows:
            if isinstance(row["reason"], str):
                reasons.setdefault(row["reason"], []).append(row["model"])
        caption = (
            f"In brackets, {100 * settings['level']:.10g}% profile-likelihood intervals."
            if settings["method"] == "likelihood"
            else "Least-squares estimates have no intervals, and do not maximise the likelihood."
        )
        caption += "".join(f" {', '.join(models)}: {reason}." for reason, models in reasons.items())
        cells = [
            (
                row["model"],
                row["status"],
                _tenths(row[rank[0]]),
                *(with_interval(row, name) for name in answers),
            )
            for row in rows
        ]
        strong = [row["model"] for row in rows].index(self.best["model"]) if self.best else None
        return Table(["Model", "Status", rank[1], *answers.values()], cells, caption, 2, strong)

    def _parameters(self) -> Table:
        rows = [
            (
                row["model"],
                ", ".join(f"{name} = {number(row[name], 6)}" for name in self.names[row["model"]]),
                f"{row['log_likelihood']:.4f}",
            )
            for row in self.fitted.to_dict("records")
        ]
        return Table(["Model", "Parameters", "Log-likelihood"], rows, labels=2)

    def _parameter_intervals(self) -> Table:
        rows = [
            (
                row["model"],
                name,
                number(row[name], 6),
                row.get(f"{name}_low"),
                row.get(f"{name}_high"),
            )
            for row in self.fitted.to_dict("records")
            for name in self.names[row["model"]]
        ]
        return Table(["Model", "Parameter", "Estimate", "From", "To"], rows, labels=2)

    def _estimates(self) -> list[Block]:
        if self.fitted.empty:
            return []
        rows = [
            (row["model"], f"{row['log_likelihood']:.3f}", _tenths(row["aic"]), _tenths(row["bic"]),
             row["fit_distance"], row["fit_p_value"])
            for row in self.fitted.to_dict("records")
        ]  # fmt: skip
        columns = ["Model", "Log-likelihood", "AIC", "BIC", "Kolmogorov distance", "χ² p-value"]
        caption = (
            "All are likelihoods of the same data, so they can be compared. A small p-value "
            "rejects the model."
        )
        return [
            Table(columns, rows, caption),
            Details("Intervals of the parameters", [self._parameter_intervals()]),
        ]

    def _backtest(self) -> list[Block]:
        scored = self.ranked[self.ranked["log_score"].notna()]
        models = [COMBINED, *[name for name in scored["model"] if name != COMBINED][:SHOWN]]
        steps, unit = (
            self.summary["backtest"],
            "interval" if self.summary["data"]["intervals"] else "failure",
        )
        plain = ["u_distance", "y_distance", "average_error", "average_bias"]
        rows = [
            (
                row["model"],
                _tenths(row["log_score"]),
                _tenths(row["recalibrated_log_score"]),
                *(row[name] for name in plain),
                int(row["fallbacks"]),
                round(row["weight"], 3),
            )
            for row in scored.to_dict("records")
        ]
        columns = [
            "Model",
            "Log score",
            "Recalibrated",
            "u-plot",
            "y-plot",
            "Average error",
            "Average bias",
            "No estimate",
            "Weight",
        ]
        return [
            f"Each {unit} from {steps['first_step']} to {steps['last_step']} was predicted from "
            "those before it alone. Where a model had no estimate, it was given the rate of the "
            "last ten failures.",
            Chart(
                "scores",
                "A rising line marks a stretch in which the model predicted better than the "
                "recent rate did.",
                lambda: figures.scores(self.tables["backtest"], models, unit),
            ),
            Chart(
                "calibration",
                "On the u-plot, a forecast of times that lies above the diagonal is optimistic; "
                "one of counts, pessimistic. A y-plot that leaves the diagonal shows errors that "
                "drift over time.",
                lambda: figures.calibration(self.tables["backtest"], models),
            ),
            Table(
                columns,
                rows,
                "Higher scores and smaller distances from the diagonal are better. Error and "
                "bias are shares of the final number of failures. The weight is the model's share "
                "of combined.",
            ),
        ]


def _tenths(value: float) -> str:
    return number(None) if math.isnan(value) else f"{value:,.1f}"
