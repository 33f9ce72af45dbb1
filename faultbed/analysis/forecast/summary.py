"""Summarises a forecast for an assessment's JSON."""

from faultbed.analysis.data import FailureData
from faultbed.analysis.forecast.forecasts import Forecast, Prediction
from faultbed.support.records import Number, Record


class PredictionSummary(Record):
    median: int | Number
    low: int | Number
    high: int | Number

    @classmethod
    def of(cls, prediction: Prediction) -> "PredictionSummary":
        return cls(**prediction._asdict())


class ForecastScore(Record):
    """A forecast against held-out data.

    `percentile` is the chance of fewer failures than came, and half that of just as many.
    """

    period: float
    failures: int
    further_failures: PredictionSummary
    held: bool
    percentile: float


class ForecastSummary(Record):
    period: float
    level: float
    unit: str | None
    horizon: float
    source: str
    further_failures: PredictionSummary
    chance_of_no_failure: float
    intensity: PredictionSummary
    reliability: float | None
    time_to_target: PredictionSummary | None
    holdout: ForecastScore | None
    warnings: list[str]


def summarise(forecast: Forecast, mission: float | None, target: float | None) -> ForecastSummary:
    later = forecast.data.later
    return ForecastSummary(
        period=forecast.period,
        level=forecast.level,
        unit=forecast.data.unit,
        horizon=forecast.horizon,
        source=forecast.source,
        further_failures=PredictionSummary.of(forecast.further_failures),
        chance_of_no_failure=forecast.chance_of_no_failure,
        intensity=PredictionSummary.of(forecast.intensity),
        reliability=forecast.over(mission).chance_of_no_failure if mission else None,
        time_to_target=PredictionSummary.of(forecast.time_to_target(target)) if target else None,
        holdout=_score(forecast.over(later.end), later) if later else None,
        warnings=farthest(forecast, mission).warnings,
    )


def farthest(forecast: Forecast, mission: float | None) -> Forecast:
    """Return the forecast over the longest period asked about, whose warnings cover the others."""
    later = forecast.data.later
    return forecast.over(max(forecast.period, mission or 0, later.end if later else 0))


def _score(forecast: Forecast, later: FailureData) -> ForecastScore:
    prediction, came = forecast.further_failures, later.failures
    return ForecastScore(
        period=forecast.period,
        failures=came,
        further_failures=PredictionSummary.of(prediction),
        held=prediction.low <= came <= prediction.high,
        percentile=(forecast.chance_of_at_most(came - 1) + forecast.chance_of_at_most(came)) / 2,
    )
