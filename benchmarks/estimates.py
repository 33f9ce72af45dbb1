"""Are the fits the maximum, and do their intervals cover the truth as often as they claim?"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from measuring import target

import faultbed
from faultbed.analysis.models import CORE, MODELS

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.analysis import textbook

HISTORIES = 2000
SEARCHES = 6
# About 60 failures by time 100. The tests' own parameters give about 100.
SMALLER = {"jm": (70, 0.02), "gde": (2.4, 0.96), "musa": (70, 0.02), "log-poisson": (22, 0.15)}


def covered(model, values, seed):
    data = textbook.simulate(model, seed, values)
    if data.failures < 50:
        return None
    if model in textbook.BY_GAPS:
        intensity = np.nan_to_num(
            1 / textbook.gap_distribution(model, values, data.failures).mean()
        )
    else:
        intensity = np.exp(textbook.process(model, values)[1](data.end))
    truths = dict(zip(MODELS[model].parameters, values, strict=True)) | {"intensity": intensity}
    intervals = faultbed.assess(data, model).models[0]["intervals"]
    return {
        name: intervals[name].low <= truth <= intervals[name].high for name, truth in truths.items()
    }


def shortfall(model, source, seed):
    """How far an independent search gets above the fit, and the fit's status."""
    data = textbook.simulate(source, seed)
    data = textbook.grouped(data) if seed % 2 and model not in textbook.BY_GAPS else data
    estimate = faultbed.fit(data, model)
    if not estimate.summit:
        return 0, "no convergence"
    rival = textbook.best_rival(
        model, MODELS[model].parameters, data, points=200, climbs=2, seed=seed
    )
    return rival - estimate.summit.log_likelihood, str(estimate.status)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for model in CORE:
            for values in (SMALLER[model], textbook.TRUE[model]):
                jobs = [model] * HISTORIES, [values] * HISTORIES, range(HISTORIES)
                hits = [hit for hit in pool.map(covered, *jobs, chunksize=100) if hit]
                for name in hits[0]:
                    share = 100 * np.mean([hit[name] for hit in hits])
                    target(
                        f"coverage (%) of {name}, {model} {values}", share, at_least=92, at_most=98
                    )
        others, seeds = list(MODELS), range(SEARCHES)
        jobs = [(model, model, seed) for model in MODELS for seed in seeds]
        jobs += [
            (model, others[(5 * seed + place + 1) % 18], seed)
            for place, model in enumerate(MODELS)
            for seed in seeds
        ]
        gains, statuses = zip(*pool.map(shortfall, *zip(*jobs, strict=True)), strict=True)
    print(f"  {len(jobs)} fits: {dict(Counter(statuses))}; the worst is {jobs[np.argmax(gains)]}")
    target("most that a rival search gains in log-likelihood, × 1e6", 1e6 * max(gains), at_most=1)
