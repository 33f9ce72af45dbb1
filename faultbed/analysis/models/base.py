"""The interface of a reliability model.

Every model's failure intensity is a `scale` times a function of its `shape`. Given the shape, the
best scale is failures / exposure, so a search is over the shape alone. Models see data scaled to
end at 1. Each is written so that the simpler models that it tends to lie at finite shapes, where
nothing overflows. Scales and shapes may be arrays, which broadcast against the times, so one
formula serves many shapes and many histories at once.
"""

import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.analysis.models.stack import Stack, row_sums
from faultbed.analysis.optimization.search import Axis, Shape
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
        """Return the moment at which the test ended."""
        return cls(data.failures, data.times[-1] if len(data.times) else 0.0, data.end)

    @classmethod
    def throughout(cls, data: FailureData) -> Self:
        """Return the moment before each timed failure, and then the end."""
        edges = np.concatenate(([0.0], data.times, [data.end]))
        return cls(np.arange(len(edges) - 1), edges[:-1], edges[1:])


class Family(enum.StrEnum):
    """A group of models whose likelihoods can be compared fairly.

    A model of the gaps fits its intensity to the failures that came, where a Poisson process must
    also explain their number. So `jm` has a higher likelihood than `musa` even on `musa`'s data.
    """

    POISSON = "poisson"
    GAPS = "gaps"


class Model(ABC):
    name: str
    title: str
    parameters: tuple[str, ...]
    axes: Sequence[Axis]
    """One for each shape parameter. With two, the one that data pins down least is first."""
    aliases: tuple[str, ...] = ()
    family = Family.GAPS
    factor = 0
    """The index of the parameter that is in proportion to the scale."""
    solves_times = False
    """Whether it has `solve`, and so needs no climb to fit failure times."""
    unsolvable = "the search did not converge"
    """Why `solve` can find no estimate."""

    @abstractmethod
    def publish(self, scale: Values, shape: Shape, unit: Values) -> tuple[Values, ...]:
        """Return the values of `parameters`, for data that ends at `unit`."""

    def shape_of(self, unit: float, *values: Any, **named: Any) -> Shape:
        """Return the shape that `publish` turns into these values. Only a simulation needs it."""
        raise NotImplementedError

    @abstractmethod
    def log_rate(self, shape: Shape, at: Moment) -> Values:
        """Return the log intensity, at scale 1."""

    @abstractmethod
    def hazard(self, shape: Shape, at: Moment, until: Values) -> Values:
        """Return the intensity integrated from a moment on while no failure comes, at scale 1."""

    @abstractmethod
    def further_failures(self, scale: Values, shape: Shape, at: Moment, until: Values) -> Values:
        """Return the number of failures expected from a moment on."""

    @abstractmethod
    def time_to_reach(self, scale: Values, shape: Shape, at: Moment, intensity: float) -> Values:
        """Return the further testing after which the intensity should stay at or below this."""

    def course(self, scale: Values, shape: Shape, at: Moment, until: Values) -> Values:
        """Return `further_failures`, or a formula that stands in for it where that is simulated."""
        return self.further_failures(scale, shape, at, until)

    def remaining(self, scale: Values, shape: Shape, at: Moment) -> Values:
        """Return the failures still to come. Many models expect them never to end."""
        return scale * math.inf

    def worsening(self, shape: Shape) -> Values:
        """Return a number that is above 0 if failures come ever faster. Most models have none."""
        return -math.inf

    def median_of_endless_wait(self, scale: float, shape: Shape, at: Moment) -> float | None:
        """Return the median wait for a failure that is sure to come, if the mean is infinite."""
        return None

    def objection(self, data: FailureData) -> str | None:
        """Return the reason why the model cannot use this form of data, if there is one."""
        reason = "it needs failure times, not counts (--spread makes some up)"
        return reason if data.grouped else None

    def for_data(self, data: FailureData) -> "Model":
        """Return the model bound to what scaled data lacks: a unit of time, or covariates."""
        return self

    def terms(self, shape: Shape, stack: Stack) -> tuple[Values, Values]:
        """Return the sum of the log intensities at the failures, and the `exposure`, at scale 1."""
        edges = stack.edges
        at = Moment(np.arange(edges.shape[-1] - 1), edges[..., :-1], edges[..., 1:])
        log_rates = self.log_rate(shape, at)[..., :-1]
        hazards = self.hazard(shape, Moment(at.failures, at.last, at.last), at.time)
        return stack.sum_over_times(log_rates), row_sums(hazards, stack.failures + 1)

    def exposure(self, shape: Shape, stack: Stack) -> Values:
        """Return the intensity integrated over the test, at scale 1."""
        return self.terms(shape, stack)[1]

    def log_likelihood(self, scale: Values, shape: Shape, stack: Stack) -> Values:
        log_rates, exposure = self.terms(shape, stack)
        return stack.failures * np.log(scale) + log_rates - scale * exposure

    def solve(self, stack: Stack) -> Values:
        """Return the most likely value of the one shape parameter, for each history of times.

        It is exactly at the end of its axis for a limit, and NaN if there is no estimate.
        """
        raise NotImplementedError

    def is_spiky(self, data: FailureData) -> bool:
        """Return whether the likelihood may rise without bound, as tied failures let it."""
        return not data.spans[:-1].all()
