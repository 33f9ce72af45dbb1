"""Trains a forecaster, from campaigns to weights."""

import itertools
from collections.abc import Sequence

import numpy as np

from faultbed.analysis.forecast.familiarity import Familiarity
from faultbed.analysis.forecast.forecaster import Forecaster, Scaling
from faultbed.analysis.forecast.forecasts import ENOUGH_HISTORIES, roughly_trained
from faultbed.analysis.forecast.training.descent import fit_network, steps_for
from faultbed.analysis.forecast.training.examples import (
    PERIODS,
    TrainingProgram,
    draw_checkpoints,
    draw_logs,
    examples_of,
)
from faultbed.analysis.forecast.training.logs import LifeCycles
from faultbed.support.errors import warn
from faultbed.support.progress import Progress
from faultbed.support.text import counted

# With fewer, the network learns the campaigns by heart.
ENOUGH_CAMPAIGNS = 1_000
# A period is within a forecaster's range if this share of its histories went on for so long.
SEEN_ENOUGH = 0.05
# This share of the histories end at a checkpoint, and teach the true intensity.
WITH_THE_TRUTH = 0.25


def train(
    programs: Sequence[TrainingProgram],
    histories: int,
    seed: int,
    tidy: bool,
    life_cycles: LifeCycles,
    progress: Progress,
) -> Forecaster:
    for warning in _warnings(programs, histories):
        warn(warning)
    has_truth = any(program.checkpoints for program in programs)
    with_a_future = histories - round(WITH_THE_TRUTH * histories) * has_truth
    logs = itertools.chain(
        (log for _, log in draw_logs(programs, with_a_future, seed, tidy, life_cycles)),
        draw_checkpoints(programs, histories - with_a_future, seed),
    )
    examples = examples_of(logs, progress.stage("Cutting histories", histories))
    scaling = Scaling.of(examples.features)
    inputs = scaling.inputs(examples.features)
    layers = fit_network(inputs, examples, seed, progress.stage("Learning", steps_for(histories)))
    is_seen = np.mean(~np.isnan(examples.counts[:with_a_future]), axis=0) >= SEEN_ENOUGH
    familiarity = Familiarity.of(examples.traits[:with_a_future], inputs[:with_a_future])
    return Forecaster(int(histories), float(PERIODS[is_seen].max()), scaling, layers, familiarity)


def _warnings(programs: Sequence[TrainingProgram], histories: int) -> list[str]:
    warnings, campaigns = [], sum(len(cell) for program in programs for cell in program.cells)
    if campaigns < ENOUGH_CAMPAIGNS:
        warnings.append(
            f"With {counted(campaigns, 'campaign')} to learn from, the forecaster's intervals may "
            f"be too narrow. Raise study.replications until there are {ENOUGH_CAMPAIGNS:,} or more."
        )
    if histories < ENOUGH_HISTORIES:
        warnings.append(roughly_trained(histories))
    if any(program.stops_early for program in programs):
        warnings.append(
            "Some campaigns were stopped by their failures, so their lengths tell of what was to "
            "come, and the forecaster may be biased. Leave out testing.failures and testing.target."
        )
    return warnings
