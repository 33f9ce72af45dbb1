"""Maximum-likelihood fits."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from faultbed.analysis.data import FailureData, Floats
from faultbed.analysis.models import find_model
from faultbed.analysis.models.base import Model, NoEstimateError, Shape, Status, reciprocal


@dataclass(frozen=True)
class Curve:
    """A model with its parameters set, at the end of `data`. Times are in the data's unit."""

    model: Model
    scale: float
    shape: Shape
    data: FailureData

    @property
    def parameters(self) -> dict[str, float]:
        values = self.model.publish(self.scale, self.shape, self.data.end)
        return dict(zip(self.model.parameters, values, strict=True))

    @property
    def log_likelihood(self) -> float:
        data = self.data.scaled
        return (
            data.failures * math.log(self.scale / self.data.end)
            + self.model.log_rates(self.shape, data)
            - self.scale * self.model.exposure(self.shape, data)
        )

    @property
    def intensity(self) -> float:
        return self.scale * self.model.final_rate(self.shape, self.data.scaled) / self.data.end

    @property
    def remaining(self) -> float:
        return self.model.remaining(self.scale, self.shape, self.data.scaled)

    def expected_failures(self, times: ArrayLike) -> Floats:
        scaled = np.asarray(times, dtype=np.float64) / self.data.end
        return self.model.expected_failures(self.scale, self.shape, scaled)


@dataclass(frozen=True)
class Fit:
    """One model's estimate. What is unknown is None, and `reason` says why.

    `intensity`, `mttf` and `remaining` hold at the end of the data.
    """

    model: str
    status: Status
    parameters: dict[str, float] = field(default_factory=dict)
    log_likelihood: float | None = None
    intensity: float | None = None
    mttf: float | None = None
    remaining: float | None = None
    reason: str | None = None
    curve: Curve | None = field(default=None, repr=False, compare=False)

    def as_dict(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "curve"}


REASONS = {
    Status.NO_GROWTH: "the data shows no reliability growth under this model",
    Status.EXHAUSTED: "the estimate leaves no fault",
}


def fit(data: FailureData, model: str | Model) -> Fit:
    """Fit one model by maximum likelihood.

    >>> estimate = fit(FailureData.from_gaps([1, 10, 100, 1000]), "gde")
    >>> round(estimate.parameters["k"], 6), round(estimate.mttf)
    (0.1, 10000)
    """
    model = find_model(model)
    if data.failures < (needed := len(model.parameters)):
        return Fit(model.name, Status.NOT_APPLICABLE, reason=f"it needs {needed} failures or more")
    if not data.end:
        return Fit(model.name, Status.NOT_APPLICABLE, reason="no time has passed")
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            status, shape = model.search(data.scaled)
            curve = Curve(model, data.failures / model.exposure(shape, data.scaled), shape, data)
            return _describe(curve, status)
    except NoEstimateError as error:
        return Fit(model.name, Status.FAILED, reason=str(error))
    except ArithmeticError:
        return Fit(model.name, Status.FAILED, reason="the estimate is too extreme to represent")


def _describe(curve: Curve, status: Status) -> Fit:
    exhausted = status is Status.EXHAUSTED
    return Fit(
        curve.model.name,
        status,
        curve.parameters,
        curve.log_likelihood,
        intensity=0.0 if exhausted else curve.intensity,
        mttf=None if exhausted else reciprocal(curve.intensity),
        remaining=0.0 if exhausted else curve.remaining,
        reason=REASONS.get(status),
        curve=curve,
    )
