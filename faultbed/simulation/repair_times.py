"""Draws when detected faults are repaired (Gokhale, Lyu and Trivedi 1998, §3.1 and §3.2)."""

from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, field_serializer, field_validator, model_validator

from faultbed.simulation.formulas import Formula
from faultbed.simulation.rates import require_rate, vectorized
from faultbed.support.arrays import Values
from faultbed.support.errors import InputError
from faultbed.support.settings import Probability, SettingError, Settings, Whole, require_sum_of_one

RepairRate = Callable[[Values, Values], Values]
# Thinning needs a bound on the rate. Each cell of time has its own, a little above the rate there.
CELLS, MARGIN = 256, 1.05
MAX_TRIALS = 300_000


class RepairSpec(Settings):
    """The `repair` table of a scenario. `docs/simulation.md` explains each key."""

    form: Literal["constant", "per-fault", "rising", "decaying"] = "constant"
    rate: float | None = Field(None, ge=0)
    beta: float | None = Field(None, gt=0)
    formula: Any = None
    after_count: Whole = Field(1, ge=1)
    lag: float = Field(0, ge=0)
    start: float = Field(0, ge=0)
    p: Probability | None = None
    q: Probability = 0
    r: Probability = 0

    @field_validator("formula")
    @classmethod
    def _check_formula(cls, formula: object) -> object:
        if not callable(formula):
            Formula(str(formula), "tj")
        return formula

    @field_serializer("formula")
    def _serialize(self, formula: object) -> str | None:
        return None if formula is None else getattr(formula, "__qualname__", str(formula))

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.formula is not None and (self.rate is not None or self.form != "constant"):
            raise SettingError(
                "formula", "it takes the place of form and rate. Give one or the other."
            )
        needs_beta = self.form in ("rising", "decaying")
        if needs_beta != (self.beta is not None):
            raise SettingError(
                "beta", "the rising and decaying forms need it, and no other takes it."
            )
        require_sum_of_one(dict(zip("pqr", self.outcomes, strict=True)))
        return self

    @property
    def outcomes(self) -> tuple[float, float, float]:
        """The chances that an attempt changes the number of faults by −1, 0 and +1."""
        return max(1 - self.q - self.r, 0) if self.p is None else self.p, self.q, self.r

    def function(self) -> RepairRate:
        """Return the repair rate as a function of the time and the number j of faults pending."""
        if self.formula is not None:
            given = self.formula if callable(self.formula) else Formula(str(self.formula), "tj")
            return vectorized("repair.formula", given)
        if (rate := self.rate) is None:
            raise InputError(
                "repair.rate: give it, or a formula, or [reports] to estimate it from."
            )
        beta = self.beta or 0
        forms: dict[str, RepairRate] = {
            "constant": lambda t, j: rate,
            "per-fault": lambda t, j: rate * j,
            "rising": lambda t, j: -rate * np.expm1(-beta * t),
            "decaying": lambda t, j: rate * np.exp(-beta * t),
        }
        return vectorized("repair", forms[self.form])


def attempt_times(detected: Values, repair: RepairSpec, end: float, random: Generator) -> Values:
    """Draw the time at which each repair attempt ends, by thinning.

    With `after_count`, work starts when that many faults are pending, and goes on until none is.
    """
    rate = repair.function()
    ready = np.maximum(detected + repair.lag, repair.start)
    ready = np.hstack([ready, np.full((len(ready), 1), np.inf)])
    ceilings = _ceilings(rate, detected.shape[1], end)
    done = np.full(detected.shape, np.inf)
    row, now = np.arange(len(ready)), np.zeros(len(ready))
    arrived, served, cell = np.zeros((3, len(row)), int)
    working = np.zeros(len(row), bool)
    edges = np.linspace(0, end, CELLS + 1)[1:]
    for _ in range(MAX_TRIALS):
        pending, arrival, edge = arrived - served, ready[row, arrived], edges[cell]
        working = (working & (pending > 0)) | (pending >= repair.after_count)
        ceiling = ceilings[pending, cell] * working
        trial = now + random.exponential(size=len(row)) / ceiling
        now = np.minimum(trial, np.minimum(arrival, edge))
        tried = trial < np.minimum(arrival, edge)
        share = np.where(tried, rate(now, np.maximum(pending, 1)) / ceiling, 0)
        if (share > 1).any():
            raise InputError(
                f"repair.formula: the rate has too narrow a peak near t = {now[share > 1][0]:.4g}."
            )
        ended = random.random(len(row)) < share
        done[row[ended], served[ended]] = now[ended]
        arrived, served = arrived + (now == arrival), served + ended
        cell = cell + ((now == edge) & (now < arrival))
        row, now, arrived, served, cell, working = (
            each[cell < CELLS] for each in (row, now, arrived, served, cell, working)
        )
        if not len(row):
            return done
    raise InputError("repair: the rate explodes, or peaks too far above its usual level.")


def serve_in_turn(arrivals: Values, rate: float, random: Generator) -> tuple[Values, Values]:
    """Draw when one repairer, at a constant rate, starts and ends each repair."""
    work = random.exponential(size=arrivals.shape) / rate
    before = work.cumsum(axis=1) - work
    starts = before + np.maximum.accumulate(arrivals - before, axis=1)
    return starts, starts + work


def _ceilings(rate: RepairRate, most_pending: int, end: float) -> Values:
    """Return a bound on the rate, for each length of queue and cell of time."""
    pending, times = np.arange(1, most_pending + 1)[:, None], np.linspace(0, end, 2 * CELLS + 1)
    rates = rate(times, pending)
    for j in np.flatnonzero(~(np.isfinite(rates) & (rates >= 0)).all(axis=1)):
        require_rate("repair.formula", rates[j], times, f"j = {j + 1}")
    highest = np.maximum.reduce([rates[:, :-1:2], rates[:, 1::2], rates[:, 2::2]])
    return np.insert(MARGIN * highest, 0, 0, axis=0)
