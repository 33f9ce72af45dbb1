"""Trains a forecaster, from campaigns to weights."""

from collections.abc import Sequence

import numpy as np

from faultbed.analysis.forecast.familiarity import Familiarity
from faultbed.analysis.forecast.forecaster import Forecaster, Scaling
from faultbed.analysis.forecast.forecasts import ENOUGH_HISTORIES, roughly_trained
from faultbed.analysis.forecast.training.descent import fit_network, steps_for
from faultbed.analysis.forecast.training.examples import (
    PERIODS,
    TrainingProgram,
    draw_logs,
    examples_of,
)
from faultbed.support.errors import warn
from faultbed.support.progress import Progress
from faultbed.support.text import counted

# With fewer, the network learns the campaigns by heart.
ENOUGH_CAMPAIGNS = 1_000
# A period is within a forecaster's range if this share of its histories went on for so long.
SEEN_ENOUGH = 0.05


def train(
    programs: Sequence[TrainingProgram], histories: int, seed: int, tidy: bool, progress: Progress
) -> Forecaster:
    for warning in _warnings(programs, histories):
        warn(warning)
    logs = (log for _, log in draw_logs(programs, histories, seed, tidy))
    examples = examples_of(logs, progress.stage("Cutting histories", histories))
    scaling = Scaling.of(examples.features)
    inputs = scaling.inputs(examples.features)
    layers = fit_network(inputs, examples, seed, progress.stage("Learning", steps_for(histories)))
    is_seen = np.mean(~np.isnan(examples.counts), axis=0) >= SEEN_ENOUGH
    longest = float(PERIODS[is_seen].max())
    return Forecaster(
        int(histories), longest, scaling, layers, Familiarity.of(examples.traits, inputs)
    )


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
