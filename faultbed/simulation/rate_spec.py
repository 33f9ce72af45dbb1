"""The `rate` table of a scenario."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_serializer, model_validator

from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.fit import Fit, fit
from faultbed.analysis.models import COVARIATE_MODELS, find_model
from faultbed.analysis.models.curve import Curve
from faultbed.formats.failure_logs import read_failures
from faultbed.simulation.formulas import Formula
from faultbed.simulation.rates import FunctionRate, ModelRate, Rate
from faultbed.support.errors import InputError
from faultbed.support.settings import SettingError, Settings

INVERSE_LINEAR = "inverse-linear"
Conversion = Callable[..., tuple[float, ...]]


def _unchanged(*values: float) -> tuple[float, ...]:
    return values


# Tausworthe and Lyu's parameters (§6.1), and Goel and Okumoto's, as those of our models.
OTHER_PARAMETERS: dict[str, dict[tuple[str, ...], Conversion]] = {
    "jm": {("beta0", "n0"): lambda beta0, n0: (n0, beta0 / n0)},
    "musa": {("n0", "phi"): _unchanged, ("a", "b"): _unchanged},
    "log-poisson": {("beta0", "theta"): lambda beta0, theta: (beta0 / theta, theta)},
    "duane": {("k", "b"): _unchanged},
    "delayed-s": {("phi", "gamma"): lambda phi, gamma: (phi * math.e / gamma, gamma)},
}
SIGNED = {"mu", "location"}


class RateSpec(Settings):
    """A constant, a formula, or a model with its parameters or with data to fit.

    A bare number or text stands for the first two. From Python, a function of (t, n) or a `Fit`
    can stand for the table.
    """

    constant: float | None = Field(None, ge=0)
    formula: str | None = None
    model: str | None = None
    parameters: dict[str, float] | None = None
    data: str | None = None
    data_end: float | str | None = None
    function: Any = None

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, given: object) -> object:
        if isinstance(given, Fit) or callable(given):
            return {"function": given}
        if isinstance(given, int | float | str):
            return {"formula" if isinstance(given, str) else "constant": given}
        return given

    @field_validator("formula")
    @classmethod
    def _check_formula(cls, text: str) -> str:
        Formula(text, "tn")
        return text

    @model_validator(mode="after")
    def _check_one_kind(self) -> Self:
        kinds = (self.constant, self.formula, self.model, self.function)
        if sum(kind is not None for kind in kinds) != 1:
            raise ValueError("give one of constant, formula and model.")
        if not (self.function is None or callable(self.function) or isinstance(self.function, Fit)):
            raise SettingError("function", "only Python can give a function. Use formula.")
        sources = sum(source is not None for source in (self.parameters, self.data))
        if sources != (0 if self.model is None else 1):
            raise ValueError(
                "a model needs either parameters or data, and nothing else takes them."
            )
        if self.data_end is not None and not self.data:
            raise SettingError("data_end", "it needs data.")
        return self

    @model_serializer(mode="wrap")
    def _serialize(self, dump: Callable[..., dict[str, Any]]) -> dict[str, Any]:
        if isinstance(self.function, Fit):
            return {"model": self.function.model, "parameters": self.function.parameters}
        if self.function:
            return {"function": getattr(self.function, "__qualname__", "a function")}
        return dump(self)

    def build(self, key: str, end: float, folder: Path = Path()) -> Rate:
        """Build the rate, which `key` names in messages. A relative path starts at `folder`."""
        no_data = FailureData.from_times([], end=end)
        if self.constant is not None:
            return ModelRate(key, end, Curve.constant(no_data, self.constant))
        if self.formula:
            formula = Formula(self.formula, "tn")
            return FunctionRate(f"{key}.formula", end, formula, poisson="n" not in formula.uses)
        if isinstance(self.function, Fit):
            return fitted_rate(key, end, self.function)
        if self.function:
            return FunctionRate(key, end, self.function)
        if self.model == INVERSE_LINEAR and not self.data:
            beta0, theta = _parameters(key, self.parameters or {}, {("beta0", "theta"): _unchanged})
            return FunctionRate(key, end, lambda t, _: beta0 / np.sqrt(1 + theta * t), poisson=True)
        try:
            model = find_model(str(self.model))
        except InputError as error:
            raise InputError(f"{key}.{error}") from None
        if self.data:
            data = read_failures(folder / self.data, end=self.data_end)
            return fitted_rate(f"{key}.data", end, fit(data, model))
        if model.name in COVARIATE_MODELS:
            raise InputError(
                f"{key}.parameters: {model.name} is defined on the intervals of some counts. "
                "Give data to fit it to, or choose another model."
            )
        forms = {model.parameters: _unchanged} | OTHER_PARAMETERS.get(model.name, {})
        values = np.array(_parameters(key, self.parameters or {}, forms, model.name))
        shape = model.shape_of(end, *values)
        scale = values[model.factor] / model.publish(1.0, shape, end)[model.factor]
        if not 0 < scale < math.inf or not np.isfinite(shape).all():
            raise InputError(f"{key}.parameters: these give {model.name} no usable rate.")
        return ModelRate(key, end, Curve(model, scale, shape, no_data))


def fitted_rate(key: str, end: float, estimate: Fit) -> Rate:
    if (curve := estimate.curve) is None:
        raise InputError(f"{key}: {estimate.model} gives no estimate: {estimate.reason}.")
    return ModelRate(key, end, curve)


def _parameters(
    key: str,
    given: Mapping[str, float],
    forms: Mapping[tuple[str, ...], Conversion],
    model: str = INVERSE_LINEAR,
) -> tuple[float, ...]:
    names = next((names for names in forms if set(names) == set(given)), None)
    if names is None:
        choices = "; or ".join(", ".join(names) for names in forms)
        raise InputError(f"{key}.parameters: {model} takes {choices}.")
    for name, value in given.items():
        # Littlewood and Verrall's psi(1) is beta0 + beta1, and only that must be positive.
        least = -given["beta1"] if name == "beta0" and "beta1" in given else 0
        if value <= least and name not in SIGNED:
            raise InputError(f"{key}.parameters.{name}: must be above {least:g}, not {value:g}.")
    return forms[names](*(given[name] for name in names))
