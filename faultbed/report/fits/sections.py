"""The sections on one data set's curves, estimates and backtest."""

import math
from collections.abc import Iterator

from faultbed.analysis.assessment.summaries import BacktestSummary, ModelRow
from faultbed.analysis.backtest.combined import COMBINED
from faultbed.report import figures
from faultbed.report.document import Block, Chart, Details, Section
from faultbed.report.document.tables import Column, TableBlock
from faultbed.report.document.wording import PARAMETER_DIGITS, number, tenths
from faultbed.report.figures.history import PlottedHistory
from faultbed.report.fits.ranking import Ranking
from faultbed.report.fits.tables import FAMILIES, MODEL

MAX_CURVES = 4
STEPS = "The black steps count the failures. The flatter they become, the rarer failures are."


def in_full(ranking: Ranking) -> Iterator[Section]:
    if backtest := ranking.summary.backtest:
        yield Section("How well each model predicted", _backtest(ranking, backtest))
    if ranking.fitted:
        yield Section("The fitted curves", curves(ranking, "curves"))
        yield Section("Estimates", _estimates(ranking))


def curves(ranking: Ranking, name: str) -> list[Block]:
    models = [row.model for row in ranking.fitted[:MAX_CURVES]]
    caption = (
        "The black steps are the data, and the coloured curves are the best-ranked models. The "
        "left panel counts the failures, and the right one shows their rate. Right of the upright "
        "line, the curves are forecasts."
    )
    if ranking.summary.holdout:
        caption = (
            "The models that best fit the data left of the upright line. To its right, their "
            "curves are forecasts, and the grey steps are what then happened."
        )
    shown = PlottedHistory.from_fit(ranking.data_set), ranking.data_set.curves, models
    chart = Chart(
        name,
        caption,
        draw_on=lambda axes: figures.fits.fitted_failures(axes, *shown),
        panels=lambda figure: figures.fits.curves(figure, *shown),
    )
    return [chart] if models else []


def best_curve(ranking: Ranking, name: str) -> Chart:
    """Return the chart that opens a report with no forecast."""
    fitted, models = ranking.data_set, [row.model for row in ranking.fitted[:1]]
    caption = STEPS + (" The coloured curve is the best-ranked model." if models else "")
    shown = PlottedHistory.from_fit(fitted), fitted.curves, models
    return Chart(name, caption, lambda axes: figures.fits.fitted_failures(axes, *shown))


def _estimates(ranking: Ranking) -> list[Block]:
    columns: list[Column[ModelRow]] = [
        MODEL,
        ("Family", lambda row: FAMILIES[ranking.family(row)]),
        ("Log-likelihood", lambda row: f"{row.log_likelihood:.3f}"),
        ("AIC", lambda row: tenths(row.aic)),
        ("BIC", lambda row: tenths(row.bic)),
        ("Kolmogorov distance", lambda row: row.fit_distance),
        ("χ² p-value", lambda row: row.fit_p_value),
    ]
    caption = (
        "Compare likelihoods, AIC and BIC only within a family. A small p-value rejects the model."
    )
    rows = []
    for row in ranking.fitted:
        for name in ranking.models[row.model].parameters:
            value, low, high = row.estimate(name)
            rows.append((row.model, name, number(value, PARAMETER_DIGITS), low, high))
    intervals = TableBlock(["Model", "Parameter", "Estimate", "From", "To"], rows, labels=2)
    title = "How well each model fits"
    fits = TableBlock.from_items(ranking.fitted, columns, caption, labels=2, title=title)
    return [fits, Details("Intervals of the parameters", [intervals])]


def _backtest(ranking: Ranking, backtest: BacktestSummary) -> Iterator[Block]:
    scored = [row for row in ranking.ranked if not math.isnan(row.log_score)]
    models = [COMBINED, *[row.model for row in scored if row.model != COMBINED][:MAX_CURVES]]
    unit = "interval" if ranking.summary.data.intervals else "failure"
    columns: list[Column[ModelRow]] = [
        MODEL,
        ("Log score", lambda row: tenths(row.log_score)),
        ("Recalibrated", lambda row: tenths(row.recalibrated_log_score)),
        ("u-plot", lambda row: row.u_distance),
        ("y-plot", lambda row: row.y_distance),
        ("Average error", lambda row: row.average_error),
        ("Average bias", lambda row: row.average_bias),
        ("No estimate", lambda row: int(row.fallbacks)),
        ("Weight", lambda row: round(row.weight, 3)),
    ]
    yield (
        f"Each {unit} from {backtest.first_step} to {backtest.last_step} was predicted from "
        "those before it alone. Where a model had no estimate, it was given the rate of the "
        "last ten failures."
    )
    steps = ranking.data_set.backtest
    caption = (
        "A rising line marks a stretch in which the model predicted better than the recent rate "
        "did."
    )
    yield Chart("scores", caption, lambda axes: figures.fits.scores(axes, steps, models, unit))
    caption = (
        "On the u-plot, a forecast of times that lies above the diagonal is optimistic; one of "
        "counts, pessimistic. A y-plot that leaves the diagonal shows errors that drift over time."
    )
    yield Chart("calibration", caption, panels=lambda f: figures.fits.calibration(f, steps, models))
    caption = (
        "Higher scores and smaller distances from the diagonal are better. Error and bias are "
        "shares of the final number of failures. The weight is the model's share of combined."
    )
    yield TableBlock.from_items(scored, columns, caption, title="Every model's scores")
