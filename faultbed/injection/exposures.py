"""The setting `faults.exposure`: one number, a list, or a distribution to draw from."""

import math
from statistics import NormalDist
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from faultbed.support.random_streams import rounded
from faultbed.support.settings import Probability, SettingError, Settings

# Adams (1984), over nine IBM products: a mean time to failure in months, and the % of faults.
ADAMS = {
    60_000: 33.3, 19_000: 28.2, 6_000: 18.7, 1_900: 10.6, 600: 5.2, 190: 2.5, 60: 1.1, 19: 0.5,
}  # fmt: skip
# With this as the largest class's size, the smallest's is about 1e-5.
ADAMS_LARGEST = 0.03
SMALLEST_TAIL = 1e-12

Share = Annotated[float, Field(gt=0, le=1)]


class ExposureDistribution(Settings):
    distribution: Literal["loguniform", "uniform", "geometric", "pareto", "lognormal", "adams"] = (
        "loguniform"
    )
    low: Share | None = None
    high: Share | None = None
    tail: Annotated[float, Field(gt=0, le=100)] | None = None
    """Pareto's index: 1 unless given. The lower, the heavier the tail."""
    median: Share | None = None
    sigma: Annotated[float, Field(gt=0, le=10)] | None = None
    """The standard deviation of the natural logarithm."""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        required, refused = {
            "lognormal": (["median", "sigma"], ["tail"]),
            "adams": ([], ["low", "tail", "median", "sigma"]),
        }.get(self.distribution, (["low", "high"], ["median", "sigma"]))
        for key in refused:
            if getattr(self, key) is not None:
                raise SettingError(key, f"the {self.distribution} distribution does not take it.")
        for key in required:
            if getattr(self, key) is None:
                raise SettingError(key, "this key is required here.")
        if self.low and self.high and self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g}).")
        if self.median and not (self.low or 0) <= self.median <= (self.high or 1):
            raise SettingError("median", "it must be between low and high.")
        return self

    def quantile(self, share: float) -> float:
        if self.distribution == "adams":
            return _adams(share) * (self.high or ADAMS_LARGEST)
        if self.distribution == "lognormal":
            return self._lognormal(share)
        assert self.low
        assert self.high
        if self.distribution == "uniform":
            return self.low + (self.high - self.low) * share
        if self.distribution == "pareto":
            tail = self.tail or 1
            return self.low * math.pow(1 - share * (1 - (self.low / self.high) ** tail), -1 / tail)
        return self.low * math.pow(self.high / self.low, share)

    def _lognormal(self, share: float) -> float:
        """Return a quantile of the lognormal, truncated at `low` and `high`, and always at 1."""
        assert self.median
        assert self.sigma
        logs = NormalDist(math.log(self.median), self.sigma)
        below = logs.cdf(math.log(self.low)) if self.low else SMALLEST_TAIL
        up_to = min(logs.cdf(math.log(self.high or 1)), 1 - SMALLEST_TAIL)
        return math.exp(logs.inv_cdf(max(below + (up_to - below) * share, SMALLEST_TAIL)))


def _adams(share: float) -> float:
    """Return a quantile of Adams's fault sizes, relative to the largest class."""
    left = share * sum(ADAMS.values())
    for months, percent in ADAMS.items():
        if (left := left - percent) < 0:
            return min(ADAMS) / months
    return 1


def _exposure_tag(value: object) -> str:
    if isinstance(value, dict | ExposureDistribution):
        return "<drawn>"
    return "<listed>" if isinstance(value, list) else "<fixed>"


Exposure = Annotated[
    Annotated[Probability, Tag("<fixed>")]
    | Annotated[list[Probability], Field(min_length=1), Tag("<listed>")]
    | Annotated[ExposureDistribution, Tag("<drawn>")],
    Discriminator(_exposure_tag),
]


def draw_exposure(exposure: Exposure, position: int, seeded: int, uniform: float) -> float:
    """Return the exposure of the fault at `position`, from 1. Past `seeded` come bad repairs."""
    if isinstance(exposure, int | float):
        return float(exposure)
    if isinstance(exposure, list):
        return exposure[position - 1 if position <= len(exposure) else int(uniform * len(exposure))]
    if exposure.distribution == "geometric" and position <= seeded:
        uniform = 1 - (position - 1) / max(seeded - 1, 1)
    return rounded(exposure.quantile(uniform))
