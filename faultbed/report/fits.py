"""The report of `fit`."""

import math
from collections import defaultdict
from collections.abc import Callable

from faultbed.analysis.combined import COMBINED
from faultbed.analysis.summaries import BacktestSummary, ModelRow
from faultbed.report.document import (
    PARAMETER_DIGITS,
    Block,
    Chart,
    Column,
    Details,
    Document,
    Section,
    Table,
    listed,
    number,
    with_interval,
)
from faultbed.report.figures import fits as figures
from faultbed.results.fits import DataSetFit, FitResult
from faultbed.text import counted

MOST_CURVES = 4
# A fit is called poor below this p-value.
POOR_FIT = 0.01
MODEL: Column[ModelRow] = "Model", lambda row: row.model


def document(result: FitResult) -> Document:
    title, warnings = f"Reliability models fitted to {result.record.source}", result.record.warnings
    data_sets, problems = list(map(_Ranked, result.data_sets)), result.problems
    noun = "group" if data_sets[0].data_set.label.group else "sheet"
    if len(data_sets) == 1 and not problems:
        (only,) = data_sets
        title += f", {noun} {label}" if (label := str(only.data_set.label)) else ""
        return Document(title, only.conclusion(), only.sections, warnings)
    sections = [
        Section(str(each.data_set.label), [*each.conclusion(), *each.curves(f"{noun}-{place}")])
        for place, each in enumerate(data_sets, start=1)
    ]
    if problems:
        sections.append(Section("Not fitted", problems))
    columns: list[Column[_Ranked]] = [
        (noun.capitalize(), lambda each: str(each.data_set.label)),
        ("Trend", lambda each: each.summary.trend.verdict),
        ("Best model", lambda each: each.best and each.best.model),
        ("Failures", lambda each: each.summary.data.failures),
        ("MTTF", lambda each: each.best and each.best.estimate("mttf").value),
    ]
    flag = "--where" if noun == "group" else "--sheet"
    lead: list[str | Table] = [
        f"{counted(len(data_sets), noun)} of {len(data_sets) + len(problems)} could be fitted.",
        Table.of(data_sets, columns, f"Pass {flag} for one {noun} in full.", labels=3),
    ]
    return Document(title, lead, lambda: sections, warnings)


