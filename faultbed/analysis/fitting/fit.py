"""Fits a model to failure data, and says what kind of estimate it found."""

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from faultbed.analysis.data import FailureData, require_failure_data
from faultbed.analysis.fitting.least_squares import least_squares
from faultbed.analysis.fitting.likelihood import can_stack, climb, find_peak
from faultbed.analysis.models import find_model
from faultbed.analysis.models.base import Model
from faultbed.analysis.models.curve import Curve
from faultbed.analysis.models.hazards import ENDLESS_FAULTS, ProportionalHazards
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.models.stack import Stack
from faultbed.analysis.models.stepwise import Stepwise
from faultbed.analysis.numerics import choose, quiet, scalar
from faultbed.analysis.optimization.search import (
    CONSTANT_RATE,
    NO_FAULT_LEFT,
    ONE_BURST,
    Peak,
    Shape,
)
from faultbed.support.arrays import Values
from faultbed.support.display import Displayable
from faultbed.support.errors import InputError, suggest
from faultbed.support.text import counted

Method = Literal["likelihood", "least-squares"]
METHODS = ("likelihood", "least-squares")


class FitStatus(enum.StrEnum):
    OK = "ok"
    NO_GROWTH = "no_growth"
    EXHAUSTED = "exhausted"
    NOT_APPLICABLE = "not_applicable"
    FAILED = "failed"


@dataclass(frozen=True)
class Fit(Displayable):
    """One model's estimate from one set of failure data, as `fit` returns it.

    Some data gives a model no estimate, so look at `status` first. Whatever is unknown is None, and
    `reason` says why. The answers hold at the end of the data, and are in its unit of time.

    Attributes
    ----------
    model : str
        The model's name.
    status : str
        "ok" if the model has an estimate. "no_growth" means that the data shows no growth in
        reliability under this model, and "exhausted" that the estimate expects no further failure.
        "not_applicable" means that the model cannot use this data, and "failed" that no best
        parameters were found.
    parameters : dict of str to float
        The estimate of each parameter. It is empty if there is no estimate.
    log_likelihood : float or None
        The logarithm of the probability, or the density, that the fitted model gives to the data.
    intensity : float or None
        The failure intensity, which is the number of failures expected in one unit of time.
    mttf : float or None
        The mean time to failure, which is 1 / `intensity`.
    remaining : float or None
        The number of failures still to come if testing went on for ever. Under many models it is
        infinite.
    reason : str or None
        Why the status is not "ok", or why the MTTF is not to be trusted.
    curve : Curve or None
        The fitted model, which answers other questions about the future.
    summit : Curve or None
        The best curve that the search found, even if that is only a limit of the model and so no
        estimate.
    limit : str or None
        The simpler model that the fit tends towards, if there is one.
    median_wait : float or None
        The median time to the next failure. It is given only if the mean of that time is infinite.

    Examples
    --------
    >>> import faultbed
    >>> data = faultbed.FailureData.from_gaps([3, 7, 5, 16, 12, 31, 26, 58, 49, 113])
    >>> estimate = faultbed.fit(data, "musa")
    >>> print(estimate.status, round(estimate.mttf), round(estimate.remaining, 1))
    ok 161 0.7
    >>> round(float(estimate.curve.reliability(50)), 2)
    0.78
    """

    model: str
    status: FitStatus
    parameters: dict[str, float] = field(default_factory=dict)
    log_likelihood: float | None = None
    intensity: float | None = None
    mttf: float | None = None
    remaining: float | None = None
    reason: str | None = None
    curve: Curve | None = field(default=None, repr=False, compare=False)
    summit: Curve | None = field(default=None, repr=False, compare=False)
    limit: str | None = None
    median_wait: float | None = None

    def __repr__(self) -> str:
        facts = [self.model, str(self.status)]
        facts += [f"{name} = {value:.6g}" for name, value in self.parameters.items()]
        if self.mttf is not None:
            facts.append(f"MTTF {self.mttf:,.6g}")
        return f"<Fit: {', '.join(facts)}>"

    def as_dict(self) -> dict[str, object]:
        """Return the estimate as plain values.

        Returns
        -------
        dict
            Every attribute by its name, except for `curve` and `summit`.
        """
        return {key: value for key, value in vars(self).items() if key not in ("curve", "summit")}


# An MTTF of so many times the whole test is a way of saying that no failure will ever come.
ENDLESS_MTTF = 1e6
# A log-likelihood this close to the highest that any curve could have is as good as there.
SATURATED = 1e-4
# An intensity this close to the mean rate has not fallen.
LEVEL = 1e-6

