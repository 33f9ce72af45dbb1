"""Fault-tolerant components, both simulated and solved."""

from typing import Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator
from scipy.stats import binom

from faultbed.support.arrays import Values
from faultbed.support.settings import Probability, SettingError, Settings, Whole


class Tolerance(Settings):
    """N-version programming, or a distributed recovery block, on hosts that do not fail.

    With the chance `correlation` all versions pass or fail as one; otherwise they are independent.
    `judge_failure` is the chance that the voter fails, or that the acceptance test errs either way.
    """

    scheme: Literal["nvp", "drb"]
    versions: Whole | None = Field(None, ge=2, le=15)
    correlation: Probability = 0
    judge_failure: Probability = 0

    @model_validator(mode="after")
    def _check_majority(self) -> Self:
        if self.scheme == "nvp" and self.count < 3:
            raise SettingError("versions", "a vote needs at least 3.")
        return self

    @property
    def count(self) -> int:
        return self.versions or (3 if self.scheme == "nvp" else 2)

    def reliability(self, each: float) -> float:
        """Return the exact reliability of a visit, if one version has the reliability `each`."""
        error, count = self.judge_failure, self.count
        if self.scheme == "nvp":
            together, apart = each * (1 - error), binom.sf(count // 2, count, each) * (1 - error)
        else:
            rejected = each * error + (1 - each) * (1 - error)
            together = each * (1 - error**count)
            apart = each * (1 - error) * sum(rejected**tries for tries in range(count))
        return float(self.correlation * together + (1 - self.correlation) * apart)

    def passes(self, correct: Values, random: Generator) -> Values:
        """Draw which visits pass. `correct` has a row for each, and a column for each version."""
        as_one = random.random((len(correct), 1)) < self.correlation
        correct = np.where(as_one, correct[:, :1], correct)
        errs = random.random(correct.shape) < self.judge_failure
        if self.scheme == "nvp":
            return (2 * correct.sum(axis=1) > self.count) & ~errs[:, 0]
        accepted = correct ^ errs
        chosen = np.arange(len(correct)), accepted.argmax(axis=1)
        return accepted[chosen] & correct[chosen]