class _Ranked:
    """One data set's models, best first: by their predictions if tested, and else by their fit."""

    def __init__(self, data_set: DataSetFit) -> None:
        self.data_set, self.summary = data_set, data_set.summary
        self.models = {model.model: model for model in self.summary.models}
        self.ranked = sorted(data_set.fits, key=self._rank)
        self.fitted = [row for row in self.ranked if not math.isnan(row.log_likelihood)]
        combined = [row for row in self.ranked if row.model == COMBINED]
        self.best = next(iter(combined if self.summary.backtest else self.fitted), None)

    def conclusion(self) -> list[str | Table]:
        lead: list[str | Table] = [self._verdict()]
        if reading := " ".join(self.summary.data.read_as):
            lead.append(reading)
        return [*lead, self._ranking(), *([self._parameters()] if self.fitted else [])]

    def sections(self) -> list[Section]:
        sections = []
        if backtest := self.summary.backtest:
            sections.append(Section("How well each model predicted", self._backtest(backtest)))
        if self.fitted:
            sections.append(Section("The fitted curves", self.curves("curves")))
            sections.append(Section("Estimates", self._estimates()))
        return sections

    def curves(self, name: str) -> list[Block]:
        models = [row.model for row in self.fitted[:MOST_CURVES]]
        caption = "The best-ranked models. Beyond the end of the data, the curves are forecasts."
        return (
            [Chart(name, caption, lambda: figures.curves(self.data_set, models))] if models else []
        )

    def _rank(self, row: ModelRow) -> list[float]:
        keys = [-row.log_score] if self.summary.backtest else [row.aic, -row.log_likelihood]
        return [math.inf if math.isnan(key) else key for key in keys]

    def _verdict(self) -> str:
        data, trend, best = self.summary.data, self.summary.trend, self.best
        if not data.failures:
            return "There are no failures to fit a model to."
        text = f"{counted(data.failures, 'failure')} by time {number(data.end or 0, 7)}. "
        if not math.isnan(trend.statistic):
            text += f"The Laplace test finds {trend.verdict} (statistic {trend.statistic:.2f}). "
        if not best:
            return text + "No model has an estimate."
        mttf = best.estimate("mttf")
        if backtest := self.summary.backtest:
            single = next(row for row in self.ranked if row.model != COMBINED)
            text += f"The recommended forecast, combined, puts the MTTF at {number(mttf.value)}."
            margin = single.log_score - backtest.recent_rate_log_score
            if not math.isnan(margin):
                yet = "" if margin > 0 else ", yet worse than assuming that the recent rate goes on"
                text += f" Of the single models, {single.model} predicted best{yet}."
            return text
        if best.status == "exhausted":
            text += f"{best.model} fits best, and finds no fault left. "
        else:
            text += f"{best.model} fits best, and puts the MTTF at {with_interval(*mttf)}. "
        if best.status == "no_growth" and trend.verdict == "reliability decay":
            text += "With failures coming ever faster, take its forecasts as a best case. "
        if best.fit_p_value < POOR_FIT:
            text += "Even so it fails the goodness-of-fit test, so its intervals are too narrow. "
        return (
            text + "A good fit is not a good forecast: --backtest shows which model predicts well."
        )

    def _ranking(self) -> Table:
        asked = self.summary.settings
        score: Column[ModelRow] = "AIC", lambda row: _tenths(row.aic)
        caption = f"In brackets, {100 * asked.level:.10g}% profile-likelihood intervals."
        if asked.method != "likelihood":
            score = "Log-likelihood", lambda row: _tenths(row.log_likelihood)
            caption = (
                "Least-squares estimates have no intervals, and do not maximise the likelihood."
            )
        if self.summary.backtest:
            score = "Log score", lambda row: _tenths(row.log_score)
        columns = [MODEL, ("Status", lambda row: row.status), score]
        columns += [("MTTF", _answer("mttf")), ("Faults left", _answer("remaining"))]
        if asked.mission:
            columns.append((f"Reliability over {number(asked.mission)}", _answer("reliability")))
        if asked.period:
            columns.append(
                (f"Failures in {number(asked.period)} more", _answer("further_failures"))
            )
        if asked.target:
            columns.append((f"Time to intensity {number(asked.target)}", _answer("time_to_target")))
        reasons = defaultdict(list)
        for row in self.ranked:
            if reason := self.models[row.model].reason:
                reasons[reason].append(row.model)
        caption += "".join(f" {', '.join(models)}: {reason}." for reason, models in reasons.items())
        strong = [row.model for row in self.ranked].index(self.best.model) if self.best else None
        return Table.of(self.ranked, columns, caption, labels=2, strong=strong)

    def _parameters(self) -> Table:
        rows = []
        for row in self.fitted:
            values = {name: row.estimate(name).value for name in self.models[row.model].parameters}
            rows.append((row.model, listed(values), f"{row.log_likelihood:.4f}"))
        return Table(["Model", "Parameters", "Log-likelihood"], rows, labels=2)

    def _estimates(self) -> list[Block]:
        columns: list[Column[ModelRow]] = [
            MODEL,
            ("Log-likelihood", lambda row: f"{row.log_likelihood:.3f}"),
            ("AIC", lambda row: _tenths(row.aic)),
            ("BIC", lambda row: _tenths(row.bic)),
            ("Kolmogorov distance", lambda row: row.fit_distance),
            ("χ² p-value", lambda row: row.fit_p_value),
        ]
        caption = (
            "All are likelihoods of the same data, so they can be compared. A small p-value "
            "rejects the model."
        )
        rows = []
        for row in self.fitted:
            for name in self.models[row.model].parameters:
                value, low, high = row.estimate(name)
                rows.append((row.model, name, number(value, PARAMETER_DIGITS), low, high))
        intervals = Table(["Model", "Parameter", "Estimate", "From", "To"], rows, labels=2)
        folded = Details("Intervals of the parameters", [intervals])
        return [Table.of(self.fitted, columns, caption), folded]

    def _backtest(self, backtest: BacktestSummary) -> list[Block]:
        scored = [row for row in self.ranked if not math.isnan(row.log_score)]
        models = [COMBINED, *[row.model for row in scored if row.model != COMBINED][:MOST_CURVES]]
        unit = "interval" if self.summary.data.intervals else "failure"
        columns: list[Column[ModelRow]] = [
            MODEL,
            ("Log score", lambda row: _tenths(row.log_score)),
            ("Recalibrated", lambda row: _tenths(row.recalibrated_log_score)),
            ("u-plot", lambda row: row.u_distance),
            ("y-plot", lambda row: row.y_distance),
            ("Average error", lambda row: row.average_error),
            ("Average bias", lambda row: row.average_bias),
            ("No estimate", lambda row: int(row.fallbacks)),
            ("Weight", lambda row: round(row.weight, 3)),
        ]
        return [
            f"Each {unit} from {backtest.first_step} to {backtest.last_step} was predicted from "
            "those before it alone. Where a model had no estimate, it was given the rate of the "
            "last ten failures.",
            Chart(
                "scores",
                "A rising line marks a stretch in which the model predicted better than the "
                "recent rate did.",
                lambda: figures.scores(self.data_set.backtest, models, unit),
            ),
            Chart(
                "calibration",
                "On the u-plot, a forecast of times that lies above the diagonal is optimistic; "
                "one of counts, pessimistic. A y-plot that leaves the diagonal shows errors that "
                "drift over time.",
                lambda: figures.calibration(self.data_set.backtest, models),
            ),
            Table.of(
                scored,
                columns,
                "Higher scores and smaller distances from the diagonal are better. Error and "
                "bias are shares of the final number of failures. The weight is the model's share "
                "of combined.",
            ),
        ]


def _answer(name: str) -> Callable[[ModelRow], str]:
    return lambda row: with_interval(*row.estimate(name))


def _tenths(value: float) -> str:
    return number(None) if math.isnan(value) else f"{value:,.1f}"
