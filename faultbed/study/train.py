"""The job behind `faultbed train`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from faultbed.analysis.forecast.forecaster import Forecaster
from faultbed.analysis.forecast.training.examples import TrainingCheckpoint, TrainingProgram
from faultbed.analysis.forecast.training.logs import LIFE_CYCLES, NO_LIFE_CYCLES
from faultbed.analysis.forecast.training.trainer import train
from faultbed.results.studies import StudyResult
from faultbed.study.dataset.histories import StoredHistories
from faultbed.study.summaries.errors import is_known
from faultbed.support.arrays import Floats
from faultbed.support.errors import InputError
from faultbed.support.notebook_progress import IN_NOTEBOOKS
from faultbed.support.progress import Progress

StudySource = StudyResult | str | Path

HISTORIES, FEWEST_HISTORIES, MOST_HISTORIES = 100_000, 1_000, 5_000_000


def train_forecaster(
    studies: StudySource | Sequence[StudySource],
    *,
    histories: int = HISTORIES,
    tidy: bool = False,
    intensity: bool = False,
    life_cycles: bool = False,
    seed: int = 1,
    progress: Progress = IN_NOTEBOOKS,
) -> Forecaster:
    """Train a forecaster of further failures on the campaigns of your own studies.

    faultbed comes with a trained forecaster. Train your own if your projects are unlike those that
    it has learnt from. Training cuts each history from a campaign at a random moment, and fits a
    small neural network to the failures that came afterwards. `docs/forecasts.md` explains the
    method.

    Parameters
    ----------
    studies : str, Path, StudyResult or a list of them
        The studies to learn from, as their folders or as the results that `run_study` returned.
        Together they should have 1,000 campaigns or more.
    histories : int, default 100,000
        How many histories to cut from the campaigns, from 1,000 to 5,000,000. A forecaster needs
        20,000 or more to be trained well.
    tidy : bool, default False
        By default, most histories are made as untidy as real logs are, with such things as slow
        starts, bursts and new code. Pass True to leave the campaigns as they were run.
    intensity : bool, default False
        Pass True to teach it the true failure intensity too, as the built-in one was taught. A
        quarter of the histories then end at one of the studies' checkpoints.
    life_cycles : bool, default False
        Pass True to give some histories the course of a real project, as the built-in one had: a
        release whose use rises and dies away, or a test phase that has idle spells and late surges.
    seed : int, default 1
        Decides how the histories are cut, and the network's first weights.
    progress : Progress, optional
        Receives each stage. By default, only a notebook shows anything: a bar.

    Returns
    -------
    Forecaster
        Pass it to `forecast`, or keep it with its method `save`.

    Raises
    ------
    InputError
        If one of `studies` is not a study, if `histories` is out of range, if both `tidy` and
        `life_cycles` are given, or if hardly any campaign has three failures to learn from.

    Warns
    -----
    FaultbedWarning
        If there are too few campaigns or histories, or if some campaigns were stopped by
        `testing.failures` or `testing.target`, which can bias the forecaster.

    Examples
    --------
    This is far too little to learn from, and it gives warnings, but it shows the steps.

    >>> import faultbed
    >>> study = {
    ...     "program": {"statements": 30},
    ...     "faults": {"count": 10, "exposure": 0.02},
    ...     "testing": {"runs": 100},
    ...     "debugger": {"removed": 1.0},
    ...     "graph": {"inputs": 1000},
    ...     "study": {"method": "matrix", "programs": 1, "replications": 20, "models": []},
    ... }
    >>> result = faultbed.run_study(study, "my-study", workers=1)
    >>> forecaster = faultbed.train_forecaster(result, histories=1000)
    >>> data = faultbed.FailureData.from_times([3, 8, 14, 25, 41], end=50)
    >>> further = faultbed.forecast(data, period=50, forecaster=forecaster).further_failures
    >>> bool(further.low <= further.median <= further.high)
    True
    """
    is_whole = isinstance(histories, int | np.integer)
    if not (is_whole and FEWEST_HISTORIES <= histories <= MOST_HISTORIES):
        raise InputError(
            f"histories: must be a whole number from {FEWEST_HISTORIES:,} to {MOST_HISTORIES:,}, "
            f"not {histories}."
        )
    if tidy and life_cycles:
        raise InputError("life_cycles: it adds untidiness, so it cannot go with tidy.")
    given = studies if isinstance(studies, Sequence) and not isinstance(studies, str) else [studies]
    programs = [program for study in given for program in programs_of(study, intensity)]
    if not programs:
        raise InputError("studies: there is no finished campaign to learn from.")
    shares = LIFE_CYCLES if life_cycles else NO_LIFE_CYCLES
    return train(programs, histories, seed, tidy, shares, progress)


def programs_of(study: StudySource, with_checkpoints: bool = False) -> list[TrainingProgram]:
    """Read a study's failure times, grouped by program and by cell."""
    stored = StoredHistories(study)
    columns = ["campaign", "cell", "program_seed", "runs", "stopped_by"]
    campaigns = stored.table("campaigns", columns).dropna()
    failures = stored.table("failures", ["campaign", "run"]).to_numpy(np.int64)
    numbers = failures[:, 0].copy()

    def times_of(rows: pd.DataFrame) -> Iterator[Floats]:
        for campaign, runs in zip(rows["campaign"], rows["runs"], strict=True):
            first, last = numbers.searchsorted([campaign, campaign + 1])
            yield failures[first:last, 1] / runs

    programs, checkpoints = [], _checkpoints_by_seed(stored) if with_checkpoints else {}
    for seed, rows in campaigns.groupby("program_seed", sort=False):
        cells = [list(times_of(of_a_cell)) for _, of_a_cell in rows.groupby("cell")]
        stops_early = bool((rows["stopped_by"] != "runs").any())
        programs.append(TrainingProgram(cells, stops_early, checkpoints.get(seed, ())))
    return programs


def _checkpoints_by_seed(stored: StoredHistories) -> Mapping[object, list[TrainingCheckpoint]]:
    """Return the checkpoints that have a failure before them, and a true MTTF."""
    points, by_seed = stored.points, defaultdict[object, list[TrainingCheckpoint]](list)
    # A log shows only the failures that are noticed. The first release did not store their rate.
    truths = points.get("true_noticed_intensity", points["true_intensity"]).to_numpy()
    seeds = points["program_seed"].to_numpy()
    is_usable = is_known(points, "true_intensity") & (points["failures"] > 0)
    for place in np.flatnonzero(is_usable).tolist():
        end = stored.ends[place]
        checkpoint = TrainingCheckpoint(stored.times(place) / end, truths[place] * end)
        by_seed[seeds[place]].append(checkpoint)
    return by_seed
