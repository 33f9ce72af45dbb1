"""The sentences that say which model suits a data set, and how far to trust it."""

import math
from collections.abc import Iterator

from faultbed.analysis.assessment.summaries import (
    HELD_OUT,
    BacktestSummary,
    HoldoutSummary,
    ModelRow,
)
from faultbed.analysis.backtest.combined import COMBINED
from faultbed.analysis.data import units_of
from faultbed.analysis.fitting.diagnostics import DECAY
from faultbed.analysis.fitting.fit import LEVEL
from faultbed.analysis.models.base import Family
from faultbed.report.document.wording import number, quantity, with_interval
from faultbed.report.fits.ranking import Ranking
from faultbed.support.text import counted

# A fit is called poor below this p-value.
POOR_FIT = 0.01
BELOW_BASELINE = ", yet worse than assuming that the recent rate goes on"


def verdict_sentences(ranking: Ranking) -> Iterator[str]:
    data, trend, best = ranking.summary.data, ranking.summary.trend, ranking.best
    if not data.failures:
        yield "There are no failures to fit a model to."
        return
    forecast, end = ranking.summary.forecast, number(data.end or 0, 7)
    unit = f", in {units_of(forecast.unit)}" if forecast and forecast.unit else ""
    yield f"{counted(data.failures, 'failure')} by time {end}{unit}."
    if not math.isnan(trend.statistic):
        yield f"The Laplace test finds {trend.verdict} (statistic {trend.statistic:.2f})."
    if not best:
        no_mttf = "No model has an MTTF: none that could be fitted expects another failure."
        yield no_mttf if ranking.fitted else "No model has an estimate."
    elif backtest := ranking.summary.backtest:
        yield from _by_predictions(ranking, best, backtest)
    else:
        yield from _by_fit(ranking, best)
    if best and (holdout := ranking.summary.holdout):
        yield from _on_held_out(ranking, best, holdout)
    elif best and not ranking.summary.backtest:
        yield "Even a good fit need not forecast well: --backtest shows which model does."
    if best and forecast:
        yield (
            "The forecast above comes from none of these models. Where they differ from it about "
            "further failures, go by the forecast."
        )


def _by_predictions(
    ranking: Ranking, combined: ModelRow, backtest: BacktestSummary
) -> Iterator[str]:
    mttf = with_interval(*combined.estimate("mttf"))
    yield f"The mixture of the models, combined, puts the MTTF at {mttf}."
    single = next(row for row in ranking.ranked if row.model != COMBINED)
    margin = single.log_score - backtest.recent_rate_log_score
    if not math.isnan(margin):
        yet = "" if margin > 0 else BELOW_BASELINE
        yield f"Of the single models, {single.model} predicted best{yet}."


def _on_held_out(ranking: Ranking, best: ModelRow, holdout: HoldoutSummary) -> Iterator[str]:
    forecast = quantity(with_interval(*best.estimate(HELD_OUT)), "more failure")
    yield (
        f"{best.model} forecast {forecast} by time "
        f"{number(holdout.end, 7)}, and {holdout.failures:,} came."
    )
    if len(forecasters := ranking.forecasters) > 1:
        yet = forecasters[0].holdout_log_score < holdout.recent_rate_log_score
        worse = BELOW_BASELINE if yet else ""
        yield f"With hindsight, {forecasters[0].model} forecast best{worse}."


def _by_fit(ranking: Ranking, best: ModelRow) -> Iterator[str]:
    family, model = ranking.family(best), ranking.models[best.model]
    peers = [row for row in ranking.fitted if ranking.family(row) is family]
    closest = min(peers, key=ranking.fit_key)
    if model.median_wait is None:
        answer = f"puts the MTTF at {with_interval(*best.estimate('mttf'))}"
    else:
        median = number(model.median_wait)
        answer = f"has an infinite mean wait for the next failure, and a median wait of {median}"
    if len(peers) == 1 or ranking.leaves_no_fault(closest):
        yield f"{best.model} {answer}."
    elif len(peers) == len(ranking.fitted):
        yield f"{best.model} fits best, and {answer}."
    else:
        among = "Poisson processes" if family is Family.POISSON else "models of the gaps"
        yield f"Of the {among}, {best.model} fits best, and {answer}."
    if ranking.leaves_no_fault(best):
        yield "It expects no further failure, which no test can show: do not rely on it."
    elif ranking.leaves_no_fault(closest):
        yield "It is the best fit of those that do not take every fault to be found."
    if best.status == "no_growth" and ranking.summary.trend.verdict == DECAY:
        follows_trend = best.estimate("intensity").value > (1 + LEVEL) * _mean_rate(ranking)
        yield (
            "Reliability is getting worse."
            if follows_trend
            else "With failures coming ever faster, take its forecasts as a best case."
        )
    if best.fit_p_value < POOR_FIT:
        yield f"{best.model} fails the goodness-of-fit test, so its own intervals are too narrow."


def _mean_rate(ranking: Ranking) -> float:
    data = ranking.summary.data
    return data.failures / (data.end or math.nan)
