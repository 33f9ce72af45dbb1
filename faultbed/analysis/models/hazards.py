"""Discrete proportional-hazards models, in which covariates speed the finding of faults.

Each of `a` faults that has lasted until interval i is found in it with the chance
1 - (1 - h(i))^exp(beta · x(i)), where h is a baseline hazard and x the interval's covariates.
Shibata, Rinsaka and Dohi (2006). The baselines are among those of C-SFRAT.
"""

import copy
from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.special import expit, gammaln

from faultbed.analysis.covariates import Covariates
from faultbed.analysis.data import FailureData
from faultbed.analysis.models.base import Model
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.models.stack import Stack
from faultbed.analysis.optimization.search import Axis, Shape
from faultbed.support.arrays import Floats, Values

ENDLESS_FAULTS = "faults that never run out"
# A coefficient is named for its covariate, after this.
BETA = "beta_"
# The baseline is followed this many intervals past the last one, and is level from there.
AHEAD = 200
# A share of the faults this small, found in the whole test, stands for the limit of none.
LOG_NONE_FOUND = -35
# A time this close past an interval's end, as a share of its length, is still inside it.
EDGE = 1e-9
COEFFICIENT = Axis(-2, 2, scale="linear")
HAZARD = Axis(-9, 0, ENDLESS_FAULTS)


class ProportionalHazards(Nhpp):
    """A hazards model. After the last interval, testing is taken to go on as in that one."""

    baseline_parameters: tuple[str, ...]
    baseline_axes: tuple[Axis, ...]
    _edges: Floats
    _scaled: Floats
    _sizes: Floats
    """Each covariate's root mean square, by which it is scaled for the search."""

    def __init__(self) -> None:
        self.parameters = ("a", *self.baseline_parameters)

    @abstractmethod
    def baseline(self, step: Floats, *shape: Any, **named: Any) -> Values:
        """Return -log(1 - h) in the intervals of those numbers."""

    def publish_baseline(self, *shape: Any, **named: Any) -> Shape:
        return shape

    def for_data(self, data: FailureData) -> Model:
        if not data.grouped:
            return self
        ends = data.intervals.ends
        if data.later:
            ends = np.append(ends, data.end + data.later.intervals.ends)
        names, ends, values = data.covariates or Covariates((), ends, np.zeros((len(ends), 0)))
        bound = copy.copy(self)
        bound.parameters = ("a", *self.baseline_parameters, *(BETA + name for name in names))
        bound.axes = (*self.baseline_axes, *[COEFFICIENT] * len(names))
        bound._edges = np.append(0, ends) / data.end
        sizes = np.sqrt(np.mean(values**2, axis=0))
        bound._sizes = np.where(sizes > 0, sizes, 1)
        bound._scaled = values / bound._sizes
        return bound

    def objection(self, data: FailureData) -> str | None:
        return "it needs counts, not failure times" if len(data.times) or not data.grouped else None

    def publish_shape(self, unit: Values, *shape: Values) -> Shape:
        own, coefficients = self._split(shape)
        betas = (value / size for value, size in zip(coefficients, self._sizes, strict=True))
        return [*self.publish_baseline(*own), *betas]

    def log_intensity(self, t: Values, *shape: Values) -> Values:
        rate, so_far = self._at(shape, t)
        return np.log(rate) - so_far

    def log_mean(self, t: Values, *shape: Values) -> Values:
        return np.log(-np.expm1(-self._at(shape, t)[1]))

    def log_total(self, *shape: Values) -> Values:
        return np.where(self.log_mean(1.0, *shape) < LOG_NONE_FOUND, np.inf, 0)

    def terms(self, shape: Shape, stack: Stack) -> tuple[Values, Values]:
        """Do as for any Poisson process, but with one pass over the intervals in place of six."""
        _, ends, counts = stack.intervals
        so_far = self._at(shape, np.append(0, ends))[1]
        log_shares = np.log(-np.expm1(-np.diff(so_far))) - so_far[..., :-1]
        log_shares -= np.log(-np.expm1(-so_far[..., -1:]))
        seen = counts > 0
        return log_shares[..., seen] @ counts[seen] - gammaln(counts + 1).sum(), 1.0

    def _split(self, shape: Shape) -> tuple[Shape, Shape]:
        return shape[: len(self.baseline_axes)], shape[len(self.baseline_axes) :]

    def _at(self, shape: Shape, t: Values) -> tuple[Values, Values]:
        """Return a fault's hazard for each unit of time, and the sum of its hazard so far."""
        edges, lengths = self._edges, np.diff(self._edges)
        known = len(lengths)
        position = np.interp(t, edges, np.arange(known + 1))
        position = position + np.maximum(t - edges[-1], 0) / lengths[-1]
        step = np.clip(np.ceil(np.nan_to_num(position) - EDGE), 1, known + AHEAD).astype(np.intp)
        hazards = self._hazards(shape, int(np.max(step, initial=1)))
        places = np.broadcast_shapes(hazards.shape[:-1], np.shape(step))

        def of_step(values: Floats) -> Values:
            every = np.broadcast_to(values, (*places, values.shape[-1]))
            index = np.broadcast_to(step - 1, places)[..., None]
            return np.take_along_axis(every, index, axis=-1)[..., 0]

        before = np.cumsum(np.insert(hazards[..., :-1], 0, 0, axis=-1), axis=-1)
        hazard = of_step(hazards)
        so_far = of_step(before) + hazard * (position - step + 1)
        return hazard / lengths[np.minimum(step, known) - 1], so_far

    def _hazards(self, shape: Shape, steps: int) -> Floats:
        """Return the hazards of the intervals from 1 to `steps`, along a new last axis."""
        own, coefficients = self._split([np.asarray(value)[..., None] for value in shape])
        rows = np.minimum(np.arange(steps), len(self._scaled) - 1)
        effect = sum(beta * x for beta, x in zip(coefficients, self._scaled[rows].T, strict=True))
        hazards: Floats = self.baseline(np.arange(1.0, steps + 1), *own) * np.exp(effect)
        return hazards


