"""Plans defects and test time before there is enough failure data for a fit (Malaiya)."""

import math
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
import scipy
from pydantic import BeforeValidator, Field, model_validator
from scipy.special import gammainccinv

from faultbed.support.errors import InputError
from faultbed.support.records import Number, Record
from faultbed.support.settings import Probability, SettingError, Settings, SettingsFile, Whole

Positive = Annotated[float, Field(ge=1e-30, le=1e30)]
Range = Annotated[
    list[Positive],
    BeforeValidator(lambda given: given if isinstance(given, list) else [given]),
    Field(min_length=1, max_length=2),
]
PHASES = {"unit": 4, "subsystem": 2.5, "system": 1, "operation": 0.35}
TEAMS = {"high": 0.4, "average": 1, "low": 2.5}
MATURITIES = {1: 1.5, 2: 1, 3: 0.4, 4: 0.1, 5: 0.05}
# The chance with which a plan's band, and its cautious time to a density, must hold.
SURE = 0.95
# Code in assembly language has this share more defects.
ASSEMBLY = 0.4
# Curves run this far past the last target, or with no target for so many time constants.
PAST_TARGET, TIME_CONSTANTS, CURVE_POINTS = 1.25, 4, 201


class Density(Settings):
    """Defects in a thousand lines. With the default factors it is the `baseline`."""

    baseline: Range
    phase: Literal["unit", "subsystem", "system", "operation"] = "system"
    team: Literal["high", "average", "low"] = "average"
    maturity: Whole = Field(2, ge=1, le=5)
    assembly: Probability = 0
    volatility: Positive = 1

    @property
    def factors(self) -> dict[str, float]:
        return {
            "phase": PHASES[self.phase],
            "team": TEAMS[self.team],
            "maturity": MATURITIES[self.maturity],
            "structure": 1 + ASSEMBLY * self.assembly,
            "volatility": self.volatility,
        }

    @property
    def bounds(self) -> list[float]:
        return [bound(self.baseline) * math.prod(self.factors.values()) for bound in (min, max)]


class Program(Settings):
    kloc: Positive
    instructions_per_second: Positive
    instructions_per_line: Positive = 2.5
    exposure_ratio: Positive = 4e-7

    @property
    def decay(self) -> float:
        """b1: the fault exposure ratio, over the time to execute each instruction once."""
        instructions = 1000 * self.kloc * self.instructions_per_line
        return self.exposure_ratio * self.instructions_per_second / instructions


class Observed(Settings):
    """Failures in each of some equal intervals, whose length is in seconds."""

    counts: list[Annotated[Whole, Field(ge=0)]]
    interval: Positive = 3600

    def line(self) -> tuple[float, float]:
        """Return b0 and b1, from a straight line through the log intensity at mid-interval."""
        if len(self.counts) < 2 or not all(self.counts):
            raise InputError(
                "observed.counts: a line through their logarithms needs two or more, none of them "
                "0. Merge intervals, or use `faultbed fit`."
            )
        middles = (np.arange(len(self.counts)) + 0.5) * self.interval
        line = scipy.stats.linregress(middles, np.log(np.array(self.counts, float) / self.interval))
        if line.slope * middles[-1] > -1e-9:
            raise InputError("observed.counts: they do not fall, so they give no time to a target.")
        return math.exp(line.intercept) / -line.slope, -float(line.slope)


class Target(Settings):
    density: Positive | None = None
    intensity: Positive | None = None


class PlanCase(Record):
    """An exponential model: b0 exp(-b1 t) defects are left after t seconds of testing."""

    case: str
    b0: float
    b1: float
    time_to_density: Number | None = None
    time_to_density_95: Number | None = None
    time_to_intensity: Number | None = None


class PlanSummary(Record):
    density: list[float] | None = None
    factors: dict[str, float] = Field({})
    cases: list[PlanCase]


class Plan(SettingsFile):
    title: str | None = None
    density: Density | None = None
    program: Program | None = None
    observed: Observed | None = None
    target: Target = Target()

    @model_validator(mode="after")
    def _sufficient(self) -> Self:
        if not (self.density or self.observed):
            raise SettingError("density", "give [density] or [observed]. See `faultbed init plan`.")
        if self.target.density and not self.program:
            raise SettingError("target.density", "it needs the size and speed in [program].")
        if self.target.intensity and not (self.program or self.observed):
            raise SettingError("target.intensity", "it needs [program] or [observed].")
        return self

    def work_out(self) -> tuple[PlanSummary, dict[str, pd.DataFrame]]:
        cases = []
        if self.density and self.program:
            low, high = self.density.bounds
            named = {"planned": low} if low == high else {"low": low, "high": high}
            kloc, decay = self.program.kloc, self.program.decay
            cases = [self._case(name, density * kloc, decay) for name, density in named.items()]
        if self.observed:
            cases.append(self._case("observed", *self.observed.line()))
        summary = PlanSummary(cases=cases)
        if density := self.density:
            summary = PlanSummary(density=density.bounds, factors=density.factors, cases=cases)
        if not cases:
            return summary, {}
        table = pd.DataFrame([case.as_dict() for case in cases])
        end = PAST_TARGET * table.filter(like="time").to_numpy(float).max(initial=0)
        times = np.linspace(0, end or TIME_CONSTANTS / table["b1"].min(), CURVE_POINTS)
        curves = []
        for case in cases:
            left = case.b0 * np.exp(-case.b1 * times)
            fewest, most = scipy.stats.poisson.interval(SURE, left)
            columns = {"defects": left, "low": fewest, "high": most, "intensity": case.b1 * left}
            curves.append(pd.DataFrame({"case": case.case, "time": times, **columns}))
        return summary, {"cases": table, "curves": pd.concat(curves, ignore_index=True)}

    def _case(self, name: str, b0: float, b1: float) -> PlanCase:
        """Work out the times from the start of testing. The defects left are Poisson."""
        left = {}
        if self.target.density and self.program:
            allowed = self.target.density * self.program.kloc
            left["time_to_density"] = allowed
            left["time_to_density_95"] = float(gammainccinv(math.floor(allowed + 1e-9) + 1, SURE))
        if self.target.intensity:
            left["time_to_intensity"] = self.target.intensity / b1
        times = {key: max(math.log(b0 / defects) / b1, 0) for key, defects in left.items()}
        return PlanCase(case=name, b0=b0, b1=b1, **times)