CONSTANT = "the data shows no growth under this model, so it forecasts with the mean rate so far"
NO_GROWTH = "the data shows no reliability growth under this model"
WORSENING = "reliability is getting worse under this model, and its forecasts follow that trend"
NO_END = (
    "the faults do not run out under this model, so only the covariates and time change the rate"
)
NO_FAULT = "the estimate leaves no fault"
NO_FAILURE = "it expects no further failure, with an MTTF over a million times as long as the test"


@quiet
def fit(data: FailureData, model: str | Model, *, method: Method = "likelihood") -> Fit:
    """Fit one reliability model to failure data.

    A model is a formula for how failures thin out as faults are repaired. Fitting chooses the
    values of its parameters that best explain the data. For intervals, or to compare several
    models, use `assess`.

    Parameters
    ----------
    data : FailureData
        The failures that were seen.
    model : str or Model
        The name of a model, such as "musa", "jm" or "weibull", or a model from `nhpp_model`. The
        manual's page on models lists the names.
    method : {"likelihood", "least-squares"}, default "likelihood"
        Whether the parameters are chosen by maximum likelihood or by least squares.

    Returns
    -------
    Fit
        The estimate. Data that gives the model no estimate is not an error, and the result's
        `status` and `reason` say what happened.

    Raises
    ------
    InputError
        If `data` is not `FailureData`, or if the model or the method is unknown.

    Examples
    --------
    Each gap here is ten times the one before, and the geometric model finds just that.

    >>> import faultbed
    >>> estimate = faultbed.fit(faultbed.FailureData.from_gaps([1, 10, 100, 1000]), "gde")
    >>> round(estimate.parameters["k"], 6), round(estimate.mttf)
    (0.1, 10000)

    Gaps that shrink show no growth in reliability.

    >>> print(faultbed.fit(faultbed.FailureData.from_gaps([9, 7, 4, 1]), "musa").status)
    no_growth
    """
    require_failure_data(data)
    if method not in METHODS:
        raise InputError(f"method: there is no method {method}. {suggest(method, METHODS)}")
    return _describe(_maximise(data, find_model(model), method))


def fit_each(histories: Sequence[FailureData], model: Model) -> list[Fit]:
    """Return what `fit` does for each history, but climb on them together."""
    return [_describe(found) for found in _maximise_each(histories, model, "likelihood")]


def curves_to_forecast_with(
    histories: Sequence[FailureData], model: Model, method: Method = "likelihood"
) -> list[Curve | None]:
    """Return each history's `fit(...).curve or fit(...).summit`, and skip the rest of the fit."""
    return [
        None if isinstance(found, Fit) else _classify(*found)[1] or found.curve
        for found in _maximise_each(histories, model, method)
    ]


def estimate_status(
    model: Model, shape: Shape, limit: Values, failures: Values, rate: Values
) -> Values:
    """Return the status of an estimate, or of each in a stack. `rate` is its scaled intensity."""
    no_growth = (limit == CONSTANT_RATE) | (model.worsening(shape) > -LEVEL / failures)
    with_growth = choose(rate * ENDLESS_MTTF < 1, FitStatus.EXHAUSTED, FitStatus.OK)
    return choose(no_growth, FitStatus.NO_GROWTH, with_growth)


class _Maximum(NamedTuple):
    """The best curve that a search found, and the limit that it is at, if any."""

    curve: Curve
    limit: str | None


def _maximise_each(
    histories: Sequence[FailureData], model: Model, method: Method
) -> list[_Maximum | Fit]:
    stackable = [
        data
        for data in histories
        if method == "likelihood" and can_stack(model, data) and not _objection(model, data, method)
    ]
    peaks: dict[FailureData, Peak] = {}
    for grouped in {data.grouped for data in stackable}:
        alike = [data for data in stackable if data.grouped == grouped]
        peaks.update(zip(alike, climb(model, [data.scaled for data in alike]), strict=True))
    return [_maximise(data, model, method, peaks.get(data)) for data in histories]


def _maximise(
    data: FailureData, model: Model, method: Method, peak: Peak | None = None
) -> _Maximum | Fit:
    """Return the best curve, or a fit that says why there is none. Its `peak` may be known."""
    model, scale = model.for_data(data), None
    if reason := _objection(model, data, method):
        return Fit(model.name, FitStatus.NOT_APPLICABLE, reason=reason)
    if not data.grouped and not data.times[-1]:
        return Fit(model.name, FitStatus.FAILED, reason="every failure is at time 0")
    if method == "likelihood":
        peak = peak or find_peak(model, data.scaled)
    else:
        assert isinstance(model, Nhpp | Stepwise)
        peak, scale = least_squares(model, data.scaled)
    if peak.problem and _is_one_burst(data):
        return _at_limit(model, ONE_BURST)
    if peak.problem:
        return Fit(model.name, FitStatus.FAILED, reason=peak.problem)
    if scale is None:
        scale = data.failures / model.exposure(peak.shape, Stack.of_one(data.scaled))
    # One parameter at the constant rate is exactly 0, so that its partner is plainly infinite.
    constant = peak.limit == CONSTANT_RATE and len(peak.shape) == 1
    shape = [np.float64(0 if constant else value) for value in peak.shape]
    curve = Curve(model, np.float64(scale), shape, data)
    is_burst = _is_one_burst(data) and _is_saturated(curve)
    return _Maximum(curve, ONE_BURST if is_burst else peak.limit)


