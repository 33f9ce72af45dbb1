"""How faults of each trigger behave, beside those that people wrote, and how bursty the logs are.

Thirty programs of 500 statements, each with 20 faults of sizes like those in the Siemens programs.
Random triggers are measured on the same decision programs, and on programs of the hash style.
"""

import itertools
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from measuring import target

from faultbed.analysis.statistics.burstiness import (
    REAL_DISPERSION,
    REAL_SHORT_GAPS,
    dispersion,
    short_gap_share,
)
from faultbed.debugging_graph.overlap import DRAWN_TESTS, as_matrix, overlap_in_draws
from faultbed.experiment import Experiment
from faultbed.harness.runner import listed, rows_with
from faultbed.jobs.live_history import LiveHistory
from faultbed.subjects.kinds import subject_of
from faultbed.subjects.protocol.context import Setup
from faultbed.support.random_streams import hashes, stream_key

SEEDS = range(1, 31)
TESTS, FRESH_INPUTS, CAMPAIGNS = 20_000, 2_000_000, 2
SIEMENS_LIKE = {"distribution": "lognormal", "median": 0.01, "sigma": 1.3}
# Each measure, its range in the six Siemens programs, and the range that natural faults must be in.
MEASURES = {
    "Median size, %": ("0.9-6.8", None),
    "SD of log10 size": ("0.50-0.60", None),
    "Overlapping pairs, %": ("11-34", (8, 40)),
    "Joint / product": ("2.4-7.1", (2, 8)),
    "Concentration": ("1.3-4.8", (1.2, 5)),
    "Pairs that hide or make a failure, %": ("about 15", (5, 40)),
    "Neighbours of a failing input that fail, %": ("", (50, None)),
    "Omissions, %": ("", None),
}
KINDS = {
    "natural": ("decision", "natural"),
    "random": ("decision", "random"),
    "hash": ("hash", "random"),
}


def experiment(seed, kind, faults=(), **tables):
    style, trigger = KINDS[kind]
    faults = {"trigger": trigger, "exposure_per": "run", **dict(faults)}
    program = {"style": style}
    return Experiment.load({"seed": seed, "program": program, "faults": faults, **tables})


def behaviour(seed, kind):
    faults = {"count": 20, "exposure": SIEMENS_LIKE}
    with subject_of(experiment(seed, kind, faults), Setup()) as subject:
        rows = subject.runner.matrix(
            subject.faults.seeded, subject.inputs.graph_stream, range(TESTS)
        )
        inputs, faults, _ = rows.astype(np.int64).T
        matrix = as_matrix(inputs, faults - 1, (TESTS, len(subject.faults.seeded)))
        sizes, overlap = matrix.rows.sum(axis=0) / TESTS, overlap_in_draws(matrix, seed)
        return (
            100 * np.median(sizes[sizes > 0]),
            np.log10(sizes[sizes > 0]).std(ddof=1),
            100 * overlap.overlapping_pairs,
            overlap.joint_over_product,
            overlap.concentration,
            100 * interacting_pairs(subject, matrix.toarray()[:DRAWN_TESTS] > 0),
            math.nan if kind == "hash" else 100 * locality(subject, inputs, faults),
            100 * subject.faults.table()["mutation"].str.startswith("missing").mean(),
        )


def interacting_pairs(subject, fails_alone):
    """The share that, together, do not fail just the tests that one or the other fails."""
    interacts = []
    for pair in itertools.combinations(subject.faults.seeded, 2):
        both = {fault: subject.faults.seeded[fault] for fault in pair}
        together = subject.runner.failing(both, {}, subject.inputs.graph_stream, range(DRAWN_TESTS))
        either = np.flatnonzero(fails_alone[:, np.subtract(pair, 1)].any(axis=1))
        interacts.append(not np.array_equal(together, either))
    return np.mean(interacts)


def locality(subject, inputs, faults):
    """A neighbour has one number changed by 1. Each fault counts alike."""
    space, draws, shares = subject.faults.tree.space, np.random.default_rng(0), []
    for fault in np.unique(faults).tolist():
        points = space.points(
            hashes(subject.inputs.graph_stream, inputs[faults == fault].astype("u8"))
        )
        moved = np.arange(len(points)), draws.integers(points.shape[1], size=len(points))
        steps, (low, high) = draws.choice([-1, 1], len(points)), space.ranges[0]
        stays_in_range = (low <= points[moved] + steps) & (points[moved] + steps <= high)
        points[moved] += np.where(stays_in_range, steps, -steps)
        stream, alone = listed(fault, rows_with(points)), {fault: subject.faults.seeded[fault]}
        shares.append(
            len(subject.runner.failing(alone, {}, stream, range(len(points)))) / len(points)
        )
    return np.mean(shares)


def size_ratios(seed):
    """Each fault's size on inputs that the search never saw, over the size asked for."""
    faults = {"count": 20, "exposure": {"low": 1e-4, "high": 0.1}}
    with subject_of(experiment(seed, "natural", faults), Setup()) as subject:
        counts = subject.runner.census(
            subject.faults.seeded, stream_key(0, "fresh"), range(FRESH_INPUTS)
        )
        return counts[:, 2] / FRESH_INPUTS / subject.faults.table()["exposure"].to_numpy()


def burstiness(seed, kind):
    """Of campaigns with the default faults and debugger: without a calendar, and then with one."""
    measures = []
    with subject_of(experiment(seed, kind), Setup()) as subject:
        for number, tables in itertools.product(range(CAMPAIGNS), ({}, {"calendar": {}})):
            history = LiveHistory(
                subject, experiment(seed, kind, testing={"seed": number}, **tables)
            )
            runs = history.campaign.runs
            times = history.data(runs).times
            counts = [day.failures for day in history.days()] or np.histogram(times, 40, (0, runs))[
                0
            ]
            measures.append((short_gap_share(times), dispersion(np.array(counts, float))))
    return np.reshape(measures, (CAMPAIGNS, 2, 2))


def row(name, *cells):
    shown = (cell if isinstance(cell, str) else f"{cell:.3g}" for cell in cells)
    print(f"{name:<50}" + "".join(f"{cell:>12}" for cell in shown), flush=True)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:

        def over_programs(measure, *arguments):
            return np.array(list(pool.map(measure, SEEDS, *map(itertools.repeat, arguments))))

        natural, *controls = (over_programs(behaviour, kind) for kind in KINDS)
        row("", "natural", "its SE", "random", "hash", "published")
        for place, (name, (published, _)) in enumerate(MEASURES.items()):
            error = natural[:, place].std(ddof=1) / math.sqrt(len(SEEDS))
            others = (control[:, place].mean() for control in controls)
            row(name, natural[:, place].mean(), error, *others, published)
        for mean, (name, (_, wanted)) in zip(natural.mean(axis=0), MEASURES.items(), strict=True):
            if wanted:
                target(name, mean, at_least=wanted[0], at_most=wanted[1])

        ratios = over_programs(size_ratios)
        near = 100 * np.mean((ratios >= 0.5) & (ratios <= 2))
        target("Sizes from 1e-4 to 0.1 that are within a factor of two, %", near, at_least=90)

        for kind in ("natural", "hash"):
            logs = np.concatenate(over_programs(burstiness, kind))
            steady, (gaps, counts) = np.nanmedian(logs, axis=0)
            row(f"{kind}, no calendar: short gaps, variance / mean", *steady)
            target(f"{kind}, calendar: share of short gaps", gaps, at_least=REAL_SHORT_GAPS)
            target(f"{kind}, calendar: variance / mean", counts, at_least=max(REAL_DISPERSION))
