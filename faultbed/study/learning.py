"""A study's data set as arrays, for training an estimator and testing it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from faultbed.analysis.data import FailureData, Floats
from faultbed.errors import InputError
from faultbed.harness.runner import Counts, Flags
from faultbed.results.studies import StudyResult
from faultbed.seeding import Draws
from faultbed.study.prefixes import Prefixes
from faultbed.study.summaries.errors import is_known

MOST_BINS = 1_000


@dataclass(frozen=True, eq=False)
class LabelledHistories:
    """Each array has a row for each checkpoint of each campaign.

    What was observed: `counts` has the failures in equal intervals up to `end`, and `times` has an
    array of the failure times for each row.

    The truth: `intensity`, `mttf`, the faults `remaining`, and the `further_failures` in the next
    `period`. The MTTF is infinite where nothing can fail, and NaN where failures are too rare to
    measure. The last two are NaN where the campaign ended too soon.

    `campaign` and `checkpoint` lead to the study's tables. Rows with one `program` belong together
    in any further split.
    """

    counts: Counts
    end: Floats
    times: list[Floats] = field(repr=False)
    intensity: Floats
    mttf: Floats
    remaining: Floats
    further_failures: Floats
    period: Floats
    campaign: Counts
    checkpoint: Floats
    program: Counts

    def __len__(self) -> int:
        return len(self.end)

    def data(self, row: int) -> FailureData:
        """As an estimator would be given it."""
        return FailureData.from_times(self.times[row], end=self.end[row])


class LearningSet(NamedTuple):
    train: LabelledHistories
    test: LabelledHistories


def learning_set(
    study: StudyResult | str | Path, *, test_share: float = 0.25, bins: int = 20, seed: int = 1
) -> LearningSet:
    """The observed prefixes and the true labels of a study, in two parts that share no program.

    `study` is a study's folder, or its result. `test_share` is the share of the programs that are
    kept for testing, which `seed` chooses. `bins` is the number of intervals in `counts`.
    """
    if not 0 <= test_share < 1:
        raise InputError(f"test_share: must be from 0 to below 1, not {test_share}.")
    if not (isinstance(bins, int | np.integer) and 1 <= bins <= MOST_BINS):
        raise InputError(f"bins: must be a whole number from 1 to {MOST_BINS:,}, not {bins}.")
    prefixes = Prefixes(study)
    programs = _programs(prefixes)
    count = len(np.unique(programs))
    if test_share and count < 2:
        raise InputError(
            "test_share: the study has only one program, and the two parts must not share one. "
            "Raise study.programs or study.samples, or pass test_share=0."
        )
    tested = min(max(round(test_share * count), 1), count - 1) if test_share else 0
    in_the_test = np.isin(programs, Draws(seed, "split").shuffled(range(1, count + 1))[:tested])
    counts = prefixes.counts(np.arange(1, bins + 1) / bins)
    train, test = (_part(prefixes, counts, programs, kept) for kept in (~in_the_test, in_the_test))
    return LearningSet(train, test)


def _programs(prefixes: Prefixes) -> Counts:
    """Cells that share a seed share code. A user's program is one, whatever its faults."""
    points, result = prefixes.points, prefixes.result
    names = points["program_seed"].astype(str).astype(object)
    if "cells" in result.tables:
        given = points["cell"].map(result.cells.set_index("cell")["subject"])
        names = names.mask(given.notna(), given)
    elif result.record.subjects:
        return np.ones(len(points), np.int64)
    return np.asarray(pd.factorize(names)[0] + 1)


def _part(prefixes: Prefixes, counts: Counts, programs: Counts, kept: Flags) -> LabelledHistories:
    points = prefixes.points[kept]

    def column(name: str) -> Floats:
        return points.reindex(columns=[name])[name].to_numpy(np.float64, na_value=np.nan)

    intensity = column("true_intensity")
    is_measured = is_known(points, "true_intensity") | (intensity == 0)
    with np.errstate(divide="ignore"):
        mttf = np.where(is_measured, 1 / intensity, np.nan)
    return LabelledHistories(
        counts=counts[kept],
        end=column("run"),
        times=[prefixes.times(place) for place in np.flatnonzero(kept).tolist()],
        intensity=intensity,
        mttf=mttf,
        remaining=column("true_remaining"),
        further_failures=column("true_further_failures"),
        period=column("period"),
        campaign=points["campaign"].to_numpy(np.int64),
        checkpoint=column("checkpoint"),
        program=programs[kept],
    )
