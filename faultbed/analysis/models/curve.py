"""A model with its parameters set."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from faultbed.analysis.data import FailureData
from faultbed.analysis.models import MODELS
from faultbed.analysis.models.base import Model, Moment
from faultbed.analysis.models.stack import Stack
from faultbed.analysis.numerics import quiet
from faultbed.analysis.optimization.search import Shape
from faultbed.support.arrays import Values


@dataclass(frozen=True)
class Curve:
    """A model with its parameters set, as in `Fit.curve`.

    It forecasts from the end of its data, in that data's unit of time. An answer may be a NumPy
    scalar, or an array of one number. With columns for `scale` and `shape`, it is many curves at
    once, and answers for each.

    Attributes
    ----------
    model : Model
        The model.
    scale : float or numpy.ndarray
        The factor that multiplies the model's intensity, in a test of length 1.
    shape : sequence of float or numpy.ndarray
        The model's other parameters, in the form in which they are searched. `parameters` gives the
        published form.
    data : FailureData
        The data that it was fitted to.
    """

    model: Model
    scale: Values
    shape: Shape
    data: FailureData

    @classmethod
    def constant(cls, data: FailureData, intensity: float | None = None) -> Self:
        """Return a curve of constant intensity: by default, the mean of the whole test."""
        scale = data.failures if intensity is None else intensity * data.end
        return cls(MODELS["musa"], np.float64(scale), [np.float64(0)], data)

    @property
    @quiet
    def parameters(self) -> dict[str, Values]:
        """The model's parameters by name, in the data's unit of time."""
        values = self.model.publish(self.scale, self.shape, self.data.end)
        return dict(zip(self.model.parameters, values, strict=True))

    @property
    @quiet
    def log_likelihood(self) -> float:
        """The logarithm of the probability, or the density, that it gives to the data."""
        scaled = self.model.log_likelihood(self.scale, self.shape, Stack.of_one(self.data.scaled))
        # A density is per unit of time, and the chance of a count is not.
        return float(scaled - len(self.data.times) * math.log(self.data.end))

    @cached_property
    @quiet
    def intensity(self) -> Values:
        """The number of failures expected in one unit of time, at the end of the data."""
        return self.scale * np.exp(self.model.log_rate(self.shape, self._now)) / self.data.end

    @property
    @quiet
    def remaining(self) -> Values:
        """The number of failures still to come if testing went on for ever. It may be infinite."""
        return self.model.remaining(self.scale, self.shape, self._now)

    @property
    @quiet
    def median_of_endless_wait(self) -> float | None:
        """The median time to the next failure if its mean is infinite, and otherwise None."""
        median = self.model.median_of_endless_wait(self.scale, self.shape, self._now)
        return None if median is None else median * self.data.end

    @quiet
    def reliability(self, mission: float) -> Values:
        """Return the chance of running for some time with no failure.

        Parameters
        ----------
        mission : float
            The length of time, from the end of the data.

        Returns
        -------
        float or numpy.ndarray
            The chance, from 0 to 1.
        """
        return np.exp(-self.hazard(Moment.ending(self.data), self.data.end + mission))

    @quiet
    def further_failures(self, period: float) -> Values:
        """Return the number of failures expected in some further testing.

        Parameters
        ----------
        period : float
            The length of that testing, from the end of the data.

        Returns
        -------
        float or numpy.ndarray
            The expected number.
        """
        until = 1 + period / self.data.end
        return self.model.further_failures(self.scale, self.shape, self._now, until)

    @quiet
    def course(self, periods: Values) -> Values:
        """Return `further_failures` for an array of periods, as a smooth curve."""
        return self.model.course(self.scale, self.shape, self._now, 1 + periods / self.data.end)

    @quiet
    def time_to_reach(self, intensity: float) -> Values:
        """Return the further testing needed to bring the failure intensity down to a target.

        Parameters
        ----------
        intensity : float
            The target, in failures for each unit of time.

        Returns
        -------
        float or numpy.ndarray
            The time. It is 0 if the target is met already, and infinite if it never will be.
        """
        unit = self.data.end
        return unit * self.model.time_to_reach(self.scale, self.shape, self._now, intensity * unit)

    @quiet
    def expected_failures(self, times: ArrayLike) -> Values:
        """Return the fitted curve of the total of failures against time.

        Parameters
        ----------
        times : array_like
            Times that are counted from the start of testing.

        Returns
        -------
        float or numpy.ndarray
            The number of failures expected by each of those times.
        """
        scaled = np.asarray(times, dtype=np.float64) / self.data.end
        return self.model.further_failures(self.scale, self.shape, Moment(0, 0.0, 0.0), scaled)

    @quiet
    def log_intensity(self, at: Moment) -> Values:
        log_rate = self.model.log_rate(self.shape, self._scaled(at))
        return np.log(self.scale / self.data.end) + log_rate

    @quiet
    def hazard(self, at: Moment, until: Values) -> Values:
        """Return the intensity integrated from a moment on, while no failure comes."""
        return self.scale * self.model.hazard(self.shape, self._scaled(at), until / self.data.end)

    @cached_property
    def _now(self) -> Moment:
        return Moment.ending(self.data.scaled)

    def _scaled(self, at: Moment) -> Moment:
        return Moment(at.failures, at.last / self.data.end, at.time / self.data.end)
