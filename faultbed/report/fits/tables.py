"""The tables of one data set's models."""

from collections import defaultdict
from collections.abc import Callable

from faultbed.analysis.assessment.summaries import HELD_OUT, HoldoutSummary, ModelRow
from faultbed.analysis.models.base import Family
from faultbed.analysis.models.hazards import BETA
from faultbed.report.document.tables import Column, TableBlock
from faultbed.report.document.wording import (
    number,
    parameter_list,
    status_text,
    tenths,
    with_interval,
)
from faultbed.report.fits.ranking import Ranking
from faultbed.support.text import counted, percent

MODEL: Column[ModelRow] = "Model", lambda row: row.model
FAMILIES = {Family.POISSON: "Poisson process", Family.GAPS: "Model of the gaps"}
TITLES = {"Poisson process": "The Poisson processes", "Model of the gaps": "The models of the gaps"}


def rankings(ranking: Ranking) -> list[TableBlock]:
    """Return a table for each family, or just one if a backtest makes them comparable."""
    asked = ranking.summary.settings
    caption = f"In brackets, {percent(asked.level)} profile-likelihood intervals."
    score: Column[ModelRow] = "AIC", lambda row: tenths(row.aic)
    if asked.method != "likelihood":
        score = "Log-likelihood", lambda row: tenths(row.log_likelihood)
        caption = "Least-squares estimates have no intervals, and do not maximise the likelihood."
    if ranking.summary.backtest:
        score = "Log score", lambda row: tenths(row.log_score)
        caption += " Those of combined also allow for the models' past errors."
    families = defaultdict(list)
    for row in ranking.ranked:
        families[ranking.family(row)].append(row)
    if ranking.summary.backtest or len(families) == 1:
        return [_ranked(ranking, "Model", ranking.ranked, score, caption)]
    apart = f"Their {score[0]} cannot be compared with that of the Poisson processes."
    has_fits = any(row in ranking.fitted for row in families[Family.GAPS])
    captions = {Family.POISSON: caption, Family.GAPS: apart if has_fits else ""}
    return [
        _ranked(ranking, FAMILIES[family], rows, score, captions[family])
        for family, rows in families.items()
    ]


def _ranked(
    ranking: Ranking, heading: str, rows: list[ModelRow], score: Column[ModelRow], caption: str
) -> TableBlock:
    asked, models = ranking.summary.settings, ranking.models
    columns: list[Column[ModelRow]] = [
        (heading, lambda row: row.model),
        ("Status", lambda row: status_text(row.status, models[row.model].reason)),
        score,
        ("MTTF", lambda row: mttf(ranking, row)),
        ("Faults left", _estimate("remaining")),
    ]
    if asked.mission:
        columns.append((f"Reliability over {number(asked.mission)}", _estimate("reliability")))
    if asked.period:
        columns.append((f"Failures in {number(asked.period)} more", _estimate("further_failures")))
    if asked.target:
        columns.append((f"Time to intensity {number(asked.target)}", _estimate("time_to_target")))
    sentences = [caption]
    fitted = [row for row in rows if row in ranking.fitted]
    if not ranking.summary.backtest and fitted != sorted(fitted, key=ranking.fit_key):
        sentences.append("Models that leave no fault, or only reach a limit, are listed last.")
    reasons = defaultdict(list)
    for row in rows:
        if reason := models[row.model].reason:
            reasons[reason].append(row.model)
    sentences += [f"{', '.join(names)}: {reason}." for reason, names in reasons.items()]
    title = TITLES.get(heading, "Every model")
    strong = next((place for place, row in enumerate(rows) if row is ranking.best), None)
    return TableBlock.from_items(
        rows,
        columns,
        " ".join(sentences).strip(),
        labels=2,
        strong=strong,
        title=title,
        is_ranked=True,
    )


def mttf(ranking: Ranking, row: ModelRow) -> str:
    if (median := ranking.models[row.model].median_wait) is not None:
        return f"∞ (median\xa0{number(median)})"
    return with_interval(*row.estimate("mttf"))


def parameters(ranking: Ranking) -> TableBlock:
    rows = []
    for row in ranking.fitted:
        values = {name: row.estimate(name).value for name in ranking.models[row.model].parameters}
        rows.append((row.model, parameter_list(values), f"{row.log_likelihood:.4f}"))
    return TableBlock(
        ["Model", "Parameters", "Log-likelihood"], rows, labels=2, title="The parameters"
    )


def _estimate(name: str) -> Callable[[ModelRow], str]:
    return lambda row: with_interval(*row.estimate(name))


def forecasts(ranking: Ranking, holdout: HoldoutSummary) -> TableBlock:
    """Tabulate each model's forecast of what was held out, the best first."""
    rows = []
    for row in ranking.forecasters:
        forecast = with_interval(*row.estimate(HELD_OUT))
        error, score = _signed(row.holdout_error), tenths(row.holdout_log_score)
        rows.append((row.model, forecast, error, score))
    expected = holdout.recent_rate_failures
    error, score = _signed(expected - holdout.failures), tenths(holdout.recent_rate_log_score)
    rows.append(("the recent rate", number(expected), error, score))
    caption = (
        f"Forecasts of the {counted(holdout.failures, 'failure')} that came after the cut. In "
        f"brackets, {percent(ranking.summary.settings.level)} prediction intervals, which hold "
        "only if the model does. A higher log score means that the later data was more likely. "
        "The recent rate is that of the last ten failures before the cut, and needs no model."
    )
    columns = ["Model", "Failures forecast", "Error", "Log score"]
    return TableBlock(columns, rows, caption, title="Each model's forecast", is_ranked=True)


def _signed(value: float) -> str:
    return ("+" if value > 0 else "") + number(value)


def effects(ranking: Ranking) -> TableBlock | None:
    """Tabulate the covariates' coefficients, under the best-ranked model that has them."""
    for row in ranking.fitted:
        names = [name for name in ranking.models[row.model].parameters if name.startswith(BETA)]
        if names:
            rows = [(name.removeprefix(BETA), _estimate(name)(row)) for name in names]
            caption = (
                f"Under {row.model}, one more unit of a covariate multiplies each fault's hazard "
                "by exp(coefficient). An interval that holds 0 shows no clear effect. The model's "
                "answers take testing to go on as in the last interval."
            )
            return TableBlock(["Covariate", "Coefficient"], rows, caption)
    return None