class GeometricHazard(ProportionalHazards):
    """h = b. With no covariates and equal intervals, it is `musa`."""

    name = "ph-geometric"
    title = "Geometric hazard"
    baseline_parameters = ("b",)
    baseline_axes = (HAZARD,)

    def baseline(self, step: Floats, hazard: Values) -> Values:
        return hazard * np.ones_like(step)

    def publish_baseline(self, hazard: Values) -> Shape:
        return [-np.expm1(-hazard)]


class NegativeBinomial(ProportionalHazards):
    """h = i b² / (1 + b (i - 1)), of the second order."""

    name = "ph-negative-binomial"
    title = "Negative binomial hazard"
    aliases = ("nb2",)
    baseline_parameters = ("b",)
    baseline_axes = (Axis(-6, 0, ENDLESS_FAULTS, scale="logit"),)

    def baseline(self, step: Floats, b: Values) -> Values:
        return -np.log1p(-step * b**2 / (1 + b * (step - 1)))


class Weibull2(ProportionalHazards):
    """h = 1 - b^(2 i - 1): the discrete Weibull distribution of the second order."""

    name = "ph-weibull-2"
    title = "Discrete Weibull hazard of order 2"
    aliases = ("dw2",)
    baseline_parameters = ("b",)
    baseline_axes = (Axis(-12, -1, ENDLESS_FAULTS),)

    def baseline(self, step: Floats, hazard: Values) -> Values:
        return hazard * (2 * step - 1)

    def publish_baseline(self, hazard: Values) -> Shape:
        return [np.exp(-hazard)]


class Weibull3(ProportionalHazards):
    """h = 1 - exp(-c i^b): the discrete Weibull distribution of type III."""

    name = "ph-weibull-3"
    title = "Discrete Weibull hazard of type III"
    aliases = ("dw3",)
    baseline_parameters = ("c", "b")
    baseline_axes = (HAZARD, Axis(-1.5, 1.5, scale="sinh"))

    def baseline(self, step: Floats, c: Values, b: Values) -> Values:
        return c * step**b


class SDistribution(ProportionalHazards):
    """h = p (1 - pi^i). It is searched by p and by -log(pi)."""

    name = "ph-s"
    title = "S distribution hazard"
    baseline_parameters = ("p", "pi")
    baseline_axes = (
        Axis(-6, 2, ENDLESS_FAULTS, "p = 1", scale="logit"),
        Axis(-5, 1, above=GeometricHazard.name),
    )

    def baseline(self, step: Floats, p: Values, rise: Values) -> Values:
        return -np.log1p(p * np.expm1(-rise * step))

    def publish_baseline(self, p: Values, rise: Values) -> Shape:
        return [p, np.exp(-rise)]


class LogisticHazard(ProportionalHazards):
    """h = (1 - exp(-1 / d)) / (1 + exp((c - i) / d)). It is searched by exp(c / d) and 1 / d."""

    name = "ph-logistic"
    title = "Truncated logistic hazard"
    baseline_parameters = ("c", "d")
    baseline_axes = (Axis(-3, 7, GeometricHazard.name, ENDLESS_FAULTS), Axis(-5, 1))

    def baseline(self, step: Floats, delay: Values, speed: Values) -> Values:
        return -np.log1p(np.expm1(-speed) * expit(speed * step - np.log(delay)))

    def publish_baseline(self, delay: Values, speed: Values) -> Shape:
        return [np.log(delay) / speed, 1 / speed]