def _is_one_burst(data: FailureData) -> bool:
    """Return whether all failures could have come at once: in one interval, or where two meet."""
    if len(data.times):
        return False
    busy = np.flatnonzero(data.intervals.counts).tolist()
    if not 0 < len(busy) < len(data.intervals.counts):
        return False
    return bool(busy[-1] - busy[0] <= 1)


def _is_saturated(maximum: Curve) -> bool:
    """Return whether a curve expects just the failures that came, as only a limit can."""
    counts = maximum.data.intervals.counts
    highest = np.sum(xlogy(counts, counts) - counts - gammaln(counts + 1))
    return bool(maximum.log_likelihood > highest - SATURATED)


def _objection(model: Model, data: FailureData, method: Method) -> str | None:
    if method != "likelihood" and not isinstance(model, Nhpp | Stepwise):
        return "least squares sees only the mean gaps, which do not settle its parameters"
    needed = len(model.parameters)
    if data.failures < needed:
        return f"it needs {counted(needed, 'failure')} or more"
    if data.grouped and len(data.intervals.counts) + len(data.times) < needed:
        return f"it needs {counted(needed, 'interval')} or more"
    return model.objection(data) if data.end else "no time has passed"


def _classify(maximum: Curve, limit: str | None) -> tuple[FitStatus, Curve | None]:
    """Return the status, and the curve to forecast with."""
    model, data = maximum.model, maximum.data
    rate = maximum.intensity * data.end
    # With more shape parameters, the others mean nothing at the constant rate.
    if limit == CONSTANT_RATE and len(maximum.shape) > 1:
        return FitStatus.NO_GROWTH, Curve.constant(data)
    if limit in (None, CONSTANT_RATE, NO_FAULT_LEFT):
        return estimate_status(model, maximum.shape, limit, data.failures, rate), maximum
    if limit == ENDLESS_FAULTS:
        return FitStatus.NO_GROWTH, maximum
    is_rising = rate >= (1 - LEVEL) * maximum.scale
    if is_rising and isinstance(model, Nhpp) and not isinstance(model, ProportionalHazards):
        return FitStatus.NO_GROWTH, Curve.constant(data)
    return FitStatus.FAILED, None


def _at_limit(model: Model, limit: str | None, maximum: Curve | None = None) -> Fit:
    reason = f"it has no finite estimate here, and tends to {limit}"
    return Fit(model.name, FitStatus.FAILED, reason=reason, summit=maximum, limit=limit)


def _describe(found: _Maximum | Fit) -> Fit:
    if isinstance(found, Fit):
        return found
    maximum, limit = found
    model, (status, curve) = maximum.model, _classify(maximum, limit)
    if not curve:
        return _at_limit(model, limit, maximum)
    parameters = {name: scalar(value) for name, value in maximum.parameters.items()}
    log_likelihood, intensity = maximum.log_likelihood, scalar(curve.intensity)
    finite = [log_likelihood, intensity, *(() if limit else parameters.values())]
    if not all(map(math.isfinite, finite)):
        reason = "the estimate is too extreme to represent"
        return Fit(model.name, FitStatus.FAILED, reason=reason, summit=maximum)
    mttf = 1 / intensity if intensity else math.inf
    median_wait = curve.median_of_endless_wait
    return Fit(
        model.name,
        status,
        parameters if curve is maximum else {},
        log_likelihood,
        intensity,
        mttf=None if status is FitStatus.EXHAUSTED else mttf,
        remaining=scalar(curve.remaining),
        reason=_reason(status, maximum, limit, median_wait),
        curve=curve,
        summit=maximum,
        limit=limit,
        median_wait=median_wait,
    )


def _reason(
    status: FitStatus, maximum: Curve, limit: str | None, median_wait: float | None
) -> str | None:
    if status is FitStatus.EXHAUSTED:
        return NO_FAULT if limit else NO_FAILURE
    if status is FitStatus.NO_GROWTH:
        if limit:
            return NO_END if limit == ENDLESS_FAULTS else CONSTANT
        return WORSENING if maximum.model.worsening(maximum.shape) > LEVEL else NO_GROWTH
    if median_wait is not None:
        return (
            "its mean wait for the next failure is infinite, so 1 / intensity is no MTTF; the "
            f"median wait is {median_wait:.3g}"
        )
    return None
