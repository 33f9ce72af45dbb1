"""The core models' MTTFs for thousands of short histories, solved together as arrays.

Each history is a few gaps, and ends at its last failure. The equations are those of the models'
`search` methods. Only plain cases are answered here, and whatever lies near a change of status is
left to `fit`. A test holds the two to the same answers.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import exprel

from faultbed.analysis.fitting.fit import ENDLESS_MTTF
from faultbed.analysis.models import MODELS
from faultbed.analysis.models.base import Model
from faultbed.analysis.models.curve import quiet
from faultbed.analysis.optimization.search import FitStatus
from faultbed.support.arrays import Floats

# A score or a shape nearer to 0 than this is no plain case.
CLEAR = 1e-2
HALVINGS = 55
MOST_GAPS = 30
# gde's log k is looked for within this distance of 0.
WIDEST_LOG_K = 20.0
# Where log-poisson's score is looked at, as its `search` does. The first failure must not be so
# early that the score could turn beyond these.
DECAYS, EARLIEST = 10 ** np.arange(-2, 12.25, 0.25), 1e-9


class QuickFit(NamedTuple):
    """`mttf` is NaN if the estimate leaves no fault."""

    status: FitStatus
    mttf: float


class _Histories(NamedTuple):
    """A row for each, scaled to end at 1. Past a history's own gaps, `spans` and `times` are 0."""

    failures: Floats
    spans: Floats
    times: Floats

    @property
    def before(self) -> Floats:
        """The failures before each gap, or 0 where there is no gap."""
        return np.where(self.spans > 0, np.arange(self.spans.shape[1]), 0.0)


class _Estimates(NamedTuple):
    """The intensity at the end is NaN where the case is not plain, and 0 if no fault is left."""

    intensity: Floats
    shows_growth: np.ndarray


@quiet
def quick_fits(histories: Sequence[Sequence[float]], model: Model) -> list[QuickFit | None]:
    """What `fit` says of each history of two or more positive gaps, or None to ask `fit` itself."""
    longest = max(map(len, histories), default=0)
    if not (
        model is MODELS.get(model.name) and model.name in _SOLVERS and 0 < longest <= MOST_GAPS
    ):
        return [None] * len(histories)
    gaps = np.array([[*history, *[0] * (longest - len(history))] for history in histories], float)
    ends = gaps.sum(axis=1)
    spans = gaps / ends[:, None]
    scaled = _Histories((gaps > 0).sum(axis=1), spans, spans.cumsum(axis=1) * (gaps > 0))
    estimates = zip(*_SOLVERS[model.name](scaled), ends, strict=True)
    return [_answer(*estimate) for estimate in estimates]


def _answer(intensity: float, shows_growth: bool, end: float) -> QuickFit | None:
    if intensity == 0:
        return QuickFit(FitStatus.EXHAUSTED, np.nan)
    if not 1 + CLEAR < intensity * ENDLESS_MTTF < np.inf:
        return None
    return QuickFit(FitStatus.OK if shows_growth else FitStatus.NO_GROWTH, float(end / intensity))


def _jelinski_moranda(data: _Histories) -> _Estimates:
    n, before = data.failures, data.before
    centre = (before * data.spans).sum(axis=1)

    def score(shape: Floats) -> Floats:
        terms = (centre[:, None] - before) / (1 - shape[:, None] * before)
        return np.asarray(terms.sum(axis=1, where=data.spans > 0))

    growth, at_the_limit = centre - (n - 1) / 2, score(1 / n)
    shape = _falling_zero(score, 0 * n, 1 / n)
    cases = [growth < -CLEAR, growth < CLEAR, at_the_limit > CLEAR, at_the_limit < -CLEAR]
    intensities: list[Any] = [n, np.nan, 0, n * (1 - shape * n) / (1 - shape * centre)]
    return _Estimates(np.select(cases, intensities, np.nan), growth > 0)


def _geometric(data: _Histories) -> _Estimates:
    n, before = data.failures, data.before

    def weights(log_k: Floats) -> Floats:
        return np.asarray(data.spans * np.exp(log_k[:, None] * before))

    def score(log_k: Floats) -> Floats:
        return np.asarray((weights(log_k) * ((n[:, None] - 1) / 2 - before)).sum(axis=1))

    widest = np.full(len(n), WIDEST_LOG_K)
    log_k = _falling_zero(score, -widest, widest)
    is_plain = (abs(log_k) > CLEAR) & (abs(log_k) < WIDEST_LOG_K - CLEAR)
    intensity = n * np.exp(log_k * n) / weights(log_k).sum(axis=1)
    return _Estimates(np.where(is_plain, intensity, np.nan), log_k < 0)


def _musa(data: _Histories) -> _Estimates:
    n = data.failures
    mean_time = data.times.sum(axis=1) / n
    growth = 1 / 2 - mean_time
    decay = _falling_zero(lambda b: 1 / b - 1 / np.expm1(b) - mean_time, 0 * n, 2 / mean_time)
    intensity = np.select([growth < -CLEAR, growth > CLEAR], [n, n / exprel(decay)], np.nan)
    return _Estimates(intensity, growth > 0)


def _log_poisson(data: _Histories) -> _Estimates:
    """The likelihood can have several peaks, and a history is plain only if it has one."""
    n = data.failures

    def score(decay: Floats) -> Floats:
        observed = (data.times / (1 + decay[:, None] * data.times)).sum(axis=1) / n
        return np.asarray(1 / decay - 1 / ((1 + decay) * np.log1p(decay)) - observed)

    growth = 1 / 2 - data.times.sum(axis=1) / n
    is_rising = np.array([score(np.full(len(n), decay)) > 0 for decay in DECAYS])
    turns = (is_rising[:-1] != is_rising[1:]).sum(axis=0)
    first_fall = np.maximum(is_rising.argmin(axis=0), 1)
    decay = _falling_zero(score, DECAYS[first_fall - 1], DECAYS[first_fall])
    cases = [
        data.times[:, 0] < EARLIEST,
        (growth < -CLEAR) & ~is_rising.any(axis=0),
        (growth > CLEAR) & is_rising[0] & (turns == 1),
    ]
    intensities: list[Any] = [np.nan, n, n * decay / ((1 + decay) * np.log1p(decay))]
    return _Estimates(np.select(cases, intensities, np.nan), growth > 0)


def _falling_zero(score: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """By bisection, for scores that are above 0 at `low` and below it at `high`."""
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        is_above = score(middle) > 0
        low, high = np.where(is_above, middle, low), np.where(is_above, high, middle)
    return (low + high) / 2


_SOLVERS: dict[str, Callable[[_Histories], _Estimates]] = {
    "jm": _jelinski_moranda,
    "gde": _geometric,
    "musa": _musa,
    "log-poisson": _log_poisson,
}
