"""The parts of the page that follow its conclusion."""

import math

from faultbed.analysis.assessment.summaries import BacktestSummary, ModelRow
from faultbed.analysis.backtest.combined import COMBINED
from faultbed.report import figures
from faultbed.report.document import (
    PARAMETER_DIGITS,
    Block,
    Chart,
    Column,
    Details,
    Section,
    TableBlock,
    number,
)
from faultbed.report.figures.history import PlottedHistory
from faultbed.report.fits.ranking import Ranking
from faultbed.report.fits.tables import FAMILIES, MODEL, tenths

MOST_CURVES = 4


def in_full(ranking: Ranking) -> list[Section]:
    sections = []
    if backtest := ranking.summary.backtest:
        sections.append(Section("How well each model predicted", _backtest(ranking, backtest)))
    if ranking.fitted:
        sections.append(Section("The fitted curves", curves(ranking, "curves")))
        sections.append(Section("Estimates", _estimates(ranking)))
    return sections


def curves(ranking: Ranking, name: str) -> list[Block]:
    models = [row.model for row in ranking.fitted[:MOST_CURVES]]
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
    fitted = ranking.data_set
    shown = PlottedHistory.of(fitted), fitted.curves, models
    chart = Chart(
        name,
        caption,
        lambda: figures.fits.curves(*shown),
        draw_on=lambda axes: figures.fits.fitted_failures(axes, *shown),
    )
    return [chart] if models else []


def in_place_of_a_forecast(ranking: Ranking, name: str) -> Chart:
    fitted, models = ranking.data_set, [row.model for row in ranking.fitted[:1]]
    caption = "The black steps count the failures. The flatter they become, the rarer failures are."
    if models:
        caption += " The coloured curve is the best-ranked model."
    shown = PlottedHistory.of(fitted), fitted.curves, models
    return Chart.one_panel(name, caption, lambda axes: figures.fits.fitted_failures(axes, *shown))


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
    folded = Details("Intervals of the parameters", [intervals])
    return [
        TableBlock.of(ranking.fitted, columns, caption, labels=2).titled(
            "How well each model fits"
        ),
        folded,
    ]


def _backtest(ranking: Ranking, backtest: BacktestSummary) -> list[Block]:
    scored = [row for row in ranking.ranked if not math.isnan(row.log_score)]
    models = [COMBINED, *[row.model for row in scored if row.model != COMBINED][:MOST_CURVES]]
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
    return [
        f"Each {unit} from {backtest.first_step} to {backtest.last_step} was predicted from "
        "those before it alone. Where a model had no estimate, it was given the rate of the "
        "last ten failures.",
        Chart.one_panel(
            "scores",
            "A rising line marks a stretch in which the model predicted better than the "
            "recent rate did.",
            lambda axes: figures.fits.scores(axes, ranking.data_set.backtest, models, unit),
        ),
        Chart(
            "calibration",
            "On the u-plot, a forecast of times that lies above the diagonal is optimistic; "
            "one of counts, pessimistic. A y-plot that leaves the diagonal shows errors that "
            "drift over time.",
            lambda: figures.fits.calibration(ranking.data_set.backtest, models),
        ),
        TableBlock.of(
            scored,
            columns,
            "Higher scores and smaller distances from the diagonal are better. Error and "
            "bias are shares of the final number of failures. The weight is the model's share "
            "of combined.",
        ).titled("Every model's scores"),
    ]
