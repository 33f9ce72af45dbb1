"""What a reliability model is.

Every model's failure intensity is a `scale` times a function of its `shape`. Given the shape, the
best scale is failures / exposure, so a search is over the shape alone. Models see data scaled to
end at 1, and each puts its constant-rate limit at a finite shape, where nothing overflows.
"""

import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from faultbed.analysis.data import FailureData, Floats

Shape = tuple[float, ...]


class Status(enum.StrEnum):
    OK = "ok"
    NO_GROWTH = "no_growth"
    EXHAUSTED = "exhausted"
    NOT_APPLICABLE = "not_applicable"
    FAILED = "failed"


class Peak(NamedTuple):
    """Where a search ended."""

    status: Status
    shape: Shape


class NoEstimateError(Exception):
    """The likelihood has no maximum that a search can reach. The message says why."""


class Model(ABC):
    name: str
    title: str
    parameters: tuple[str, ...]

    @abstractmethod
    def search(self, data: FailureData) -> Peak:
        """The shape of greatest likelihood."""

    @abstractmethod
    def log_rates(self, shape: Shape, data: FailureData) -> float:
        """The sum of the log intensities at the failures, at scale 1."""

    @abstractmethod
    def exposure(self, shape: Shape, data: FailureData) -> float:
        """The intensity integrated over the test, at scale 1."""

    @abstractmethod
    def final_rate(self, shape: Shape, data: FailureData) -> float:
        """The intensity at the end of the test, at scale 1."""

    @abstractmethod
    def expected_failures(self, scale: float, shape: Shape, times: Floats) -> Floats:
        """The fitted curve of failures against time."""

    @abstractmethod
    def publish(self, scale: float, shape: Shape, unit: float) -> tuple[float, ...]:
        """The values of `parameters`, for data that ends at `unit`."""

    def remaining(self, scale: float, shape: Shape, data: FailureData) -> float:
        """The failures still to come. Many models expect them never to end."""
        return math.inf


class Nhpp(Model):
    """A non-homogeneous Poisson process: the intensity depends on time alone."""

    @abstractmethod
    def log_intensity(self, shape: Shape, times: Floats) -> Floats: ...

    @abstractmethod
    def mean(self, shape: Shape, times: Floats) -> Floats:
        """The integral of the intensity from 0."""

    def log_rates(self, shape: Shape, data: FailureData) -> float:
        return float(self.log_intensity(shape, data.times).sum())

    def exposure(self, shape: Shape, data: FailureData) -> float:
        return float(self.mean(shape, np.array([data.end]))[0])

    def final_rate(self, shape: Shape, data: FailureData) -> float:
        return math.exp(self.log_intensity(shape, np.array([data.end]))[0])

    def expected_failures(self, scale: float, shape: Shape, times: Floats) -> Floats:
        return scale * self.mean(shape, times)


class Stepwise(Model):
    """The intensity is constant between failures, and steps at each."""

    @abstractmethod
    def rates(self, shape: Shape, failures: int) -> Floats:
        """The intensity after 0, 1, ... `failures` failures."""

    def log_rates(self, shape: Shape, data: FailureData) -> float:
        return float(np.log(self.rates(shape, data.failures)[:-1]).sum())

    def exposure(self, shape: Shape, data: FailureData) -> float:
        return float(self.rates(shape, data.failures) @ data.spans)

    def final_rate(self, shape: Shape, data: FailureData) -> float:
        return float(self.rates(shape, data.failures)[-1])


def root(score: Callable[[float], float], low: float, high: float) -> float:
    """The zero of a score function that changes sign between the two bounds."""
    zero, report = brentq(score, low, high, xtol=1e-300, maxiter=500, full_output=True, disp=False)
    if not report.converged:
        raise NoEstimateError("the search did not converge")
    return float(zero)


def reciprocal(value: float) -> float:
    return 1 / value if value else math.inf


# A score this close to 0 at the constant-rate limit is rounding error, as with equal gaps.
FLAT = 1e-12
