"""Does `combined` predict as well as the best single model?

With no argument, on simulated histories. Given a workbook, such as SFRAT's model_data.xlsx, on its
sheets of failure times.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
from measuring import target

import faultbed
from faultbed.analysis.backtest.ranking import backtest
from faultbed.formats.failure_logs.data_sets import read_data_sets

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.analysis import textbook


def log_scores(data):
    return backtest(data).scores["log_score"]


if __name__ == "__main__":
    if sys.argv[1:]:
        found = read_data_sets(sys.argv[1], None, None, {"column": "IF"})
        histories = {
            label.sheet: data for label, data, _ in found if isinstance(data, faultbed.FailureData)
        }
    else:
        sources = (
            "jm",
            "gde",
            "musa",
            "log-poisson",
            "duane",
            "littlewood-verrall",
            "delayed-s",
            "lognormal",
        )
        histories = {source: textbook.simulate(source, seed=100) for source in sources}
    with ProcessPoolExecutor() as pool:
        scores = pd.DataFrame(pool.map(log_scores, histories.values()), index=list(histories))
    singles = scores.drop(columns=["combined", "recent-rate"])
    for name, row in singles.iterrows():
        print(
            f"  {name:<20} combined - {row.idxmax():<24}{scores['combined'][name] - row.max():8.1f}"
        )
    totals = singles.sum()
    print(
        f"  in all: combined {scores['combined'].sum():.1f}, {totals.idxmax()} {totals.max():.1f}"
    )
    target(
        "log score: combined - the best single model",
        scores["combined"].sum() - totals.max(),
        at_least=0,
    )
