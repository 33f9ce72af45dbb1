"""Forecasts of each failure, or each interval's count, from those before it alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.stats import poisson

from faultbed.analysis import recalibration
from faultbed.analysis.curve import Curve, quiet, scalar
from faultbed.analysis.data import FailureData, Floats
from faultbed.analysis.fitting import Method, fit
from faultbed.analysis.models.base import Model, Moment
from faultbed.analysis.recalibration import Scored
from faultbed.analysis.search import Status
from faultbed.errors import InputError

FIRST_FAILURES = 5
FIRST_INTERVALS = 3
RECENT = 10
MOST_STEPS = 20_000
MOST_CHECKPOINTS = 40
# No forecast is held to be wrong by more than this, so that scores stay finite.
WORST = 700


@dataclass(frozen=True)
class Record:
    """One forecaster's steps. Row i of each array is about the step after `stages[i]`."""

    stages: range
    raw: Scored
    recalibrated: Scored
    calibration: Floats
    """The weights of the recalibration's components after the last step."""
    fallbacks: int
    totals: Floats
    """The failures by the end of the data, as predicted at each of `checkpoints(stages)`."""
    latest: Curve
    """The forecast from all the data."""


def stages_of(data: FailureData) -> range:
    """The amounts of past from which a step is predicted. They depend on that past alone."""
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
    """Where the final total is predicted: evenly, from a fifth of the way through the data."""
    first = max(stages.start, stages.stop // 5)
    return sorted(set(map(int, np.linspace(first, stages[-1], MOST_CHECKPOINTS))))


def recent_rate(past: FailureData) -> Curve:
    """The constant rate of the last ten failures or so: the forecast that needs no model."""
    moments, totals = (np.append(0, column) for column in past.cumulative)
    since = np.flatnonzero((totals <= max(past.failures - RECENT, 0)) & (moments < past.end))[-1]
    return Curve.constant(past, (past.failures - totals[since]) / (past.end - moments[since]))


@quiet
def track(data: FailureData, model: Model | None, method: Method = "likelihood") -> Record:
    """Predict every step. No model at all stands for `recent_rate`."""
    stages = stages_of(data)
    marks = checkpoints(stages)
    log_intensities, hazards, totals, fallbacks = [], [], [], 0
    for block in _blocks(stages, every=model is None):
        curve = _forecaster(data.first(block.start), model, method)
        for stage in block:
            past = data.first(stage)
            now, until = Moment.ending(past), data.first(stage + 1).end
            usable = curve is not None and np.isfinite(curve.log_intensity(now))
            used = curve if curve and usable else recent_rate(past)
            fallbacks += model is not None and not usable
            log_intensities.append(scalar(used.log_intensity(now._replace(time=until))))
            hazards.append(scalar(used.hazard(now, until)))
            if stage in marks:
                further = used.further_failures(data.end - used.data.end)
                totals.append(used.data.failures + scalar(further))
    raw, components = _score(data, stages, np.array(log_intensities), np.array(hazards))
    weights = recalibration.component_weights(components.log_score)
    latest = _forecaster(data, model, method) or recent_rate(data)
    return Record(
        stages,
        raw,
        components.mixed(weights[:-1]),
        weights[-1],
        fallbacks,
        np.array(totals),
        latest,
    )


def _blocks(stages: range, every: bool) -> Iterator[range]:
    """The stages that share a fit: each its own up to 200, then until the data has grown by 1%."""
    starts = [stages.start]
    while starts[-1] < stages.stop:
        starts.append(starts[-1] + (1 if every else max(1, starts[-1] // 100)))
    return (range(start, min(stop, stages.stop)) for start, stop in pairwise(starts))


def _forecaster(past: FailureData, model: Model | None, method: Method) -> Curve | None:
    if model is None:
        return None
    estimate = fit(past, model, method=method)
    curve = None if estimate.status is Status.EXHAUSTED else estimate.curve or estimate.summit
    return curve if curve and 0 < curve.intensity < np.inf else None


def _score(
    data: FailureData, stages: range, log_intensities: Floats, hazards: Floats
) -> tuple[Scored, Scored]:
    """The forecasts as they were made, and under each component of the recalibration."""
    if data.grouped:
        counts = data.intervals.counts[stages.start :]
        expected = np.clip(np.nan_to_num(hazards, nan=np.inf), np.exp(-WORST), 1e9)
        jitter = np.random.default_rng(0).random(len(counts))
        score = np.asarray(poisson.logpmf(counts, expected))
        survival = np.clip(poisson.sf(counts, expected) + jitter * np.exp(score), 1e-300, 1)
        return Scored(score, np.log(survival)), recalibration.score_counts(expected, counts, jitter)
    usual = np.log(np.array(stages) / data.times[stages.start - 1 : -1])
    log_intensities = np.fmax(np.fmin(log_intensities, usual + WORST), usual - WORST)
    hazards = np.fmin(hazards, WORST)
    raw = Scored(log_intensities - hazards, -hazards)
    return raw, recalibration.score_gaps(log_intensities, hazards)
