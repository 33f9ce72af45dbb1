"""Builds each model's row of an assessment: its answers, with their intervals."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from faultbed.analysis.assessment.summaries import HELD_OUT
from faultbed.analysis.backtest import holdout
from faultbed.analysis.backtest.combined import COMBINED, Combined
from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.confidence_intervals import (
    Interval,
    LikelihoodRegion,
    coefficient_intervals,
    has_region,
)
from faultbed.analysis.fitting.diagnostics import goodness_of_fit
from faultbed.analysis.fitting.fit import Fit, FitStatus
from faultbed.analysis.models.curve import Curve
from faultbed.analysis.models.hazards import ProportionalHazards
from faultbed.analysis.numerics import scalar
from faultbed.support.arrays import Values

Question = Callable[[Curve | Combined], Values]


def holdout_entries(
    row: dict[str, Any], estimate: Fit, later: FailureData | None, level: float
) -> dict[str, Any]:
    """Return a row's entries for the data that was held out."""
    if not later:
        return {}
    if not estimate.curve:
        return {"holdout_error": None, "holdout_log_score": None}
    intervals = dict(row["intervals"])
    if HELD_OUT in intervals:
        intervals[HELD_OUT] = holdout.prediction_interval(row[HELD_OUT], intervals[HELD_OUT], level)
    return {
        "holdout_error": row[HELD_OUT] - later.failures,
        "holdout_log_score": holdout.log_score(estimate.curve, later),
        "intervals": intervals,
    }


def flatten(row: dict[str, Any]) -> dict[str, Any]:
    """Turn one model's nested row into a flat row of a table."""
    flat = {name: value for name, value in row.items() if not isinstance(value, dict)}
    flat |= {f"fit_{name}": value for name, value in row["goodness_of_fit"].items()}
    flat |= row["parameters"]
    for name, (low, high) in row["intervals"].items():
        flat |= {f"{name}_low": low, f"{name}_high": high}
    return flat


def build_questions(
    mission: float | None, period: float | None, target: float | None
) -> dict[str, Question]:
    """Return the questions to ask of each curve, by the key of the answer."""
    questions: dict[str, Question] = {
        "intensity": lambda curve: curve.intensity,
        "mttf": lambda curve: np.divide(1, curve.intensity),
        "remaining": lambda curve: curve.remaining,
    }
    if mission:
        questions["reliability"] = lambda curve: curve.reliability(mission)
    if period:
        questions["further_failures"] = lambda curve: curve.further_failures(period)
    if target:
        questions["time_to_target"] = lambda curve: curve.time_to_reach(target)
    return questions


def model_row(estimate: Fit, questions: dict[str, Question], level: float | None) -> dict[str, Any]:
    """Return a fit's row. `level` is None for least squares, which has no intervals or AIC."""
    curve, maximum = estimate.curve, estimate.summit
    answers = {
        name: scalar(question(curve)) if curve else None for name, question in questions.items()
    }
    row: dict[str, Any] = estimate.as_dict()
    row |= {name: answer for name, answer in answers.items() if name not in row}
    row |= {"aic": None, "bic": None, "goodness_of_fit": {}, "intervals": {}}
    if not (curve and maximum and estimate.log_likelihood is not None):
        return row
    row["goodness_of_fit"] = goodness_of_fit(maximum)._asdict()
    if level:
        free, deviance = len(maximum.model.parameters), -2 * estimate.log_likelihood
        row |= {"aic": deviance + 2 * free, "bic": deviance + free * math.log(curve.data.failures)}
        if curve is maximum and has_region(curve):
            row["intervals"] = _intervals(curve, questions, level)
        elif curve is maximum and isinstance(curve.model, ProportionalHazards):
            row["intervals"] = coefficient_intervals(curve, level)
    return row


def _intervals(curve: Curve, questions: dict[str, Question], level: float) -> dict[str, Interval]:
    def parameter(name: str) -> Callable[[Curve], Values]:
        return lambda curves: curves.parameters[name]

    region = LikelihoodRegion(curve, level)
    quantities = {name: parameter(name) for name in curve.model.parameters} | questions
    intervals = {name: region.interval(quantity) for name, quantity in quantities.items()}
    return {name: interval for name, interval in intervals.items() if interval}


def combined_row(
    combined: Combined, questions: dict[str, Question], later: FailureData | None, level: float
) -> dict[str, Any]:
    """Return the mixture's row. An answer on which it sets no bound is None."""
    row: dict[str, Any] = model_row(Fit(COMBINED, FitStatus.OK), questions, None) | {"family": None}
    for name, question in questions.items():
        answer = scalar(question(combined))
        if math.isfinite(answer):
            ends = sorted(scalar(question(end)) for end in combined.ends(level))
            row[name], row["intervals"][name] = answer, Interval(*ends)
    if later:
        row |= {"holdout_error": None, "holdout_log_score": None}
        if row[HELD_OUT] is not None:
            row["holdout_error"] = row[HELD_OUT] - later.failures
            row["intervals"][HELD_OUT] = combined.count_interval(later.end, level)
    return row
