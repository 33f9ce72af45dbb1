"""Fits one model to one data set."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.special import gammaln, xlogy

from faultbed.analysis.arguments import require_failure_data
from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting import least_squares, stack
from faultbed.analysis.models import find_model
from faultbed.analysis.models.base import Model
from faultbed.analysis.models.curve import Curve, quiet, scalar
from faultbed.analysis.models.hazards import ENDLESS_FAULTS, ProportionalHazards
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.models.stepwise import Stepwise
from faultbed.analysis.optimization.search import (
    CONSTANT_RATE,
    NO_FAULT_LEFT,
    ONE_BURST,
    FitStatus,
    NoEstimateError,
    Peak,
)
from faultbed.support.display import Displayable
from faultbed.support.errors import InputError, suggest
from faultbed.support.text import counted

Method = Literal["likelihood", "least-squares"]
METHODS = ("likelihood", "least-squares")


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
        """Give the estimate as plain values.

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
    model = find_model(model).for_data(data)
    if reason := _objection(model, data, method):
        return Fit(model.name, FitStatus.NOT_APPLICABLE, reason=reason)
    try:
        return _describe(*_maximum(data, model, method))
    except NoEstimateError as error:
        if _is_one_burst(data):
            return _at_limit(model, ONE_BURST)
        return Fit(model.name, FitStatus.FAILED, reason=str(error))


def curves_to_forecast_with(
    histories: Sequence[FailureData], model: Model, method: Method = "likelihood"
) -> list[Curve | None]:
    """For each, `fit(...).curve or fit(...).summit`, at a small part of the cost of those fits."""
    usable = [data for data in histories if not _objection(model.for_data(data), data, method)]
    stacked = [data for data in usable if method == "likelihood" and stack.can_stack(model, data)]
    peaks = stack.search_each(model, [data.scaled for data in stacked])
    peak_of, curves = dict(zip(stacked, peaks, strict=True)), {}
    for data in usable:
        if data not in peak_of:
            with contextlib.suppress(NoEstimateError):
                curves[data] = _curve_of(*_maximum(data, model.for_data(data), method))
        elif peak := peak_of[data]:
            curves[data] = _curve_of(*_maximum_at(peak, data, model))
    return [curves.get(data) for data in histories]


def _curve_of(maximum: Curve, limit: str | None) -> Curve:
    return _classify(maximum, limit)[1] or maximum


def _maximum(data: FailureData, model: Model, method: Method) -> tuple[Curve, str | None]:
    if not data.grouped and not data.times[-1]:
        raise NoEstimateError("every failure is at time 0")
    if method == "likelihood":
        return _maximum_at(model.search(data.scaled), data, model)
    assert isinstance(model, Nhpp | Stepwise)
    peak, scale = least_squares.least_squares(model, data.scaled)
    return _maximum_at(peak, data, model, scale)


def _maximum_at(
    peak: Peak, data: FailureData, model: Model, scale: float | None = None
) -> tuple[Curve, str | None]:
    """The curve and its limit. With no `scale`, it takes the one of greatest likelihood."""
    if scale is None:
        scale = data.failures / model.exposure(peak.shape, data.scaled)
    # One parameter at the constant rate is exactly 0, so that its partner is plainly infinite.
    constant = peak.limit == CONSTANT_RATE and len(peak.shape) == 1
    shape = [np.float64(0 if constant else value) for value in peak.shape]
    maximum = Curve(model, np.float64(scale), shape, data)
    return maximum, ONE_BURST if _is_one_burst(data) and _is_saturated(maximum) else peak.limit


def _is_one_burst(data: FailureData) -> bool:
    """Whether all the failures could have come at once: in one interval, or where two meet."""
    if len(data.times):
        return False
    busy = np.flatnonzero(data.intervals.counts).tolist()
    if not 0 < len(busy) < len(data.intervals.counts):
        return False
    return bool(busy[-1] - busy[0] <= 1)


def _is_saturated(maximum: Curve) -> bool:
    """Whether it expects just the failures that came. Only a limit expects none in an interval."""
    counts = maximum.data.intervals.counts
    highest = np.sum(xlogy(counts, counts) - counts - gammaln(counts + 1))
    return bool(maximum.log_likelihood > highest - SATURATED)


def _objection(model: Model, data: FailureData, method: Method) -> str | None:
    if method != "likelihood" and (reason := least_squares.objection(model)):
        return reason
    needed = len(model.parameters)
    if data.failures < needed:
        return f"it needs {counted(needed, 'failure')} or more"
    if data.grouped and len(data.intervals.counts) + len(data.times) < needed:
        return f"it needs {counted(needed, 'interval')} or more"
    return model.objection(data) if data.end else "no time has passed"


def _classify(maximum: Curve, limit: str | None) -> tuple[FitStatus, Curve | None]:
    """The status, and the curve to forecast with."""
    model, data = maximum.model, maximum.data
    if limit == NO_FAULT_LEFT:
        return FitStatus.EXHAUSTED, maximum
    if limit == CONSTANT_RATE:
        # With more shape parameters, the others mean nothing at this limit.
        return FitStatus.NO_GROWTH, maximum if len(maximum.shape) == 1 else Curve.constant(data)
    if isinstance(model, ProportionalHazards) and limit:
        return (
            (FitStatus.NO_GROWTH, maximum) if limit == ENDLESS_FAULTS else (FitStatus.FAILED, None)
        )
    if limit:
        is_rising = maximum.intensity >= (1 - LEVEL) * maximum.scale / data.end
        if isinstance(model, Nhpp) and is_rising:
            return FitStatus.NO_GROWTH, Curve.constant(data)
        return FitStatus.FAILED, None
    if model.worsening(maximum.shape) > -LEVEL / data.failures:
        return FitStatus.NO_GROWTH, maximum
    is_spent = maximum.intensity * data.end * ENDLESS_MTTF < 1
    return FitStatus.EXHAUSTED if is_spent else FitStatus.OK, maximum


def _at_limit(model: Model, limit: str | None, maximum: Curve | None = None) -> Fit:
    reason = f"it has no finite estimate here, and tends to {limit}"
    return Fit(model.name, FitStatus.FAILED, reason=reason, summit=maximum, limit=limit)


def _describe(maximum: Curve, limit: str | None) -> Fit:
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
