"""The `[study.draw]` table: settings that are drawn anew for each sample, so as to fill a space."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator
from scipy.stats import qmc

from faultbed.analysis.failure_probability import rounded
from faultbed.experiment import Experiment
from faultbed.support.arrays import Floats
from faultbed.support.errors import InputError
from faultbed.support.random_streams import Draws
from faultbed.support.settings import SettingError, Settings
from faultbed.support.settings.tables import explain, takes_whole_numbers

DIGITS = 4
# Of this many Latin hypercubes the most even is kept, if there are few enough samples to matter.
TRIES, MOST_COMPARED = 30, 2_000
EXTREME_SHARE = 1e-9
PARAMETERS = {
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "lognormal": ("median", "sigma"),
}


class Distribution(Settings):
    """The distribution of a drawn setting. `sigma` is that of the natural logarithm."""

    distribution: Literal["uniform", "loguniform", "lognormal"]
    low: float | None = None
    high: float | None = None
    median: Annotated[float, Field(gt=0)] | None = None
    sigma: Annotated[float, Field(gt=0, le=10)] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needed = PARAMETERS[self.distribution]
        for name in ("low", "high", "median", "sigma"):
            if (name in needed) != (getattr(self, name) is not None):
                raise SettingError(name, f"{self.distribution} takes {' and '.join(needed)}.")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise SettingError("low", f"{self.low:g} is not below high, {self.high:g}.")
        if self.distribution == "loguniform" and (self.low or 0) <= 0:
            raise SettingError("low", "for loguniform it must be above 0.")
        return self

    def quantile(self, share: float, whole: bool) -> float:
        """Return a rounded quantile. A whole number covers the half unit on each side of it."""
        if self.median and self.sigma:
            score = NormalDist().inv_cdf(min(max(share, EXTREME_SHARE), 1 - EXTREME_SHARE))
            value = self.median * math.exp(self.sigma * score)
            return round(value) if whole else rounded(value, DIGITS)
        assert self.low is not None
        assert self.high is not None
        low, high = (self.low - 0.5, self.high + 0.5) if whole else (self.low, self.high)
        value = low + share * (high - low)
        if self.distribution == "loguniform":
            value = low * (high / low) ** share
        if whole:
            return min(max(round(value), round(self.low)), round(self.high))
        # However narrow the range, the digits that differ within it are kept.
        shared_digits = max(math.floor(math.log10(max(-low, high) / (high - low))), 0)
        return min(max(rounded(value, DIGITS + shared_digits), low), high)


class DrawnSetting(NamedTuple):
    """One key, with either its `choices` or its `distribution`."""

    key: str
    choices: Sequence[Any] = ()
    distribution: Distribution | None = None
    whole: bool = False

    def value_at(self, share: float) -> Any:
        if self.distribution:
            return self.distribution.quantile(share, self.whole)
        return self.choices[min(int(share * len(self.choices)), len(self.choices) - 1)]


def read_draws(table: Mapping[str, Any], prefix: str = "") -> list[DrawnSetting]:
    """Read `[study.draw]`, whose keys TOML may have turned into nested tables."""
    drawn = []
    for name, given in table.items():
        key = prefix + name
        if isinstance(given, list) and given:
            drawn.append(DrawnSetting(key, choices=given))
        elif isinstance(given, dict) and given and all(map(_is_nested, given.values())):
            drawn += read_draws(given, f"{key}.")
        else:
            drawn.append(_from_a_distribution(key, given))
    return drawn


def draw_samples(drawn: Sequence[DrawnSetting], count: int, seed: int) -> list[dict[str, Any]]:
    """Draw a Latin hypercube, which uses each of a key's `count` equally likely parts once."""
    tries = TRIES if len(drawn) > 1 and count <= MOST_COMPARED else 1
    cubes = [_latin_hypercube(drawn, count, seed, number) for number in range(tries)]
    cube = min(cubes, key=qmc.discrepancy) if tries > 1 else cubes[0]
    return [
        {each.key: each.value_at(share) for each, share in zip(drawn, row, strict=True)}
        for row in cube.tolist()
    ]


def _is_nested(value: object) -> bool:
    return isinstance(value, dict | list)


def _from_a_distribution(key: str, given: object) -> DrawnSetting:
    if not isinstance(given, dict):
        raise InputError(
            f"study.draw: {key} needs a list of choices, or a distribution such as "
            '{ distribution = "uniform", low = 1, high = 9 }.'
        )
    try:
        distribution = Distribution(**given)
    except ValidationError as error:
        raise InputError(f"study.draw: {key}: {explain(error, Distribution)[0]}") from None
    whole = takes_whole_numbers(Experiment, key)
    if whole and any(end and end % 1 for end in (distribution.low, distribution.high)):
        raise InputError(f"study.draw: {key} is a whole number, so low and high must be too.")
    return DrawnSetting(key, distribution=distribution, whole=whole)


def _latin_hypercube(drawn: Sequence[DrawnSetting], count: int, seed: int, number: int) -> Floats:
    """Return a row for each sample. SciPy's hypercube may change between its versions."""
    cube = np.zeros((count, len(drawn)))
    for place, each in enumerate(drawn):
        draws = Draws(seed, "draw", each.key, number)
        cube[:, place] = [(part + draws.uniform()) / count for part in draws.shuffled(range(count))]
    return cube
