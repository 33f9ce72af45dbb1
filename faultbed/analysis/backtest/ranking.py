"""Ranks the models by scoring them all on the same steps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from faultbed.analysis.backtest.combined import (
    BASELINE,
    COMBINED,
    Combined,
    Committee,
    weighted_median,
)
from faultbed.analysis.backtest.prequential import checkpoints, predicted_totals
from faultbed.analysis.backtest.recalibration import Scored
from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.fit import Fit, Method, fit
from faultbed.analysis.models import DISTINCT, find_model
from faultbed.analysis.models.base import Model
from faultbed.analysis.numerics import quiet
from faultbed.analysis.statistics.gap_tests import distance_from_uniform
from faultbed.support.arrays import Floats
from faultbed.support.progress import Advance, ignore


@dataclass(frozen=True)
class Backtest:
    """How well each model predicted each step from the earlier ones, as in `Assessment.backtest`.

    A step is one failure, or one interval of counts. Beside the models there are "recent-rate",
    which takes the rate of the last ten failures to go on, and "combined", which is a mixture of
    them all. The manual's page on fitting explains the scores.

    Attributes
    ----------
    scores : pandas.DataFrame
        A row for each model, with the best `log_score` first. The other columns are
        `recalibrated_log_score`, `u_distance`, `u_p_value`, `y_distance`, `average_error`,
        `average_bias`, `fallbacks`, and the model's final `weight` in the mixture.
    steps : pandas.DataFrame
        A row for each `model` and `step`, with that step's `log_score` and its values `u` and `y`
        for the u-plot and the y-plot.
    combined : Combined
        The mixture at the end of the data, which answers questions as a `Curve` does.
    """

    scores: pd.DataFrame
    steps: pd.DataFrame
    combined: Combined


@quiet
def backtest(
    data: FailureData,
    models: Sequence[str | Model] = DISTINCT,
    *,
    method: Method = "likelihood",
    advance: Advance = ignore,
    fits: Mapping[str, Fit] | None = None,
) -> Backtest:
    """Score each model that can use this form of data, by the rules in `docs/fitting.md`.

    `fits` are those of the models to the whole data, if the caller has them already.
    """
    chosen = [find_model(model) for model in models]
    committee = Committee(data, chosen, method, advance)
    stages, records, weights = committee.stages, committee.records, committee.weights
    mixture = committee.scored.mixed(weights[:-1])
    totals = np.column_stack([predicted_totals(data, record) for record in records.values()])
    at_checkpoints = weights[np.array(checkpoints(stages)) - stages.start]
    medians = np.array(list(map(weighted_median, totals, at_checkpoints)))

    scores = []
    for (name, record), total, weight in zip(records.items(), totals.T, weights[-1], strict=True):
        judged = _score_row(name, record.raw, record.recalibrated, total / data.failures - 1)
        fallbacks = 0 if name == BASELINE else record.curves.count(None)
        scores.append(judged | {"fallbacks": fallbacks, "weight": weight})
    judged = _score_row(COMBINED, mixture, mixture, medians / data.failures - 1)
    scores.append(judged | {"fallbacks": 0})
    forecasts = {name: record.raw for name, record in records.items()} | {COMBINED: mixture}
    steps = []
    for name, scored in forecasts.items():
        plots = {"u": -np.expm1(scored.log_survival), "y": y_plot(scored.log_survival)}
        columns = {"model": name, "step": np.array(stages) + 1, "log_score": scored.log_score}
        steps.append(pd.DataFrame(columns | plots))
    fits = fits or {model.name: fit(data, model, method=method) for model in chosen}
    combined = committee.forecast(data, fits)
    assert combined
    table = pd.DataFrame(scores).set_index("model").sort_values("log_score", ascending=False)
    return Backtest(table, pd.concat(steps, ignore_index=True), combined)


def y_plot(log_survival: Floats) -> Floats:
    """Return the running share of Σ -log(1 - u), which leaves the diagonal if the errors drift."""
    running: Floats = np.cumsum(log_survival) / log_survival.sum()
    return running


def _score_row(name: str, raw: Scored, recalibrated: Scored, errors: Floats) -> dict[str, object]:
    u_distance = distance_from_uniform(-np.expm1(raw.log_survival))
    shares = y_plot(raw.log_survival)[:-1]
    y_distance = distance_from_uniform(shares) if len(shares) else math.nan
    return {
        "model": name,
        "log_score": raw.log_score.sum(),
        "recalibrated_log_score": recalibrated.log_score.sum(),
        "u_distance": u_distance,
        "u_p_value": float(scipy.stats.kstwo.sf(u_distance, len(raw.log_survival))),
        "y_distance": y_distance,
        "average_error": np.mean(abs(errors)),
        "average_bias": np.mean(errors),
    }
