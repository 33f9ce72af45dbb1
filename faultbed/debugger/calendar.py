"""The `[calendar]` table: a project's days, with their effort, deliveries and testers' areas."""

import datetime
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from faultbed.generator.spec import apportion
from faultbed.harness.inputs.usage import Stays
from faultbed.support.arrays import Counts, Words
from faultbed.support.random_streams import Draws, rounded
from faultbed.support.settings import Probability, SettingError, Settings, Whole

MAX_DAYS, MAX_TESTERS, LATEST_YEAR = 10_000, 100, 2200
SATURDAY = 5
# The correlation between the logarithms of one day's effort and the next's.
PERSISTENCE = 0.5
# The last delivery comes after this share of the days, so that it too gets some testing.
LAST_DELIVERY = 0.75
EXTREME_SHARE = 1e-3


def _date(value: object) -> object:
    try:
        return datetime.date.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(f"expected a date such as 2025-01-06, not {value}.") from None


class CalendarSpec(Settings):
    """The `[calendar]` table. `docs/calendar.md` explains each key."""

    start: Annotated[datetime.date, BeforeValidator(_date)] = datetime.date(2025, 1, 6)
    days: Whole = Field(40, ge=1, le=MAX_DAYS)
    weekends: bool = False
    effort_spread: float = Field(1, ge=0, le=3)
    deliveries: Whole = Field(4, ge=0, le=MAX_DAYS)
    delivered: Probability = 0.5
    testers: Whole = Field(2, ge=1, le=MAX_TESTERS)
    stay: Whole = Field(3, ge=0, le=MAX_DAYS)
    area_parts: Whole = Field(3, ge=1, le=1000)

    @model_validator(mode="after")
    def _can_be_kept(self) -> Self:
        if self.deliveries >= self.days:
            raise SettingError(
                "deliveries",
                f"each needs a day of its own after the first, so with calendar.days = {self.days} "
                f"it can be at most {self.days - 1}, not {self.deliveries}.",
            )
        if not 1900 <= self.start.year <= LATEST_YEAR:
            raise SettingError("start", f"the year must be from 1900 to {LATEST_YEAR}.")
        return self


@dataclass(frozen=True)
class Calendar:
    """The working days of one campaign. `ends` has the runs that are done by the end of each."""

    spec: CalendarSpec
    seed: int
    dates: list[datetime.date]
    ends: Counts

    @classmethod
    def draw(cls, spec: CalendarSpec, runs: int, seed: int) -> Self:
        dates, date = list[datetime.date](), spec.start
        while len(dates) < spec.days:
            if spec.weekends or date.weekday() < SATURDAY:
                dates.append(date)
            date += datetime.timedelta(days=1)
        return cls(spec, seed, dates, np.cumsum(apportion(runs, _efforts(spec, seed))))

    def deliveries(self, faults: pd.DataFrame) -> dict[int, tuple[int, ...]]:
        """Return the faults that arrive during testing, by the run after which they do."""
        parts = _parts(faults, self.spec.deliveries)
        spec, names = self.spec, list(dict.fromkeys(parts.values()))
        if not spec.deliveries:
            return {}
        late = Draws(self.seed, "deliveries").shuffled(names)[: round(spec.delivered * len(names))]
        arrivals: dict[int, tuple[int, ...]] = {}
        for delivery in range(spec.deliveries):
            day = math.ceil(LAST_DELIVERY * (spec.days - 1) * (delivery + 1) / spec.deliveries)
            run, brought = int(self.ends[day - 1]), set(late[delivery :: spec.deliveries])
            arriving = tuple(fault for fault, part in parts.items() if part in brought)
            if arriving and run < self.ends[-1]:
                arrivals[run] = arrivals.get(run, ()) + arriving
        return arrivals

    def stays(self) -> Stays | None:
        """Return the testers' stays. They take runs in turn, and change area at random times."""
        spec = self.spec
        if not spec.stay:
            return None
        moves = [self._moves(tester) for tester in range(spec.testers)]

        def number_of(indices: Words) -> Words:
            runs = indices.astype(np.int64)
            numbers = runs % spec.testers
            for tester, its_moves in enumerate(moves):
                its_own = runs % spec.testers == tester
                numbers[its_own] += spec.testers * its_moves.searchsorted(runs[its_own], "right")
            return numbers.astype(np.uint64)

        return Stays(number_of, spec.area_parts)

    def log(self, failure_runs: Sequence[int], end: int) -> Iterator[tuple[str, int, int]]:
        """Yield each day's date, failures and runs, up to the run at which testing ended."""
        days = len(self.dates) if end == self.ends[-1] else int(self.ends.searchsorted(end)) + 1
        ends = np.minimum(self.ends[:days], end)
        failures = np.diff(np.searchsorted(failure_runs, ends, "right"), prepend=0)
        dates = (date.isoformat() for date in self.dates[:days])
        return zip(dates, failures.tolist(), np.diff(ends, prepend=0).tolist(), strict=True)

    def _moves(self, tester: int) -> Counts:
        """Return the runs after which a tester changes area. Each morning has one chance."""
        draws = Draws(self.seed, "stays", tester)
        return self.ends[[draws.chance(1 / self.spec.stay) for _ in self.dates]]


def _parts(faults: pd.DataFrame, deliveries: int) -> dict[int, str]:
    """Return each fault's unit of delivery: its function or file if there are enough, or itself."""
    columns = (name for name in ("function", "file") if name in faults)
    column = next((name for name in columns if faults[name].nunique() > deliveries), "fault")
    return dict(zip(faults["fault"].tolist(), map(str, faults[column]), strict=True))


def _efforts(spec: CalendarSpec, seed: int) -> list[float]:
    """Return each day's effort, which is lognormal and correlated with the day before."""
    draws, efforts, score = Draws(seed, "effort"), list[float](), 0.0
    for _ in range(spec.days):
        fresh = NormalDist().inv_cdf(EXTREME_SHARE + (1 - 2 * EXTREME_SHARE) * draws.uniform())
        score = PERSISTENCE * score + math.sqrt(1 - PERSISTENCE**2) * fresh if efforts else fresh
        efforts.append(rounded(math.exp(spec.effort_spread * score)))
    return efforts
