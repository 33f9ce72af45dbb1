"""The job behind `faultbed train`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from faultbed.analysis.forecast.familiarity import Familiarity
from faultbed.analysis.forecast.forecaster import Forecaster, Scaling
from faultbed.analysis.forecast.forecasts import ENOUGH_HISTORIES, roughly_trained
from faultbed.results.studies import StudyResult
from faultbed.study.training.descent import descend, steps_for
from faultbed.study.training.examples import (
    PERIODS,
    TrainingProgram,
    draw_logs,
    examples_of,
    programs_of,
)
from faultbed.support.errors import InputError, warn
from faultbed.support.notebook_progress import IN_NOTEBOOKS
from faultbed.support.progress import Progress
from faultbed.support.text import counted

Study = StudyResult | str | Path

HISTORIES, FEWEST_HISTORIES, MOST_HISTORIES = 100_000, 1_000, 5_000_000
# With fewer, the network learns the campaigns by heart.
ENOUGH_CAMPAIGNS = 1_000
# A period is within a forecaster's range if this share of its histories went on for so long.
SEEN_ENOUGH = 0.05


def train_forecaster(
    studies: Study | Sequence[Study],
    *,
    histories: int = HISTORIES,
    tidy: bool = False,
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
    seed : int, default 1
        Decides how the histories are cut, and the network's first weights.
    progress : Progress, optional
        Where to report progress. By default there is a bar in a notebook, and silence elsewhere.

    Returns
    -------
    Forecaster
        Pass it to `forecast`, or keep it with its method `save`.

    Raises
    ------
    InputError
        If one of `studies` is not a study, if `histories` is out of range, or if hardly any
        campaign has three failures to learn from.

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
    given = studies if isinstance(studies, Sequence) and not isinstance(studies, str) else [studies]
    programs = [program for study in given for program in programs_of(study)]
    if not programs:
        raise InputError("studies: there is no finished campaign to learn from.")
    for doubt in _doubts(programs, histories):
        warn(doubt)
    logs = (log for _, log in draw_logs(programs, histories, seed, tidy))
    examples = examples_of(logs, progress.stage("Cutting histories", histories))
    scaling = Scaling.of(examples.features)
    inputs = scaling.inputs(examples.features)
    layers = descend(inputs, examples, seed, progress.stage("Learning", steps_for(histories)))
    is_seen = np.mean(~np.isnan(examples.counts), axis=0) >= SEEN_ENOUGH
    longest = float(PERIODS[is_seen].max())
    return Forecaster(
        int(histories), longest, scaling, layers, Familiarity.of(examples.traits, inputs)
    )


def _doubts(programs: Sequence[TrainingProgram], histories: int) -> list[str]:
    doubts, campaigns = [], sum(len(cell) for program in programs for cell in program.cells)
    if campaigns < ENOUGH_CAMPAIGNS:
        doubts.append(
            f"With {counted(campaigns, 'campaign')} to learn from, the forecaster's intervals may "
            f"be too narrow. Raise study.replications until there are {ENOUGH_CAMPAIGNS:,} or more."
        )
    if histories < ENOUGH_HISTORIES:
        doubts.append(roughly_trained(histories))
    if any(program.stops_early for program in programs):
        doubts.append(
            "Some campaigns were stopped by their failures, so their lengths tell of what was to "
            "come, and the forecaster may be biased. Leave out testing.failures and testing.target."
        )
    return doubts
