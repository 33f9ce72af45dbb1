"""Models whose intensity is constant between failures, and steps at each."""

from abc import abstractmethod

import numpy as np

from faultbed.analysis.models.base import Model, Moment
from faultbed.analysis.optimization.search import Shape
from faultbed.support.arrays import Values


class Stepwise(Model):
    @abstractmethod
    def rate(self, shape: Shape, failures: Values) -> Values:
        """Return the intensity after that many failures, at scale 1."""

    def log_rate(self, shape: Shape, at: Moment) -> Values:
        return np.log(self.rate(shape, at.failures))

    def hazard(self, shape: Shape, at: Moment, until: Values) -> Values:
        return self.rate(shape, at.failures) * (until - at.time)
