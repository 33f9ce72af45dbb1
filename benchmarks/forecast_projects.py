"""Do the forecast's intervals hold on real projects? Give the path of a table of their reports.

The table has a row for each report, with its `history` and its `day`. A history is named by its
source, project and release, as apache/ActiveMQ-5.1.0 is.

Two numbers in training are chosen on this table: the shares of releases and of test phases. So each
project is also forecast with the shares that all the other projects would choose.
"""

import itertools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import target

import faultbed
from faultbed.analysis.backtest.prequential import recent_intensity
from faultbed.analysis.forecast.training.logs import LIFE_CYCLES, LifeCycles
from faultbed.analysis.forecast.training.trainer import train
from faultbed.study.train import programs_of
from faultbed.support.progress import SILENT

sys.path.insert(0, str(Path(__file__).parents[1] / "training"))
from studies import run_studies

CUTS, FEWEST_FAILURES, LEVEL = (0.3, 0.5, 0.7), 10, 0.9
CANDIDATES = [LifeCycles(*shares) for shares in itertools.product((0.1, 0.2, 0.3), (0.1, 0.2))]
HISTORIES = 200_000
# These two parts of Hadoop were released together.
SAME_PROJECT = {"apache/MAPREDUCE": "apache/HDFS"}
RELEASED_FACTOR = 2.40


def read_cases(file):
    """Cut each history at three places. The failures from there to its end are to be forecast."""
    rows = []
    for history, reports in pd.read_csv(file).groupby("history"):
        data = faultbed.FailureData.from_times(np.sort(reports["day"]))
        source, project = history.partition("/")[0], history.partition("-")[0]
        for early in (data.hold_out(share * data.end) for share in CUTS):
            if early.failures >= FEWEST_FAILURES:
                rows.append((SAME_PROJECT.get(project, project), source, early))
    return pd.DataFrame(rows, columns=["project", "source", "early"])


def scores_of(forecaster, cases):
    rows = []
    for early in cases["early"]:
        made = faultbed.forecast(early, period=early.later.end, level=LEVEL, forecaster=forecaster)
        came, (median, low, high) = np.log1p(early.later.failures), np.log1p(made.further_failures)
        missed_by = max(low - came, came - high, 0)
        interval_score = high - low + 2 * missed_by / (1 - LEVEL)
        rows.append((median - came, not missed_by, high - low, interval_score, bool(made.warnings)))
    return cases.join(pd.DataFrame(rows, columns=["error", "held", "width", "score", "warned"]))


def score_candidate(shares, folders, cases):
    warnings.simplefilter("ignore", faultbed.FaultbedWarning)
    programs = [each for folder in folders for each in programs_of(folder, with_checkpoints=True)]
    return scores_of(train(programs, HISTORIES, 1, False, shares, SILENT), cases)


def best_on(candidates, rows):
    return min(candidates, key=lambda shares: candidates[shares]["score"][rows].mean())


def left_out(candidates, projects):
    parts = []
    for project in projects.unique():
        shares = best_on(candidates, projects != project)
        print(f"  Without {project}, the best are {shares}")
        parts.append(candidates[shares][projects == project])
    return pd.concat(parts)


def factor(errors):
    return np.exp(np.mean(np.abs(errors)))


def show(name, scores):
    held, width = scores["held"].mean(), np.exp(scores["width"].median())
    print(
        f"  {name:<44}{len(scores):>4} cases, factor {factor(scores['error']):.2f}, held "
        f"{held:.1%}, width {width:.1f}, score {scores['score'].mean():.2f}, "
        f"{scores['warned'].sum()} with a warning"
    )


def judge(scores):
    show("all", scores)
    for source, rows in scores.groupby("source"):
        show(source, rows)
    target("percentage that held", 100 * scores["held"].mean(), at_least=86, at_most=95)
    target("median width", np.exp(scores["width"].median()), at_most=25)
    target("typical factor", factor(scores["error"]), at_most=RELEASED_FACTOR)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", faultbed.FaultbedWarning)
    cases, folders = read_cases(sys.argv[1]), list(run_studies(seed=1).values())
    recent = [recent_intensity(early) * early.later.end for early in cases["early"]]
    came = [early.later.failures for early in cases["early"]]
    print(f"The recent rate has a factor of {factor(np.log1p(recent) - np.log1p(came)):.2f}")
    print(f"The built-in forecaster, with {LIFE_CYCLES}")
    judge(scores_of(None, cases))
    print(f"Forecasters of {HISTORIES:,} histories")
    with ProcessPoolExecutor() as pool:
        jobs = {
            shares: pool.submit(score_candidate, shares, folders, cases) for shares in CANDIDATES
        }
    candidates = {shares: job.result() for shares, job in jobs.items()}
    for shares, scores in candidates.items():
        show(str(shares), scores)
    print(f"  On all the projects, the best are {best_on(candidates, cases.index)}")
    print("Each project, left out of that choice")
    judge(left_out(candidates, cases["project"]))
