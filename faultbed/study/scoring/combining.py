"""The row of `combined` in a study's scores."""

import math
from collections.abc import Callable

import numpy as np

from faultbed.analysis.backtest.combined import COMBINED, Combined, weighted_median
from faultbed.analysis.backtest.recalibration import log_survival
from faultbed.analysis.fitting.fit import FitStatus
from faultbed.analysis.models.curve import Curve
from faultbed.analysis.numerics import scalar
from faultbed.analysis.optimization.roots import brent
from faultbed.study.scoring.scores import CONFIDENCE, Score
from faultbed.support.arrays import Floats, Values

# The first scoring in which its answers came from one distribution.
COHERENT = 3
# The logarithms of the shortest and the longest wait that a float can hold.
LOG_WAITS = -700, 750
ENDLESS = 1e15


def combined_score(combined: Combined, period: int | None, scoring: int) -> Score:
    if scoring < COHERENT:
        return _by_separate_rules(combined, period)
    low, high = combined.ends(CONFIDENCE)
    fewest, most = combined.count_interval(period, CONFIDENCE) if period else (None, None)
    return Score(
        COMBINED,
        intensity=combined.intensity,
        intensity_low=low.intensity,
        intensity_high=high.intensity,
        remaining=combined.remaining,
        remaining_low=low.remaining,
        remaining_high=high.remaining,
        further_failures=combined.further_failures(period) if period else None,
        further_failures_low=fewest,
        further_failures_high=most,
    )


def _by_separate_rules(combined: Combined, period: int | None) -> Score:
    """As data sets of an earlier scoring have it, so that they can be finished and verified."""

    def ask(question: Callable[[Curve], Values]) -> Floats:
        return np.array([scalar(question(curve)) for curve in combined.members.values()])

    def chance_of_waiting(log_wait: float) -> float:
        hazards = np.nan_to_num(intensities * np.exp(log_wait), nan=np.inf, posinf=np.inf)
        chances = np.exp(log_survival(hazards))
        return float(combined.weights @ np.sum(combined.calibrations * chances, axis=1))

    intensities = ask(lambda curve: curve.intensity)
    log_median_wait = brent(lambda log_wait: chance_of_waiting(log_wait) - 0.5, *LOG_WAITS)
    intensity = float(math.log(2) * np.exp(-log_median_wait))
    remaining, further = weighted_median(ask(lambda c: c.remaining), combined.weights), None
    if period:
        further = weighted_median(ask(lambda c: c.further_failures(period)), combined.weights)
    remaining = remaining if remaining < ENDLESS else math.inf
    return Score(COMBINED, FitStatus.OK, intensity, remaining, further)
