"""Forecasts each failure, or each interval's count, from those before it alone."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, pdtrc, xlogy

from faultbed.analysis.backtest import recalibration
from faultbed.analysis.backtest.recalibration import Scored
from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.fit import Method, curves_to_forecast_with
from faultbed.analysis.models.base import Model, Moment
from faultbed.analysis.models.curve import Curve
from faultbed.analysis.numerics import ABOVE_ZERO, quiet, scalar
from faultbed.support.arrays import Floats, Values
from faultbed.support.errors import InputError
from faultbed.support.random_streams import array_draws

FIRST_FAILURES = 5
FIRST_INTERVALS = 3
RECENT = 10
MOST_STEPS = 20_000
MOST_CHECKPOINTS = 40
# No forecast is held to be wrong by more than this, so that scores stay finite.
WORST = 700


@dataclass(frozen=True)
class OneStepForecasts:
    """One forecaster's steps. Row i of each array is about the step after `stages[i]`."""

    stages: range
    curves: list[Curve | None]
    """None where the recent rate stood in."""
    raw: Scored
    recalibrated: Scored
    calibrations: Floats
    """The weights of the recalibration's components before each step, and after the last."""


def predicted_stages(data: FailureData) -> range:
    """Return the lengths of past from which a step is predicted. They depend on that past alone."""
    if data.grouped and len(data.times):
        raise InputError("backtest: the data mixes failure times with counts. Pass --spread.")
    moments, totals = data.cumulative
    ready = (totals >= FIRST_FAILURES) & (moments > 0)
    ready[: FIRST_INTERVALS - 1] = False
    if not ready[:-1].any():
        raise InputError(
            f"backtest: it needs {FIRST_FAILURES} failures, in {FIRST_INTERVALS} intervals or more "
            "if they are counts, and then something to predict."
        )
    if len(moments) > MOST_STEPS:
        raise InputError(
            f"backtest: {len(moments):,} steps are past the limit of {MOST_STEPS:,}. "
            "Use the latest ones, with --keep-from."
        )
    return range(int(ready.argmax()) + 1, len(moments))


def checkpoints(stages: range) -> list[int]:
    """Return the stages at which the final total is predicted, from a fifth of the way on."""
    first = max(stages.start, stages.stop // 5)
    return sorted(set(map(int, np.linspace(first, stages[-1], MOST_CHECKPOINTS))))


def recent_rate(past: FailureData) -> Curve:
    """Return the rate of the last ten failures or so, as a curve. It needs no model."""
    return Curve.constant(past, _recent_rates(past, past.failures, past.end))


def _recent_rates(data: FailureData, failures: Values, now: Values) -> Values:
    """Return the recent rate at each time `now`, by which so many failures had come."""
    moments, totals = (np.append(0, column) for column in data.cumulative)
    since = np.searchsorted(totals, np.maximum(failures - RECENT, 0), side="right")
    since = np.minimum(since, np.searchsorted(moments, now, side="left")) - 1
    return (failures - totals[since]) / (now - moments[since])


def pasts_to_fit(data: FailureData) -> dict[range, FailureData]:
    """Return each block of stages that shares a fit, with the data to fit.

    Each stage has its own fit up to 200, and then a fit serves until the data has grown by 1%.
    """
    stages, pasts = predicted_stages(data), {}
    start = stages.start
    while start < stages.stop:
        stop = min(start + max(1, start // 100), stages.stop)
        pasts[range(start, stop)] = data.first(start)
        start = stop
    return pasts


@quiet
def predict_steps(
    data: FailureData, pasts: dict[range, FailureData], model: Model | None, method: Method
) -> OneStepForecasts:
    """Predict every step with a model, or with `recent_rate` if the model is None."""
    stages = predicted_stages(data)
    curves: list[Curve | None] = [None] * len(stages)
    if model:
        fitted = curves_to_forecast_with(list(pasts.values()), model, method)
        curves = [curve for block, curve in zip(pasts, fitted, strict=True) for _ in block]
    moments, totals = (column[stages.start - 1 :] for column in data.cumulative)
    now, until = Moment(totals[:-1], moments[:-1], moments[:-1]), moments[1:]
    log_now, log_intensities, hazards = _evaluate(curves, now, until)
    lacking, recent = ~(abs(log_now) < WORST), _recent_rates(data, now.failures, now.time)
    log_intensities[lacking] = np.log(recent[lacking])
    hazards[lacking] = (recent * np.diff(moments))[lacking]
    raw, components = _score(data, stages, log_intensities, hazards)
    weights = recalibration.component_weights(components.log_score)
    used = [None if lacks else curve for curve, lacks in zip(curves, lacking, strict=True)]
    return OneStepForecasts(stages, used, raw, components.mixed(weights[:-1]), weights)


def _evaluate(curves: list[Curve | None], now: Moment, until: Floats) -> Floats:
    """Return each step's log intensity at its start and end, and its hazard. NaN with no curve."""
    results = np.full((3, len(curves)), np.nan)
    by_model = defaultdict(list)
    for step, curve in enumerate(curves):
        if curve:
            by_model[id(curve.model)].append((step, curve))
    for group in by_model.values():
        steps, model = [step for step, _ in group], group[0][1].model
        scale, unit, *shape = np.array([(c.scale, c.data.end, *c.shape) for _, c in group]).T
        start = Moment(now.failures[steps], now.last[steps] / unit, now.time[steps] / unit)
        end = start._replace(time=until[steps] / unit)
        results[0, steps] = np.log(scale / unit) + model.log_rate(shape, start)
        results[1, steps] = np.log(scale / unit) + model.log_rate(shape, end)
        results[2, steps] = scale * model.hazard(shape, start, end.time)
    return results


def predicted_totals(data: FailureData, record: OneStepForecasts) -> Floats:
    """Return the failures by the end of the data, as predicted at each of the `checkpoints`."""
    stages = checkpoints(record.stages)
    curves = [record.curves[n - record.stages.start] or recent_rate(data.first(n)) for n in stages]
    further = [scalar(curve.further_failures(data.end - curve.data.end)) for curve in curves]
    return np.asarray(np.add([curve.data.failures for curve in curves], further))


def _score(
    data: FailureData, stages: range, log_intensities: Floats, hazards: Floats
) -> tuple[Scored, Scored]:
    """Score the forecasts as they were made, and under each component of the recalibration."""
    if data.grouped:
        counts = data.intervals.counts[stages.start :]
        expected = np.clip(np.nan_to_num(hazards, nan=np.inf), np.exp(-WORST), 1e9)
        jitter = array_draws(0, "jitter").random(len(counts))
        score = xlogy(counts, expected) - gammaln(counts + 1) - expected
        survival = np.clip(pdtrc(counts, expected) + jitter * np.exp(score), ABOVE_ZERO, 1)
        return Scored(score, np.log(survival)), recalibration.score_counts(expected, counts, jitter)
    usual = np.log(np.array(stages) / data.times[stages.start - 1 : -1])
    log_intensities = np.fmax(np.fmin(log_intensities, usual + WORST), usual - WORST)
    hazards = np.fmin(hazards, WORST)
    raw = Scored(log_intensities - hazards, -hazards)
    return raw, recalibration.score_gaps(log_intensities, hazards)
