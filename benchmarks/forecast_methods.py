"""Three ways to learn a forecast, from the same histories, and scored on other programs' histories.

The score is the quantile loss of log(1 + failures), over five quantiles. Lower is better.
"""

import sys
from pathlib import Path

import numpy as np
from measuring import target
from scipy.spatial import cKDTree
from sklearn.ensemble import HistGradientBoostingRegressor

from faultbed.analysis.forecast.familiarity import Familiarity
from faultbed.analysis.forecast.forecaster import Forecaster, Scaling, predict_future
from faultbed.analysis.forecast.training.descent import fit_network
from faultbed.analysis.forecast.training.examples import PERIODS, draw_logs, examples_of
from faultbed.study.train import programs_of

sys.path.insert(0, str(Path(__file__).parents[1] / "training"))
from studies import run_studies

TRAINED_ON, TESTED_ON = 200_000, 6_000
SHARES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
ROWS_FOR_A_HISTORY, TREES, LEAVES = 3, 300, 63
NEIGHBOURS = 200


def logs_of(folders, count):
    programs = [program for folder in folders.values() for program in programs_of(folder)]
    return (log for _, log in draw_logs(programs, count, seed=1))


def steady(examples):
    """log(1 + failures) at the recent rate. The trees and the neighbours forecast the change."""
    return np.log1p(examples.rates[:, None] * PERIODS)


def by_network(train, test, logs):
    scaling = Scaling.of(train.features)
    inputs = scaling.inputs(train.features)
    layers, familiarity = fit_network(inputs, train, seed=1), Familiarity.of(train.traits, inputs)
    forecaster = Forecaster(len(inputs), PERIODS[-1], scaling, layers, familiarity)
    counts = []
    for log in logs:
        scenarios = predict_future(forecaster, log.data).scenarios
        periods = PERIODS * log.data.end
        counts.append([[scenarios.count(share, period) for share in SHARES] for period in periods])
    return np.log1p(counts)


def by_trees(train, test, logs):
    def table(examples, rows, columns):
        given = examples.features[rows], PERIODS[columns], steady(examples)[rows, columns]
        return np.column_stack(given)

    rows, columns = np.nonzero(~np.isnan(train.counts))
    chosen = np.random.default_rng(1).permutation(len(rows))[: ROWS_FOR_A_HISTORY * TRAINED_ON]
    rows, columns = rows[chosen], columns[chosen]
    changes = (np.log1p(train.counts) - steady(train))[rows, columns]
    asked, answers = table(test, *np.indices(test.counts.shape).reshape(2, -1)), []
    for share in SHARES:
        trees = HistGradientBoostingRegressor(
            loss="quantile", quantile=share, max_iter=TREES, max_leaf_nodes=LEAVES, random_state=1
        )
        trees.fit(table(train, rows, columns), changes)
        answers.append(trees.predict(asked).reshape(test.counts.shape) + steady(test))
    return np.dstack(answers)


def by_neighbours(train, test, logs):
    """Nearness is that of a linear forecast, and of its likely error (Fearnhead and Prangle)."""
    changes, answers = np.log1p(train.counts) - steady(train), []
    known, asked = (np.column_stack([np.ones(len(e.rates)), e.features]) for e in (train, test))
    for column, change in enumerate(changes.T):
        features, change = known[~np.isnan(change)], change[~np.isnan(change)]
        centre = np.linalg.lstsq(features, change)[0]
        spread = np.linalg.lstsq(features, abs(change - features @ centre))[0]
        directions = np.column_stack([centre, 2 * spread, np.eye(len(centre))[1] / 10])
        _, nearest = cKDTree(features @ directions).query(asked @ directions, NEIGHBOURS)
        answers.append(np.quantile(change[nearest], SHARES, axis=1).T + steady(test)[:, [column]])
    return np.stack(answers, axis=1)


def loss_of(name, quantiles, counts):
    """It also prints how often the answers contradict each other."""
    quantiles, known = np.log1p(np.round(np.expm1(np.maximum(quantiles, 0)))), ~np.isnan(counts)
    errors = (np.log1p(counts)[..., None] - quantiles)[known]
    loss = np.mean(np.maximum(SHARES * errors, (SHARES - 1) * errors))
    falls = [np.any(np.diff(quantiles, axis=axis) < 0, axis=(1, 2)) for axis in (1, 2)]
    print(
        f"  {name:<20} loss {loss:.4f}; in {np.mean(falls[0] | falls[1]):.1%} of the histories, "
        "an answer falls as the period or the quantile rises",
        flush=True,
    )
    return loss


if __name__ == "__main__":
    train = examples_of(logs_of(run_studies(seed=1), TRAINED_ON))
    logs = list(logs_of(run_studies(seed=2, share=0.5), TESTED_ON))
    test = examples_of(logs)
    methods = {"network": by_network, "quantile trees": by_trees, "neighbours": by_neighbours}
    losses = {
        name: loss_of(name, by(train, test, logs), test.counts) for name, by in methods.items()
    }
    for name in ("quantile trees", "neighbours"):
        target(f"loss: {name} ÷ the network", losses[name] / losses["network"], at_least=1)
