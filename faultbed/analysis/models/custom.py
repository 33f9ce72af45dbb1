"""Makes a model from a user's mean value function."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.analysis.models.base import Model
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.optimization.search import Axis, Shape
from faultbed.support.arrays import Values
from faultbed.support.errors import InputError

Formula = Callable[..., Values]


def nhpp_model(
    name: str,
    mean: Formula,
    ranges: Mapping[str, tuple[float, float]],
    *,
    intensity: Formula | None = None,
) -> Model:
    """Make a reliability model from a formula for the failures expected by each time.

    The model is a non-homogeneous Poisson process (NHPP), in which the failure intensity depends on
    time alone. It expects `a * mean(t, **parameters)` failures by time `t`. faultbed adds the
    factor `a`, and estimates it with the other parameters.

    Parameters
    ----------
    name : str
        The model's name in tables and reports.
    mean : callable
        The formula. It takes the time, in the data's own unit, and then each parameter by name. It
        must be 0 at time 0, must never fall, and must accept NumPy arrays for all its arguments.
    ranges : mapping of str to (float, float)
        From one to three parameters, each with the lowest and the highest value at which to start
        the search. Parameters are always above 0. An estimate may lie outside its range.
    intensity : callable, optional
        The derivative of `mean` with respect to time, with the same arguments. By default, it is
        found numerically.

    Returns
    -------
    Model
        A model to pass to `fit`, `assess` or `run_study`, in place of a model's name.

    Raises
    ------
    InputError
        If there are no parameters or more than three, if one is called `a`, or if a range does not
        have 0 < low < high.

    Examples
    --------
    >>> import faultbed
    >>> hyperbolic = faultbed.nhpp_model("hyperbolic", lambda t, c: t / (t + c), {"c": (1, 1e6)})
    >>> data = faultbed.FailureData.from_gaps([3, 7, 5, 16, 12, 31, 26, 58, 49, 113])
    >>> estimate = faultbed.fit(data, hyperbolic)
    >>> {name: round(value) for name, value in estimate.parameters.items()}
    {'a': 13, 'c': 95}
    """
    if not 1 <= len(ranges) <= 3 or "a" in ranges:
        raise InputError(
            f"{name}: give ranges for one to three parameters, other than the factor a."
        )
    for parameter, (low, high) in ranges.items():
        if not 0 < low < high < math.inf:
            raise InputError(f"{name}: the range of {parameter} must have 0 < low < high.")
    return _Custom(name, name, ("a", *ranges), mean, intensity, dict(ranges))


@dataclass
class _Custom(Nhpp):
    name: str
    title: str
    parameters: tuple[str, ...]
    formula: Formula
    derivative: Formula | None
    ranges: dict[str, tuple[float, float]]
    unit: float = 1

    def for_data(self, data: FailureData) -> Model:
        return replace(self, unit=data.end)

    @property
    def axes(self) -> Sequence[Axis]:  # type: ignore[override]
        return [Axis(math.log(low), math.log(high)) for low, high in self.ranges.values()]

    def publish(self, scale: Values, shape: Shape, unit: Values) -> tuple[Values, ...]:
        return scale / self._call(self.formula, shape, 1.0), *shape

    def log_intensity(self, t: Values, *shape: Values) -> Values:
        if self.derivative:
            return np.log(self.unit * self._call(self.derivative, shape, t))
        step = np.where(t > 0, t * 1e-3, 1e-9)
        times = [np.maximum(t + n * step, 0) for n in (-2, -1, 1, 2)]
        far_back, back, ahead, far_ahead = (self._call(self.formula, shape, at) for at in times)
        rise = 8 * (ahead - back) - (far_ahead - far_back)
        return np.log(rise / (8 * (times[2] - times[1]) - (times[3] - times[0])))

    def log_mean(self, t: Values, *shape: Values) -> Values:
        return np.log(self._call(self.formula, shape, t))

    def log_total(self, *shape: Values) -> Values:
        far, farther = self.log_mean(1e100, *shape), self.log_mean(1e200, *shape)
        return np.where(farther - far < 1e-6, farther, np.inf)

    def _call(self, formula: Formula, shape: Shape, t: Values) -> Values:
        values = {name: np.asarray(value) for name, value in zip(self.ranges, shape, strict=True)}
        return formula(np.asarray(t) * self.unit, **values)
