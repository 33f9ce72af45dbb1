"""Examples to learn from: what a log showed, beside what followed or what was true."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from faultbed.analysis.forecast.features import describe
from faultbed.analysis.forecast.network import Numbers
from faultbed.analysis.forecast.training.logs import (
    NO_LIFE_CYCLES,
    LifeCycles,
    LogMaker,
    TrainingLog,
)
from faultbed.support.arrays import Floats
from faultbed.support.errors import InputError
from faultbed.support.progress import Advance, ignore
from faultbed.support.random_streams import array_draws

FEWEST_FAILURES = 3
# If so many cuts in a row leave too few failures, the study has next to none.
MOST_TRIES = 2_000
PERIODS = np.array([0.02, 0.05, 0.12, 0.25, 0.5, 1, 2, 3.3, 5])
"""The periods over which further failures are counted, in lengths of the test so far."""


class TrainingCheckpoint(NamedTuple):
    """A campaign up to a moment whose truth is known. Its time is in shares of that length."""

    times: Floats
    intensity: float


class TrainingProgram(NamedTuple):
    """One program's campaigns, by cell. A campaign is its failure times, as shares of its runs.

    `stops_early` is whether any campaign was ended by its failures, and not by its number of runs.
    """

    cells: list[list[Floats]]
    stops_early: bool
    checkpoints: Sequence[TrainingCheckpoint] = ()


class TrainingExamples(NamedTuple):
    """Examples, one to a row. `counts` has a column for each of the `PERIODS`.

    `intensities` are the true ones, in failures for each length of the test. NaN means unknown.
    """

    rates: Numbers
    features: Numbers
    traits: Numbers
    counts: Numbers
    intensities: Numbers


def draw_logs(
    programs: Sequence[TrainingProgram],
    count: int,
    seed: int,
    tidy: bool = False,
    life_cycles: LifeCycles = NO_LIFE_CYCLES,
) -> Iterator[tuple[int, TrainingLog]]:
    """Yield logs with their programs' indices. Programs are equally likely, as are their cells."""
    generator = array_draws(seed, "logs")
    maker = LogMaker(generator, tidy, life_cycles)
    for _ in range(count):
        for _ in range(MOST_TRIES):
            place = int(generator.integers(len(programs)))
            cells = programs[place].cells
            log = maker.make(cells[generator.integers(len(cells))])
            if log.data.failures >= FEWEST_FAILURES and log.known >= PERIODS[0]:
                yield place, log
                break
        else:
            raise InputError(
                f"study: hardly any of its campaigns has {FEWEST_FAILURES} failures before its "
                "end, so there is nothing to learn from. Raise testing.runs or faults.count."
            )


def draw_checkpoints(
    programs: Sequence[TrainingProgram], count: int, seed: int
) -> Iterator[TrainingLog]:
    """Yield logs that end at a checkpoint. Their clocks are left alone, so the truth holds."""
    generator = array_draws(seed, "checkpoints")
    maker = LogMaker(generator, tidy=True)
    choices = [program.checkpoints for program in programs if program.checkpoints]
    for place in generator.integers(len(choices), size=count):
        times, intensity = choices[place][generator.integers(len(choices[place]))]
        yield maker.logged(times, end=1)._replace(intensity=intensity)


def examples_of(logs: Iterable[TrainingLog], advance: Advance = ignore) -> TrainingExamples:
    rows = []
    for log in logs:
        counts = np.where(log.known >= PERIODS, log.future.searchsorted(PERIODS, "right"), np.nan)
        rows.append((*describe(log.data), counts, log.intensity))
        advance(1)
    return TrainingExamples(*(np.array(column, np.float32) for column in zip(*rows, strict=True)))
