"""The forecast that opens the report of one data set: its sentences and its fan chart."""

import math

from faultbed.analysis.data import DAYS
from faultbed.analysis.forecasting.forecasts import OWN
from faultbed.analysis.forecasting.summary import ForecastScore, ForecastSummary, PredictionSummary
from faultbed.analysis.models.hazards import BETA
from faultbed.report.document import Chart, Lead, number, percent
from faultbed.report.figures import fan
from faultbed.results.fits import DataSetFit

# A chance beyond these is given only as such. The JSON has all its digits.
LEAST_CHANCE, MOST_CHANCE = 0.01, 0.999
TIME_DIGITS = 5


def outlook(fitted: DataSetFit, name: str) -> list[Lead]:
    """There is none without a failure, nor in a result from before there were forecasts."""
    forecast, asked = fitted.summary.forecast, fitted.summary.settings
    if not forecast:
        return []
    sentences = [_further_failures(forecast)]
    if forecast.holdout:
        sentences.append(_held_out(forecast, forecast.holdout))
    if asked.mission and forecast.reliability is not None:
        sentences.append(
            f"The chance of no failure in the next {_time(forecast, asked.mission)} is "
            f"{_chance(forecast.reliability)}."
        )
    if asked.target and forecast.time_to_target:
        sentences.append(_target(forecast, asked.target, forecast.time_to_target))
    if forecast.source == OWN:
        sentences.append("This comes from your own forecaster, and not from the built-in one.")
    if any(name.startswith(BETA) for model in fitted.summary.models for name in model.parameters):
        sentences.append("This forecast makes no use of the covariates.")
    sentences += [doubt for doubt in forecast.warnings if doubt not in fitted.summary.warnings]
    if not math.isfinite(forecast.further_failures.median):
        return [" ".join(sentences)]
    caption = (
        "The black steps are the failures so far, and the dashed line is the middle of the "
        "forecast. At any one time ahead, the count lies in each band with the chance that the "
        "key gives."
    )
    if forecast.holdout:
        caption += " The orange steps were held out from the forecast."
    chart = Chart(
        name, caption, lambda: fan.figure(fitted, forecast), lambda: fan.sketch(fitted, forecast)
    )
    return [" ".join(sentences), chart]


def in_brief(forecast: ForecastSummary | None) -> str | None:
    """For a cell of a table."""
    if not forecast:
        return None
    return ("in doubt: " if forecast.warnings else "") + _count(forecast.further_failures)


def _count(prediction: PredictionSummary) -> str:
    median, low, high = map(_whole, (prediction.median, prediction.low, prediction.high))
    return f"{median} ({low}\xa0to\xa0{high})"


def _further_failures(forecast: ForecastSummary) -> str:
    prediction, none = forecast.further_failures, forecast.chance_of_no_failure
    period = _time(forecast, forecast.period)
    if not math.isfinite(prediction.median):
        return f"There is no bound on the failures in the next {period}."
    few = {0: "There will probably be no failure", 1: "Expect about 1 more failure"}
    many = f"Expect about {_whole(prediction.median)} more failures"
    sentences = (
        f"{few.get(int(prediction.median), many)} in the next {period}. "
        f"The {percent(forecast.level)} interval is "
        f"{_whole(prediction.low)} to {_whole(prediction.high)}"
    )
    if none < LEAST_CHANCE:
        return f"{sentences}."
    return f"{sentences}, and the chance of none is {_chance(none)}."


def _held_out(forecast: ForecastSummary, score: ForecastScore) -> str:
    is_above = score.failures > score.further_failures.high
    side = "inside" if score.held else "above" if is_above else "below"
    if score.period == forecast.period:
        return f"In fact {score.failures:,} came, which is {side} the interval."
    return (
        f"In the {_time(forecast, score.period)} that were held out, {score.failures:,} came, "
        f"which is {side} the forecast of {_count(score.further_failures)}."
    )


def _target(forecast: ForecastSummary, target: float, time: PredictionSummary) -> str:
    """A time that is not finite lies beyond the horizon."""
    low, high = (
        _length(_roughly(end)) if math.isfinite(end) else f"more than {_length(forecast.horizon)}"
        for end in (time.low, time.high)
    )
    goal = f"down to {number(target)}"
    per_unit = "a day" if forecast.unit == DAYS else f"for each unit of {_unit(forecast)}"
    rate = f"{number(forecast.intensity.median)} {per_unit}"
    if time.median == 0:
        answer = f"so it is probably {goal} already"
    elif math.isfinite(time.median):
        answer = f"and should be {goal} in about {_time(forecast, _roughly(time.median))}"
    else:
        answer = (
            f"and will probably not be {goal} in the next {_time(forecast, forecast.horizon)}, "
            "which is as far as the forecast looks"
        )
    sentence = f"The failure intensity is about {rate}, {answer}."
    if low == high:
        return sentence
    interval = f"The {percent(forecast.level)} interval of the time until it stays that low"
    return f"{sentence} {interval} is {low} to {high}."


def _whole(failures: float) -> str:
    """JSON has no infinity, so that comes back as NaN."""
    return number(failures if math.isfinite(failures) else math.inf)


def _roughly(time: float) -> float:
    return float(f"{time:.2g}")


def _length(time: float) -> str:
    return f"{time:,.{TIME_DIGITS}g}" if time < 10 ** (TIME_DIGITS - 1) else number(time)


def _time(forecast: ForecastSummary, time: float) -> str:
    length = _length(time)
    if forecast.unit == DAYS:
        return "1 day" if length == "1" else f"{length} days"
    return f"{length} {'unit' if length == '1' else 'units'} of {_unit(forecast)}"


def _unit(forecast: ForecastSummary) -> str:
    return f"effort ({forecast.unit})" if forecast.unit else "time"


def _chance(probability: float) -> str:
    if probability < LEAST_CHANCE:
        return f"under {LEAST_CHANCE:.0%}"
    if probability > MOST_CHANCE:
        return f"over {MOST_CHANCE:.1%}"
    return f"{probability:.{0 if probability < 1 - LEAST_CHANCE else 1}%}"
