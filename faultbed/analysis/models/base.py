"""What a reliability model is.

Every model's failure intensity is a `scale` times a function of its `shape`. Given the shape, the
best scale is failures / exposure, so a search is over the shape alone. Models see data scaled to
end at 1. Each is written so that the simpler models that it tends to lie at finite shapes, where
nothing overflows. Scales and shapes may be arrays, which broadcast against the times.
"""

import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.analysis.optimization.search import Axis, Objective, Peak, Shape, maximise, on_axes
from faultbed.support.arrays import Values

# A score this close to 0 at the constant-rate limit is rounding error, as with equal gaps.
FLAT = 1e-12


class Moment(NamedTuple):
    """A `time`, with the number of `failures` before it and the time of the `last` of them."""

    failures: Values
    last: Values
    time: Values

    @classmethod
    def ending(cls, data: FailureData) -> Self:
        return cls(data.failures, data.times[-1] if len(data.times) else 0.0, data.end)

    @classmethod
    def throughout(cls, data: FailureData) -> Self:
        """The moment before each timed failure, and then the end."""
        edges = np.concatenate(([0.0], data.times, [data.end]))
        return cls(np.arange(len(edges) - 1), edges[:-1], edges[1:])


class Family(enum.StrEnum):
    """Likelihoods rank models fairly only within a family.

    A model of the gaps fits its intensity to the failures that came, where a Poisson process must
    also explain their number. So `jm` has a higher likelihood than `musa` even on `musa`'s data.
    """

    POISSON = "poisson"
    GAPS = "gaps"


class Model(ABC):
    name: str
    title: str
    parameters: tuple[str, ...]
    aliases: tuple[str, ...] = ()
    family = Family.GAPS
    factor = 0
    """The place of the parameter that is in proportion to the scale."""
    solves_times = False
    """Whether its `search` of failure times solves an equation, and does not climb."""

    @abstractmethod
    def axes(self, data: FailureData) -> Sequence[Axis]:
        """One for each shape parameter. With two, the one that data pins down least is first."""

    @abstractmethod
    def publish(self, scale: Values, shape: Shape, unit: float) -> tuple[Values, ...]:
        """The values of `parameters`, for data that ends at `unit`."""

    def shape_of(self, values: Sequence[Values], unit: float) -> Shape:
        """The shape that `publish` turns into these values. Only a simulation needs it."""
        raise NotImplementedError

    @abstractmethod
    def log_rate(self, shape: Shape, at: Moment) -> Values:
        """The log intensity, at scale 1."""

    @abstractmethod
    def hazard(self, shape: Shape, at: Moment, until: Values) -> Values:
        """The intensity integrated from a moment on while no failure comes, at scale 1."""

    @abstractmethod
    def further_failures(self, scale: Values, shape: Shape, at: Moment, until: Values) -> Values:
        """The number expected from a moment on."""

    @abstractmethod
    def time_to_reach(self, scale: Values, shape: Shape, at: Moment, intensity: float) -> Values:
        """The further testing after which the intensity is expected to stay at or below this."""

    def course(self, scale: Values, shape: Shape, at: Moment, until: Values) -> Values:
        """`further_failures`, or a formula that stands in for it where that is simulated."""
        return self.further_failures(scale, shape, at, until)

    def remaining(self, scale: Values, shape: Shape, at: Moment) -> Values:
        """The failures still to come. Many models expect them never to end."""
        return scale * math.inf

    def worsening(self, shape: Shape) -> float:
        """Above 0 where the model has failures come ever faster for good. Most cannot."""
        return -math.inf

    def median_of_endless_wait(self, scale: float, shape: Shape, at: Moment) -> float | None:
        """The median wait for a next failure that is sure to come, if the mean is infinite."""
        return None

    def objection(self, data: FailureData) -> str | None:
        """Why the model cannot use this form of data."""
        reason = "it needs failure times, not counts (--spread makes some up)"
        return reason if data.grouped else None

    def for_data(self, data: FailureData) -> "Model":
        """The model, knowing what the scaled data does not: its unit of time, or its covariates."""
        return self

    def terms(self, shape: Shape, data: FailureData) -> tuple[Values, Values]:
        """The log-likelihood is failures × log(scale) + the first − scale × the second."""
        at = Moment.throughout(data)
        log_rates = self.log_rate(shape, at)[..., :-1]
        hazards = self.hazard(shape, Moment(at.failures, at.last, at.last), at.time)
        return log_rates.sum(axis=-1), hazards.sum(axis=-1)

    def exposure(self, shape: Shape, data: FailureData) -> Values:
        """The intensity integrated over the test, at scale 1."""
        return self.terms(shape, data)[1]

    def profile(self, data: FailureData) -> Objective:
        """The log-likelihood at each shape's best scale, less a constant."""

        def height(shape: Shape) -> Values:
            log_rates, exposure = self.terms(shape, data)
            return log_rates - data.failures * np.log(exposure)

        return on_axes(height, self.axes(data), len(data.times) + len(data.intervals.counts))

    def search(self, data: FailureData) -> Peak:
        """The shape of greatest likelihood."""
        return maximise(self.profile(data), self.axes(data), spiky=self.is_spiky(data))

    def is_spiky(self, data: FailureData) -> bool:
        """Whether the likelihood may rise without bound in some corner, as tied failures let it."""
        return not data.spans[:-1].all()


def log1p_ratio(x: Values) -> Values:
    """log(1 + x) / x, which is 1 at 0."""
    is_zero = np.equal(x, 0)
    if not is_zero.any():
        return np.log1p(x) / x
    return np.where(is_zero, 1, np.log1p(x) / np.where(is_zero, 1, x))
