"""Measures how much predictions owe to the order of repair, and to the luck of single failures."""

import itertools
import math

import numpy as np
import pandas as pd

from faultbed.debugging_graph.full import DebuggingGraph
from faultbed.debugging_graph.predictions import PairedRates, PathRates, Predictor
from faultbed.debugging_graph.random_testing import RandomTesting
from faultbed.support.random_streams import Draws, array_draws

QUANTILES = {"least": 0, "low": 0.1, "median": 0.5, "high": 0.9, "most": 1}
TRIALS = 30
# Nine in ten single times to failure lie between these quantiles.
SINGLE_BOUNDS = (0.05, 0.95)


def spread_over_orders(
    rates: PairedRates, predictor: Predictor, count: int, *, likely: bool = False, seed: int = 1
) -> pd.DataFrame:
    """Return quantiles of each model's log10 ratio at each stage, over orders of repair.

    The orders are all of them, if there are no more than `count`, or else drawn at random: evenly,
    or with `likely` as random testing would find them.
    """
    graph, draws = rates.graph, Draws(seed, "any order")
    assert isinstance(graph, DebuggingGraph)
    if likely:
        orders = RandomTesting(graph).sample(count, seed).tolist()
    elif math.factorial(len(graph.faults)) <= count:
        orders = list(itertools.permutations(graph.faults))
    else:
        orders = [draws.shuffled(graph.faults) for _ in range(count)]
    table = predictor.predict(dict(enumerate(map(rates.along, orders))))
    ratios = table.groupby(["model", "stage"], sort=False)["log10_ratio"]
    columns = {name: ratios.quantile(share) for name, share in QUANTILES.items()}
    spread = pd.DataFrame({"orders": ratios.size(), "estimates": ratios.count(), **columns})
    return spread.reset_index()


def replicated_debugging(
    graph: DebuggingGraph, predictor: Predictor, replications: int, seed: int = 1
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Debug the same program again and again, as Nagel and Skrivan did.

    Each session draws its own order of repair, and its own time to failure at each stage. The first
    table describes those times. The second gives each model's error when it is shown one session,
    and when it is shown the average of `replications`, over `TRIALS` such experiments.
    """
    orders = RandomTesting(graph).sample(TRIALS * replications, seed)
    bits = 1 << np.searchsorted(graph.faults, orders)
    nodes = np.column_stack([np.zeros(len(bits), np.int64), np.cumsum(bits, axis=1)])
    rates = graph.counts()[nodes] / graph.inputs
    every_session_fails = np.logical_and.accumulate(rates.all(axis=0))
    rates = rates[:, : every_session_fails.sum()]
    gaps = array_draws(seed, "replications").geometric(rates)
    truth = np.mean(1 / rates, axis=0)
    low, high = np.quantile(gaps, SINGLE_BOUNDS, axis=0) if gaps.size else (truth, truth)
    times = pd.DataFrame({"stage": np.arange(len(truth)), "mttf": truth})
    times = times.assign(average=gaps[:replications].mean(axis=0), single_low=low, single_high=high)
    errors = []
    for sessions in dict.fromkeys((1, replications)):
        averages = gaps.reshape(TRIALS, replications, len(truth))[:, :sessions].mean(axis=1)
        paths = [PathRates(shown, (1 / truth).tolist()) for shown in (1 / averages).tolist()]
        table = predictor.predict(dict(enumerate(paths)))
        errors += [
            (model, sessions, ratios.notna().mean(), ratios.dropna().abs().median())
            for model, ratios in table.groupby("model", sort=False)["log10_ratio"]
        ]
    columns = ["model", "sessions", "share_estimated", "median_error"]
    return times, pd.DataFrame(errors, columns=columns)
